// The way to a stored or typed point: in words, and on a target with north up and the rover in the middle.

const $ = (id) => document.getElementById(id);
const ARRIVED_M = 0.03;
const RINGS_M = [0.1, 0.3, 1, 3, 10];

function lengthText(metres, decimals = 2) {
  if (metres >= 1000) return `${(metres / 1000).toFixed(metres < 1e4 ? 2 : 1)} km`;
  return `${metres.toFixed(metres < 100 ? decimals : 0)} m`;
}

/** Takes a comma for the decimal point, as many phones' keypads offer nothing else. NaN for anything but a number. */
function numberIn(text) {
  const plain = text.trim().replace(",", ".").replace("\u2212", "-");
  return /^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

/** Decimal degrees, with a sign or one of `hemispheres`. */
function degreesIn(text, hemispheres, most) {
  const [, digits, letter] = text.toUpperCase().replace("°", "").trim().match(`^(.*?)([${hemispheres}]?)$`);
  const degrees = numberIn(digits);
  if (!(Math.abs(degrees) <= most) || (letter && degrees < 0)) return NaN;
  return letter === hemispheres[1] ? -degrees : degrees;
}

function typedTarget(latitudeText, longitudeText, heightText) {
  const place = [degreesIn(latitudeText, "NS", 90), degreesIn(longitudeText, "EW", 180)];
  const heightM = heightText.trim() ? numberIn(heightText) : null;
  if (place.some(Number.isNaN)) throw new Error("give latitude and longitude in decimal degrees, such as -35.3161");
  if (!(Math.abs(heightM) < 1e4)) throw new Error("give the height in metres, or leave it empty");
  return { name: "Typed point", place, heightM };
}

/** `hereUm` is null without a position. */
function drawWalk(target, hereUm, state) {
  $("target-name").textContent = target?.name ?? "Choose a point";
  $("way").hidden = !(target && hereUm);
  $("walk-note").textContent = target ? walkNote(target, hereUm, state) : "Tap one under Points, or type it below.";
  if ($("way").hidden) return;
  const targetUm = target.groundUm ?? fromGeodetic(...target.place, target.heightM ?? toGeodetic(hereUm)[2]);
  const [east, north, up] = wayTo(targetUm, hereUm), level = Math.hypot(east, north);
  const fixed = state.quality === "fixed", decimals = fixed ? 2 : 1, straight = distanceM(targetUm, hereUm);
  const far = straight > 1e5; // where the level plane has left the Earth
  const arrived = fixed && !far && level <= ARRIVED_M;
  $("distance").textContent = arrived ? "On the point" : lengthText(far ? straight : level, decimals);
  $("way").className = arrived ? "arrived" : "";
  for (const [id, metres, back] of [["north", north, "south"], ["east", east, "west"], ["up", up, "down"]]) {
    const known = id === "up" ? target.heightM !== null : !far;
    $(id).textContent = known ? lengthText(Math.abs(metres), decimals) : "–";
    $(id + "-word").textContent = known && Number(metres.toFixed(decimals)) < 0 ? back : id;
  }
  const ringM = RINGS_M.find((metres) => level <= metres && !far), scale = 80 / (ringM ?? level);
  const [x, y] = [east * scale, -north * scale];
  $("ring").textContent = ringM ? `${ringM} m` : "";
  $("goal").setAttribute("transform", `translate(${x} ${y})`);
  $("course").setAttribute("d", `M0 0L${x} ${y}`);
}

function walkNote(target, hereUm, state) {
  if (!hereUm) return "Waiting for a position.";
  if (state.quality !== "fixed") return "Not fixed: these distances are rough.";
  if (target.baseUm && state.base_um && distanceM(target.baseUm, state.base_um) > 0.001) {
    return "Marked with another base position. Any error in either shows here.";
  }
  return "";
}
