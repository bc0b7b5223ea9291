// Following a run: its progress, its tallies, the response so far, and then its verdict.

import { $, element, fill, line, onSubmit, say } from "./dom.js";
import { tally } from "./fit.js";
import { send, state, watch } from "./link.js";
import { colour, field, figure, labelTicks, range, source } from "./plots.js";
import { VERDICTS } from "./words.js";

const LOUD_DB = 3;
const HOLD_S = 3; // a level stays this long, or a beep could not be read

const operate = (action) => () => send({ do: action });

function sendNote() {
  if (state.lost || !$("note").value.trim()) return;
  send({ do: "note", text: $("note").value });
  $("note").value = "";
}

function tile(id, text, isBad = false) {
  $(id).querySelector("b").textContent = text;
  $(id).style.setProperty("--letters", text.length);
  $(id).className = isBad ? "bad" : "";
}

function renderRun({ desk, run, status: latest, lost }) {
  const status = lost ? null : latest;
  const isRecording = desk.phase === "recording";
  $("start").hidden = !(desk.takes_tasks && ["idle", "mending"].includes(desk.phase));
  $("run").hidden = !isRecording;
  $("noting").hidden = !isRecording && !(desk.phase === "waiting" && desk.saved);
  if ($("noting").hidden) sendNote(); // so that a half-typed one stays with its run
  $("coming").hidden = !desk.coming;
  $("coming-text").textContent = desk.coming?.text ?? "";
  $("repeat").hidden = !desk.coming?.can_redo;
  say($("outcome"), desk.outcome);
  if (!isRecording) return;
  say($("say"), desk.say);
  $("focus").hidden = !(desk.takes_keys && document.hasFocus());
  $("run-name").textContent = run?.label ?? "";
  const leftS = Math.round(status?.remaining_s ?? 0);
  $("left").textContent = status ? `${Math.floor(leftS / 60)}:${String(leftS % 60).padStart(2, "0")}` : "–";
  $("run-progress").value = status ? status.elapsed_s / (status.elapsed_s + status.remaining_s) : 0;
  tile("lost", status ? `${status.lost_s.toFixed(2)} s` : "not known", status?.lost_s > 0);
  tile("missed", status?.n_watched ? `${status.n_missed} of ${status.n_watched}` : "not checked", status?.n_missed > 0);
  const { good, total, known } = tally();
  tile("contact", known ? `${good} of ${total}` : "not checked", known && good < total);
  renderLevel(run, status);
  const isPaused = Boolean(status && status.state !== "running");
  $("pause").textContent = isPaused ? "Go on" : "Pause";
  $("pause").setAttribute("aria-pressed", isPaused);
  $("bad").textContent = status?.marking_bad ? "Good again" : "Mark bad";
  $("bad").setAttribute("aria-pressed", Boolean(status?.marking_bad));
}

let levels = [];

function renderLevel(run, status) {
  levels = [...levels, status].filter((one) => status && one?.limit && one.wall_s > status.wall_s - HOLD_S);
  const [loudest] = levels.toSorted((a, b) => a.below_limit_db - b.below_limit_db);
  const belowDb = loudest?.below_limit_db ?? null;
  Object.assign($("level").querySelector("meter"), { hidden: !loudest, value: -belowDb });
  $("level").querySelector("span").textContent = loudest ? `Limit: ${loudest.limit}` : "Sound at the microphone";
  if (belowDb !== null) tile("level", `${Math.abs(belowDb).toFixed(0)} dB ${belowDb < 0 ? "OVER" : "below"} the limit`, belowDb < LOUD_DB);
  else if (!run?.plays_sound) tile("level", "none in this run");
  else tile("level", run.has_microphone && status ? "not playing" : "not checked");
}

function renderVerdict({ desk: { saved } }) {
  $("verdict").hidden = !saved;
  if (!saved) return;
  const aspects = Object.entries(saved.aspects);
  const unchecked = aspects.filter(([, one]) => one.state === "not checked").map(([name]) => name);
  const described = ([name, { state: outcome, text }]) =>
    element("p", {}, element("b", {}, `${name}: ${outcome}. `), element("span", { className: "quiet" }, outcome === "failed" ? "" : text));
  const faults = [...(saved.stop_reason ? [`It ended early. ${saved.stop_reason}`] : []), ...saved.warnings];
  if (!fill($("verdict-aspects"), saved, () => aspects.map(described))) return;
  const [word, className] = VERDICTS[saved.verdict];
  const lacking = unchecked.length ? `. Not checked: ${unchecked.join(", ")}` : "";
  $("verdict").className = className;
  $("verdict-word").textContent = word + (saved.verdict === "failed" ? ": record it again" : lacking);
  $("verdict-faults").replaceChildren(...faults.map((one) => line(one)));
  $("verdict-run").textContent = saved.header.replace("_eeg.vhdr", "");
  $("verdict").parentElement.scrollTop = 0;
}

const plot = figure($("response-plot"), { x_range: range(-100, 500), y_range: range(-10, 10) });
const curve = source({ ms: [], mean: [], low: [], high: [] });
plot.varea({ x: field("ms"), y1: field("low"), y2: field("high"), fill_color: colour("quiet"), fill_alpha: 0.3, source: curve });
plot.line({ x: field("ms"), y: field("mean"), line_color: colour("good"), line_width: 3, source: curve });
labelTicks(plot.below[0], [0, 100, 200, 300, 400], (ms) => (ms === 400 ? "400 ms" : `${ms}`));

let wantedEvent;

function renderResponse({ response }) {
  const curves = response?.curves ?? [];
  const names = curves.map((one) => one.name);
  fill($("event"), names, () => names.map((name) => new Option(name)));
  const shown = curves.find((one) => one.name === wantedEvent) ?? curves.toSorted((a, b) => b.n_trials - a.n_trials)[0];
  Object.assign($("event"), { hidden: !shown, value: shown?.name });
  const sites = response?.sites.length > 5 ? `${response.sites.length} electrodes` : response?.sites.join(", ");
  $("response-title").textContent = shown ? `Average of ${shown.n_trials} at ${sites}. Grey: 95% of noise` : "Average response, from the third stimulus on";
  const { mean = [], noise = [] } = shown ?? {};
  curve.data = { ms: shown ? response.ms : [], mean, low: noise.map((one) => -one), high: noise };
  const reach = 5 * Math.ceil(Math.max(4, ...mean.map(Math.abs), ...noise.map((one) => 0.6 * one)) / 5);
  plot.y_range.setv({ start: -1.2 * reach, end: 1.2 * reach });
  labelTicks(plot.left[0], [-reach, 0, reach], (uv) => (uv > 0 ? `${uv} µV` : `${uv}`.replace("-", "−")));
}

watch(["desk", "run", "status", "electrodes", "lost", "stale"], renderRun);
watch(["desk"], renderVerdict);
watch(["response", "opened"], renderResponse);
watch(["picture", "lost"], ({ picture, lost }) => {
  const isShown = Boolean(picture) && !lost;
  $("picture").hidden = !isShown;
  say($("no-picture"), isShown ? "" : lost ? "Not known" : "No stimulus window");
  if (picture) $("picture").src = picture;
});

$("event").onchange = () => {
  wantedEvent = $("event").value;
  renderResponse(state);
};
$("pause").onclick = () => send({ do: state.status?.state === "running" ? "pause" : "resume" });
$("bad").onclick = () => send({ do: state.status?.marking_bad ? "good" : "bad" });
$("next").onclick = operate("resume");
$("skip").onclick = operate("skip");
$("repeat").onclick = operate("redo");
// It takes a second press, in place of a dialog that would cover Stop.
$("redo").onclick = () => {
  const isSure = $("redo").getAttribute("aria-pressed") === "true";
  const arm = (on) => {
    $("redo").setAttribute("aria-pressed", on);
    $("redo").textContent = on ? "Abort it?" : "Redo";
  };
  arm(!isSure);
  if (isSure) send({ do: "redo" });
  else setTimeout(arm, 4000, false);
};
onSubmit($("noting"), sendNote);
