// The page's views. Whatever a user or the rover wrote goes in as text, never as markup.

const POLL_MS = 500, STALE_MS = 4000;
const QUALITIES = { fixed: "Fixed", float: "Float", single: "Single", none: "No position" };
const DEGREE_DECIMALS = { fixed: 8, float: 7, single: 5 };

let state = null; // the rover's last, until it is stale
let heardAt = -Infinity;
let changes = 0; // a state that was asked for before the last change says nothing about it
let survey = null;
let surveyedPoints = null; // the rover's count when the survey was read
let target = null;
let chosen = null; // the point in the dialog
let job = null; // the marking or renaming whose end is awaited
let sentSettings = null;

const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1) + ".";
const isFresh = () => Date.now() - heardAt < STALE_MS;

function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

/** Runs an action for a button or form, and shows what goes wrong in the element `errorId`. */
function acting(errorId, action) {
  let running = false;
  return async (event) => {
    event?.preventDefault();
    if (running) return;
    running = true;
    $(errorId).textContent = "";
    try {
      await action();
    } catch (error) {
      $(errorId).textContent = sentence(error.message);
      $(errorId).scrollIntoView({ block: "center" });
    }
    running = false;
  };
}

// Status and position

/** NaN while what is typed is no height. */
function poleUm() {
  const metres = numberIn($("pole").value);
  return metres >= 0 && metres <= 20 ? Math.round(metres * 1e6) : NaN;
}

const hereUm = () => (state?.position_um ? lowered(state.position_um, poleUm() || 0) : null);

function draw() {
  state = isFresh() ? state : null;
  drawBanner();
  drawProblems();
  drawPosition();
  drawWalk(target, hereUm(), state);
  drawJob();
  const fixed = state?.quality === "fixed";
  $("mark-button").disabled = !fixed;
  $("mark-button").textContent = fixed ? "Mark point" : "Marking needs a fix";
}

function drawBanner() {
  const sigma = (mm) => (mm < 100 ? `${(mm / 10).toFixed(1)} cm` : lengthText(mm / 1000, mm < 1000 ? 2 : 1));
  const { position_um: antennaUm, base_um: baseUm, sigma_mm: sigmaMm } = state ?? {};
  $("banner").className = state ? state.quality ?? "none" : "lost";
  $("quality").textContent = state ? QUALITIES[state.quality] ?? "No data" : "No contact";
  $("accuracy").hidden = $("facts").hidden = !antennaUm;
  if (!antennaUm) return;
  $("level").textContent = "±" + sigma(Math.hypot(sigmaMm[0], sigmaMm[1]));
  $("vertical").textContent = "±" + sigma(sigmaMm[2]);
  $("satellites").textContent = state.satellites;
  $("baseline").textContent = baseUm ? lengthText(distanceM(antennaUm, baseUm), 0) : "–";
  $("age").textContent = baseUm ? `${Math.round(state.age_ms / 1000)} s` : "–";
}

function drawProblems() {
  const isAddress = (line) => /^(on Wi-Fi|own network)/.test(line);
  const problems = state
    ? [state.reason, ...state.remarks].filter((line) => line && !isAddress(line)).map((line) => [line, adviceOn(line)])
    : [["the rover does not answer", "Check its power, and that the phone is on the same Wi-Fi."]];
  const cards = problems.map(([line, advice]) => element("p", "", element("b", "", sentence(line)), " ", advice));
  $("problems").replaceChildren(...cards);
  $("address").textContent = state?.remarks.filter(isAddress).map(sentence).join(" ") ?? "";
}

function placeText(positionUm, decimals) {
  const [latitude, longitude, height] = toGeodetic(positionUm);
  const angle = (degrees, letters) => `${Math.abs(degrees).toFixed(decimals)}° ${letters[+(degrees < 0)]}`;
  return [angle(latitude, "NS"), angle(longitude, "EW"), `${height.toFixed(Math.max(decimals - 5, 0))} m`];
}

function drawPosition() {
  const positionUm = hereUm();
  $("position").hidden = !positionUm;
  if (!positionUm) return;
  const of = poleUm() ? `the ground, ${poleUm() / 1e6} m below the antenna` : "the antenna, with no pole";
  [$("position-of").textContent, $("walk-from").textContent] = ["Of " + of, "From " + of];
  const texts = placeText(positionUm, DEGREE_DECIMALS[state.quality]);
  [$("latitude").textContent, $("longitude").textContent, $("height").textContent] = texts;
  const seaM = toGeodetic(positionUm)[2] - state.separation_um / 1e6;
  const decimals = state.quality === "single" ? 0 : 1;
  $("sea").textContent = state.separation_um ? `about ${seaM.toFixed(decimals)} m above sea level` : "";
}

async function poll() {
  for (;;) {
    const asked = changes;
    const fresh = rover.token && !document.hidden && (await rover.json("/state").catch(() => null));
    if (fresh && asked === changes) take(fresh);
    await pause(POLL_MS);
  }
}

function take(fresh) {
  [state, heardAt] = [fresh, Date.now()];
  if (!$("pole").dataset.filled) $("pole").dataset.filled = $("pole").value = state.height_um / 1e6;
  if (state.marking && !job?.running) job = { running: true, averaged: 0 }; // by the button, or another phone
  if (job?.running && !state.marking) finishJob(state.outcome);
  if (!$("points").hidden && !job?.running && state.points !== surveyedPoints) showPoints();
  draw();
}

// Marking and renaming

async function startJob(path, form) {
  await rover.json(path, form);
  changes++;
  job = { running: true, averaged: 0, name: form.name, renames: path === "/rename" };
  drawJob();
}

function finishJob(outcome) {
  const stored = /^point (.*) stored$/s.exec(outcome), refused = /^point refused: (.*)/.exec(outcome);
  const isOurs = stored && (!job.name || stored[1] === job.name);
  Object.assign(job, { running: false, stored: isOurs && stored[1], problem: refused?.[1] });
  surveyedPoints = null;
  navigator.vibrate?.(isOurs ? 300 : [100, 100, 100, 100, 100]);
  if (isOurs && job.name !== undefined && !job.renames) {
    $("name").value = nameAfter(job.name);
    $("note").value = "";
  }
}

/** "Fence 09" is followed by "Fence 10", so that a row of points needs no typing. */
function nameAfter(name) {
  const [, stem, digits] = /^(.*?)(\d{1,9})$/s.exec(name) ?? [];
  return digits ? stem + `${Number(digits) + 1}`.padStart(digits.length, "0") : "";
}

function jobWords() {
  if (job.stored) return ["stored", job.renames ? "Renamed" : "Stored", job.stored];
  if (job.problem) return ["refused", "Not stored", `${sentence(job.problem)} ${adviceOn(job.problem)}`];
  if (!job.running) return ["unsure", "Not confirmed", "Look under Points to see whether it was stored."];
  if (!state) return ["unsure", "No contact", "The rover goes on by itself. Hold still."];
  const [averaged, epochs] = state.marking ?? [0, 1];
  job.averaged = job.averaged === epochs ? epochs : averaged;
  $("progress").style.strokeDashoffset = 100 - (job.renames ? 0 : (100 * job.averaged) / epochs);
  $("count").textContent = job.renames || !state.marking ? "" : `${job.averaged} of ${epochs}`;
  if (job.renames || job.averaged === epochs) return ["storing", "Storing", "Keep the rover on."];
  return ["averaging", "Hold still", state.quality === "fixed" ? job.name ?? "" : "Waiting for the fix to come back."];
}

function drawJob() {
  if (!job) return $("job").close();
  [$("job").className, $("job-title").textContent, $("job-text").textContent] = jobWords();
  $("job-button").textContent = $("job").className === "averaging" ? "Cancel" : job.running ? "Hide" : "OK";
  if (!$("job").open && !(job.hidden && job.running)) $("job").showModal();
}

$("job-button").onclick = () => {
  if ($("job").className === "averaging") rover.json("/cancel", {}).catch(() => {});
  else $("job").close();
};
$("job").onclose = () => {
  if (!$("job").open) job = job?.running ? Object.assign(job, { hidden: true }) : null;
};

$("mark").onsubmit = acting("mark-error", async () => {
  if (Number.isNaN(poleUm())) throw new Error("give the pole's height in metres, from 0 to 20");
  const form = { name: $("name").value.trim(), note: $("note").value.trim(), height_um: poleUm() };
  await startJob("/mark", form);
});
$("pole").oninput = draw;
$("mark").onkeydown = (event) => {
  if (event.key !== "Enter" || event.target.tagName !== "INPUT") return;
  event.preventDefault(); // it only puts the keyboard away: the pole is not upright while its owner types
  event.target.blur();
};

// Points

async function readPoints() {
  const bytes = await rover.bytes("/logs/points.fcl").catch((error) => {
    if (error.status !== 404) throw error;
    return new Uint8Array();
  });
  return (survey = readSurvey(bytes));
}

const showPoints = acting("points-error", async () => {
  surveyedPoints = state?.points;
  await readPoints();
  const count = survey.points.length, damage = survey.skipped ? `; ${survey.skipped} damaged bytes skipped` : "";
  $("point-count").textContent = count ? `${count} point${count > 1 ? "s" : ""}${damage}` : "No points yet" + damage;
  $("downloads").hidden = !count;
  $("point-list").replaceChildren(...survey.points.map(pointRow).reverse());
});

const localTime = (point) => utcOf(point).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

function pointRow(point) {
  const details = element("small", "", [point.note, localTime(point)].filter(Boolean).join(" · "));
  const row = element("button", "row", element("span", "", element("b", "", point.name), details), "›");
  row.onclick = () => choose(point);
  return row;
}

function choose(point) {
  chosen = point;
  const [latitude, longitude, height] = placeText(point.groundUm, 8);
  $("point-name").textContent = $("new-name").value = point.name;
  $("new-note").value = point.note;
  $("point-place").textContent = `${latitude}\n${longitude}\n${height}`;
  $("point-details").textContent =
    `Of the ground, above the ellipsoid. Pole ${point.heightUm / 1e6} m, ${point.count} epochs, ${localTime(point)}.`;
  $("rename-error").textContent = "";
  $("point").showModal();
}

$("point-close").onclick = () => $("point").close();
$("point-walk").onclick = () => {
  $("point").close();
  walkTo(chosen);
};
$("rename").onsubmit = acting("rename-error", async () => {
  const name = $("new-name").value.trim(), note = $("new-note").value.trim();
  if (!name) throw new Error("give the point a name");
  await startJob("/rename", { number: chosen.number, time_ms: chosen.timeMs, name, note });
  $("point").close();
});

function save(name, content, type) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

$("csv").onclick = acting("points-error", async () => save("points.csv", toCsv(await readPoints()), "text/csv"));
$("geojson").onclick = acting("points-error", async () =>
  save("points.geojson", toGeojson(await readPoints()), "application/geo+json"));

// Walking

function walkTo(point) {
  target = point;
  $("typed").open = false;
  show("walk");
}

$("typed-form").onsubmit = acting("walk-error", () =>
  walkTo(typedTarget($("typed-latitude").value, $("typed-longitude").value, $("typed-height").value)));

// Logs

const sizeText = (bytes) => (bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`);

const showLogs = acting("logs-error", async () => {
  const logs = Object.entries((await rover.json("/logs")).logs).sort().reverse();
  $("log-list").replaceChildren(...(logs.length ? logs.map(logRow) : ["No logs yet."]));
});

function logRow([name, bytes]) {
  const note = element("small", "", sizeText(bytes));
  const row = element("button", "row", element("span", "", element("b", "", name), note), "↓");
  row.onclick = acting("logs-error", async () => {
    try {
      const tell = (share) => (note.textContent = `${Math.floor(100 * share)}% of ${sizeText(bytes)}`);
      save(name, await rover.bytes("/logs/" + name, undefined, tell), "application/octet-stream");
    } finally {
      note.textContent = sizeText(bytes);
    }
  });
  return row;
}

// Setup

const sourceButtons = $("setup-form").elements.source;

const showSettings = acting("setup-error", async () => {
  const settings = await rover.json("/settings"), caster = /^(?:ntrip:\/\/)?(.*:\d+)\/(.*)$/.exec(settings.corrections);
  $("wifi-name").value = settings.wifi_name;
  sourceButtons.value = caster ? "caster" : settings.corrections;
  [, $("caster").value, $("mountpoint").value] = caster ?? ["", "", ""];
  $("ntrip-user").value = settings.ntrip_user;
  $("wifi-password").value = $("ntrip-password").value = "";
  drawSource();
  const sent = sentSettings, source = (text) => text.replace(/:\d+\//, "/").toLowerCase();
  sentSettings = null;
  if (sent && (sent.wifi_name !== settings.wifi_name || source(sent.corrections) !== source(settings.corrections))) {
    throw new Error("the rover could not start with the new settings, and went back to these");
  }
});

const drawSource = () => ($("caster-fields").hidden = sourceButtons.value !== "caster");
$("setup-form").onchange = drawSource;

function typedSettings() {
  const form = { wifi_name: $("wifi-name").value, corrections: sourceButtons.value };
  if ($("wifi-password").value) form.wifi_password = $("wifi-password").value;
  if (form.corrections !== "caster") return form;
  const [server, mountpoint] = ["caster", "mountpoint"].map((id) => $(id).value.trim().replace(/^\/|\/$/g, ""));
  if (!server || !mountpoint) throw new Error("give the caster and its mountpoint");
  form.corrections = `${/^ntrips?:/i.test(server) ? "" : "ntrip://"}${server.replace(/^http:\/\//i, "")}/${mountpoint}`;
  form.ntrip_user = $("ntrip-user").value.trim();
  if ($("ntrip-password").value) form.ntrip_password = $("ntrip-password").value;
  return form;
}

$("setup-form").onsubmit = acting("setup-error", async () => {
  const form = typedSettings();
  await rover.json("/settings", form);
  sentSettings = { wifi_name: form.wifi_name, corrections: form.corrections };
  askForPassword(
    "Saved. The rover restarts; log in again in half a minute. If it cannot join the Wi-Fi, it opens its own network.",
  );
});

// Logging in, and the tabs

function askForPassword(note = "") {
  rover.keep("");
  [state, heardAt] = [null, -Infinity];
  changes++;
  if (job?.running) finishJob("");
  for (const dialog of ["job", "point"]) $(dialog).close();
  $("login-note").textContent = note;
  [$("app").hidden, $("login").hidden] = [true, false];
}

async function enter() {
  take(await rover.json("/state"));
  [$("app").hidden, $("login").hidden] = [false, true];
  show(document.querySelector("nav [aria-current]").dataset.view);
}

rover.onLoggedOut = () => {
  if (rover.token) askForPassword($("app").hidden ? "" : "The rover restarted, or ended this login.");
};

$("login").onsubmit = acting("login-error", async () => {
  rover.keep((await rover.json("/login", { password: $("password").value })).token);
  $("password").value = "";
  await enter();
});
$("logout").onclick = acting("setup-error", async () => {
  await rover.json("/logout", {});
  askForPassword();
});

function show(view) {
  for (const tab of document.querySelectorAll("nav button")) {
    $(tab.dataset.view).hidden = tab.dataset.view !== view;
    tab.toggleAttribute("aria-current", tab.dataset.view === view);
  }
  document.querySelector("nav [aria-current]").ariaCurrent = "page";
  document.querySelector("main").scrollTo(0, 0);
  ({ points: showPoints, logs: showLogs, setup: showSettings })[view]?.();
  draw();
}

for (const tab of document.querySelectorAll("nav button")) tab.onclick = () => show(tab.dataset.view);

rover.keep();
if (rover.token) enter().catch(() => askForPassword());
else askForPassword();
setInterval(() => rover.token && state && !isFresh() && draw(), POLL_MS);
poll();
