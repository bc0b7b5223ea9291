// What is on every tab: the headline, Stop, the alarms and the questions.

import { $, fill, hideSheet, line, onSubmit, say } from "./dom.js";
import { change, connect, send, state, watch } from "./link.js";
import { draw } from "./traces.js";
import "./fit.js";
import "./start.js";
import "./run.js";
import "./review.js";
import "./wearer.js";

const HUNG_S = 3;
const PHASES = {
  checking: "Checking the rig",
  preparing: "Getting ready",
  saving: "Saving the run",
  waiting: "Between runs",
  analyzing: "Analyzing",
  mending: "Changing the study",
  monitoring: "Monitoring",
  closed: "The console has closed",
};
const RUNNING = { running: "● Recording", pausing: "Pausing after this trial", paused: "❚❚ Paused" };

const isLost = () => state.lost && state.desk.phase !== "closed";

function headline({ desk, status, source }) {
  if (isLost()) return "No connection";
  if (desk.phase === "idle") return source ? "Not recording" : "Not connected";
  if (desk.phase === "recording") return RUNNING[status?.state ?? "running"] + (status?.marking_bad ? ", marking bad" : "");
  return PHASES[desk.phase];
}

// Those that hold right now, and so cannot be acknowledged.
function standingAlarms({ desk, status, electrodes }) {
  if (isLost()) return ["This page has lost eegrig. A run goes on: to stop it at once, press Ctrl-C in its terminal."];
  if (desk.phase === "closed") return [];
  const isHung = desk.phase === "recording" && status && Date.now() / 1000 - status.wall_s > HUNG_S;
  const silence = desk.trouble || (electrodes?.why_silent && `No EEG is arriving. ${electrodes.why_silent}`);
  return [silence, isHung && "The recording has stopped reporting. Look at its terminal."].filter(Boolean);
}

function renderHeader() {
  const { desk, source } = state;
  const texts = [...standingAlarms(state), ...desk.alarms.map((one) => one.text).reverse()];
  $("alarm").hidden = !texts.length;
  fill($("alarm-texts"), texts, () => texts.map((text) => line(text)));
  $("acknowledge").hidden = !desk.alarms.length || state.lost;
  say($("headline"), headline(state));
  document.title = `${texts.length ? "ALARM: " : ""}${headline(state)} – eegrig`;
  if (source) say($("origin"), { simulated: "Simulated EEG", replayed: "Replayed EEG" }[source.origin]);
}

function renderButtons({ desk, lost }) {
  document.body.classList.toggle("takes-tasks", Boolean(desk.takes_tasks));
  $("stop").disabled = ["idle", "closed"].includes(desk.phase);
  for (const button of document.querySelectorAll("button[data-needs=idle], #go")) button.disabled = lost || desk.phase !== "idle";
}

function renderLog({ desk: { log } }) {
  for (const target of document.querySelectorAll(".log")) {
    fill(target, log, () => log.toReversed().map(({ time, text }) => line(`${time}  ${text}`)));
  }
}

let shownQuestion;

function renderQuestion({ desk: { question } }) {
  $("question").hidden = !question;
  if (question?.number === shownQuestion) return;
  shownQuestion = question?.number;
  if (!question) return hideSheet();
  $("question-text").textContent = question.text;
  Object.assign($("answer"), { hidden: question.kind !== "text", value: "" });
  $("yes").textContent = { confirm: "Yes", wait: "Done", text: "Next" }[question.kind];
  $("no").hidden = question.kind !== "confirm";
  // A stray Enter must never say yes.
  $({ confirm: "no", wait: "yes", text: "answer" }[question.kind]).focus();
}

function answer(text) {
  send({ do: "answer", number: shownQuestion, text });
}

let lastPhase;
let wantsStop = false;

function followPhase({ desk: { phase } }) {
  if (phase === lastPhase) return;
  if (["recording", "saving", "waiting", "monitoring"].includes(phase)) {
    hideSheet();
    change({ tab: "record" });
  }
  wantsStop &&= phase !== "idle";
  lastPhase = phase;
}

function stop() {
  wantsStop = true;
  send({ do: "stop" });
}

// The control that a shortcut stands for. On a Mac, Alt also types letters such as ß.
function shortcutOf({ altKey, ctrlKey, repeat, key, code, target }) {
  const isPlain = /^[a-z0-9]$/i.test(key);
  if (!altKey || ctrlKey || repeat || (!isPlain && target.matches("input, textarea"))) return null;
  const found = document.querySelector(`[data-key="${(isPlain ? key : code.replace(/^(Key|Digit)/, "")).toUpperCase()}"]`);
  return found?.closest("[hidden]") ? null : found;
}

watch(["tick", "desk", "status", "source", "electrodes"], renderHeader);
watch(["desk", "lost", "review"], renderButtons);
watch(["desk"], renderLog);
watch(["desk"], renderQuestion);
watch(["desk"], followPhase);
watch(["about"], ({ about }) => document.body.classList.toggle("no-study", about?.study === null));
watch(["opened"], () => wantsStop && stop());
watch(["tab"], ({ tab }) => {
  document.body.dataset.tab = tab;
  history.replaceState(null, "", `#${tab}`);
  for (const button of document.querySelectorAll("nav button")) button.setAttribute("aria-pressed", button.dataset.tab === tab);
});

for (const button of document.querySelectorAll("nav button")) {
  button.onclick = () => {
    hideSheet();
    change({ tab: button.dataset.tab });
  };
}
$("stop").onclick = stop;
$("acknowledge").onclick = () => send({ do: "acknowledge", number: state.desk.alarms.at(-1).number });
$("no").onclick = () => answer("no");
onSubmit($("question"), () => answer($("answer").hidden ? "yes" : $("answer").value));

// Shortcuts take Alt, and a clicked button gives up the focus: the participant may share the keyboard.
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !$("sheet").hidden) hideSheet();
  const target = shortcutOf(event);
  if (!target) return;
  event.preventDefault();
  if (target.closest("[data-on=record]")) change({ tab: "record" });
  if (target.tagName === "INPUT") target.focus();
  else target.click();
});
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

change({ tab: ["record", "review"].find((tab) => location.hash === `#${tab}`) ?? "fit" });
connect(draw);
