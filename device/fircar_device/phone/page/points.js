// Reads points.fcl (docs/log-format.md), and writes it as `fircar export points.fcl` does.

const POINT = 0x12, BASE = 0x13, LABEL = 0x14; // the format's version, and the record's kind
const PLACE_BYTES = 21;
const GPS_EPOCH_MS = Date.UTC(1980, 0, 6);
const LEAP_SECONDS = 18; // since 2017; a test holds this to the core's table
const COLUMNS = (
  "kind,name,time_utc,time_gps,latitude_deg,longitude_deg,ellipsoidal_height_m,quality,sigma_east_m,sigma_north_m," +
  "sigma_up_m,satellites,correction_age_s,epochs_averaged,antenna_height_m,datum,position_of,base_latitude_deg," +
  "base_longitude_deg,base_height_m,note,description"
).split(",");

function crc32(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

/** The tag and body of each whole record, and an empty array for each byte of damage. */
function* records(bytes) {
  const view = new DataView(bytes.buffer);
  for (let start = 0; start < bytes.length; ) {
    const check = start + 4 + bytes[start + 3];
    const framed = bytes[start] === 0xf1 && bytes[start + 1] === 0xca && check + 4 <= bytes.length;
    const isWhole = framed && view.getUint32(check, true) === crc32(bytes.subarray(start, check));
    yield isWhole ? [bytes[start + 2], new DataView(bytes.buffer, start + 4, bytes[start + 3])] : [];
    start = isWhole ? check + 4 : start + 1;
  }
}

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const textOf = (body, start, end = body.byteLength) =>
  UTF8.decode(new Uint8Array(body.buffer, body.byteOffset + start, Math.min(end, body.byteLength) - start));
const printable = (text) => text.replace(/[\x00-\x1f\x7f-\x9f\ufffe\uffff]/g, "\ufffd");
const timeMsOf = (body) => body.getUint16(0, true) * 2 ** 32 + body.getUint32(2, true);
const placeOf = (body) => [6, 11, 16].map((at) => (body.getInt8(at) * 2 ** 32 + body.getUint32(at + 1, true)) * 100);

function pointOf(body, base) {
  const word = (at) => body.getUint16(PLACE_BYTES + at, true), heightUm = body.getInt32(PLACE_BYTES + 12, true);
  return {
    number: body.getUint32(PLACE_BYTES, true),
    timeMs: timeMsOf(body),
    groundUm: lowered(placeOf(body), heightUm),
    count: word(4),
    scatterM: [6, 8, 10].map((at) => word(at) / 1e4),
    heightUm,
    baseUm: word(16) === base.station ? base.positionUm : null,
    name: textOf(body, PLACE_BYTES + 18),
    note: "",
  };
}

function baseOf(body) {
  const [station, flags] = [body.getUint16(PLACE_BYTES, true), body.getUint8(PLACE_BYTES + 2)];
  return { positionUm: placeOf(body), station, flags, settings: textOf(body, PLACE_BYTES + 3) };
}

/** The points in order of time, the bases in order of use, the last record about a base, and a count of damage. */
function readSurvey(bytes) {
  const points = new Map(), labels = new Map(), basesUm = [];
  let base = { positionUm: null, station: 0, flags: 0, settings: "" }, skipped = 0;
  for (const [tag, body] of records(bytes)) {
    try {
      if (tag === POINT) {
        const point = pointOf(body, base);
        points.set(`${point.timeMs} ${point.number}`, point);
        if (point.baseUm && `${point.baseUm}` !== `${basesUm.at(-1)}`) basesUm.push(point.baseUm);
      } else if (tag === LABEL) {
        const end = 11 + body.getUint8(10), label = { name: textOf(body, 11, end), note: textOf(body, end) };
        labels.set(`${timeMsOf(body)} ${body.getUint32(6, true)}`, label);
      } else if (tag === BASE) {
        base = baseOf(body);
      } else if (!body) {
        base.positionUm = null; // what was lost may have told of another base
        skipped++;
      }
    } catch {
      skipped += body.byteLength; // whole, but not in a layout that we know
    }
  }
  for (const [key, point] of points) {
    const { name, note } = labels.get(key) ?? point;
    Object.assign(point, { name: printable(name) || `${point.number}`, note: printable(note) });
  }
  const inOrder = [...points.values()].sort((one, other) => one.timeMs - other.timeMs || one.number - other.number);
  return { points: inOrder, basesUm, base, skipped };
}

const utcOf = (point) => new Date(GPS_EPOCH_MS + point.timeMs - 1000 * LEAP_SECONDS);

/** With the height to 0.1 mm. An exact tie goes to the even digit, as in Python. */
function rounded(positionUm) {
  const [latitude, longitude, height] = toGeodetic(positionUm), isTie = Math.abs(height * 32) % 2 === 1;
  return [latitude, longitude, isTie ? (2 * Math.round(height * 5000)) / 1e4 : Number(height.toFixed(4))];
}

function rowOf(point) {
  const named = (names, values) => Object.fromEntries(names.split(" ").map((name, index) => [name, values[index]]));
  return {
    kind: "point",
    name: point.name,
    time_utc: utcOf(point).toISOString(),
    time_gps: new Date(GPS_EPOCH_MS + point.timeMs).toISOString().slice(0, -1),
    ...named("latitude_deg longitude_deg ellipsoidal_height_m", rounded(point.groundUm)),
    quality: "fixed",
    ...named("sigma_east_m sigma_north_m sigma_up_m", point.scatterM),
    ...(point.baseUm && named("base_latitude_deg base_longitude_deg base_height_m", rounded(point.baseUm))),
    note: point.note,
    epochs_averaged: point.count,
    antenna_height_m: point.heightUm / 1e6,
    position_of: "ground",
  };
}

function conventionsOf({ basesUm, base }) {
  const [firstUm, ...laterUm] = basesUm;
  const notes = {
    "inp file": "points.fcl",
    settings: base.settings,
    "ref pos": firstUm && rounded(firstUm).map((value, index) => value.toFixed(index < 2 ? 9 : 4)).join(" "),
    "base from": firstUm && (base.flags & 1 ? "as given" : "as the base announced it"),
    "base moves": laterUm.length && `${laterUm.length} after the position above`,
    datum: "that of the base station's position",
    position: "of the ground below the antenna",
    antex: base.flags & 2 ? "from the board's configuration" : base.settings && "none",
    heights: "above the ellipsoid",
    time: "UTC and GPS time",
    points: "on the ground below the antenna",
  };
  return Object.fromEntries(Object.entries(notes).filter(([, text]) => text));
}

function csvCell(column, value = "") {
  if (typeof value === "number") {
    if (column.endsWith("_deg")) return value.toFixed(9);
    return column.endsWith("_m") && Number.isInteger(value) ? value.toFixed(1) : `${value}`;
  }
  const text = /^[^\S\ufeff]*[=+\-@]/.test(value) ? "'" + value : value; // or a spreadsheet would run it as a formula
  return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function toCsv(survey) {
  const pairs = Object.entries(conventionsOf(survey)).map((pair) => pair.map((text) => JSON.stringify(text)).join(": "));
  const lines = survey.points.map((point, index) => {
    const row = { ...rowOf(point), datum: "base station's", description: index ? "" : `{${pairs.join(", ")}}` };
    return COLUMNS.map((column) => csvCell(column, row[column]));
  });
  const text = [COLUMNS, ...lines].map((cells) => cells.join(",") + "\r\n").join("");
  return /[^\x00-\x7f]/.test(text) ? "\ufeff" + text : text; // without it, Excel reads UTF-8 in a legacy code page
}

function toGeojson(survey) {
  const features = survey.points.map(rowOf).map((row) => ({
    type: "Feature",
    geometry: { type: "Point", coordinates: [row.longitude_deg, row.latitude_deg, row.ellipsoidal_height_m] },
    properties: row,
  }));
  return JSON.stringify({ type: "FeatureCollection", name: "points.fcl", conventions: conventionsOf(survey), features });
}
