// What is on every tab: the headline, Stop, the alarms and the questions.

import { $, fill, hideSheet, line, onSubmit, say } from "./dom.js";
import { change, connect, send, state, watch } from "./link.js";
import { draw } from "./traces.js";
import "./fit.js";
import "./start.js";
import "./run.js";
import "./review.js";

const HUNG_S = 3;
const PHASES = {
  checking: "Checking the rig",
  preparing: "Getting ready",
  saving: "Saving the run",
  waiting: "Between runs",
  analyzing: "Analyzing",
  mending: "Changing the study",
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
  if (isLost()) return ["This page has lost eegrig, and Stop does not work here. A run goes on; Ctrl-C in its terminal stops it."];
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

function followPhase({ desk }) {
  if (desk.phase === lastPhase) return;
  const isRunning = ["recording", "waiting"].includes(desk.phase);
  if (desk.phase === "recording") hideSheet();
  if (desk.phase === "recording" || (isRunning && !lastPhase) || desk.phase === "waiting") change({ tab: "record" });
  lastPhase = desk.phase;
}

watch(["tick", "desk", "status", "source", "electrodes"], renderHeader);
watch(["desk", "lost", "review"], renderButtons);
watch(["desk"], renderLog);
watch(["desk"], renderQuestion);
watch(["desk"], followPhase);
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
$("stop").onclick = () => send({ do: "stop" });
$("acknowledge").onclick = () => send({ do: "acknowledge", number: state.desk.alarms.at(-1).number });
$("no").onclick = () => answer("no");
onSubmit($("question"), () => answer($("answer").hidden ? "yes" : $("answer").value));

// Shortcuts take Alt, and a clicked button gives up the focus: the participant may share the keyboard.
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !$("sheet").hidden) hideSheet();
  const target = event.altKey && !event.ctrlKey && !event.repeat && document.querySelector(`[data-key="${event.code}"]`);
  if (!target || !target.checkVisibility()) return;
  event.preventDefault();
  if (target.tagName === "INPUT") target.focus();
  else target.click();
});
document.addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());

change({ tab: ["record", "review"].find((tab) => location.hash === `#${tab}`) ?? "fit" });
connect(draw);
