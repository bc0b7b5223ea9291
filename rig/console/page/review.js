// The study's runs, the calibrations, and the analysis.

import { $, askFor, element, fill, line, onSubmit, showSheet } from "./dom.js";
import { base, send, state, watch } from "./link.js";
import { VERDICTS } from "./words.js";

function showPage(title, address) {
  showSheet(title, element("iframe", { src: address, title }), address);
}

function mendingButtons({ file, subject, session, task, run, excluded }) {
  const name = `${task} run ${run} of ${subject}`;
  const button = (label, onclick) => {
    const made = element("button", { onclick, ariaLabel: `${label} ${name}` }, label);
    made.dataset.needs = "idle";
    return made;
  };
  const asking = (action, label, fields) =>
    button(label, async () => {
      const given = await askFor(`${label} ${name}`, label, fields);
      if (!given) return;
      send({ do: action, file, ...given });
      $("table").focus(); // its button is about to be replaced
    });
  return [
    excluded === null
      ? asking("exclude", "Exclude", { why: ["The reason, without names. Nothing is deleted.", ""] })
      : button("Include", () => send({ do: "include", file })),
    asking("relabel", "Relabel", { subject: ["Participant's code", subject], session: ["Session", session] }),
  ];
}

function runRow(run) {
  const [word, className] = VERDICTS[run.verdict];
  const verdict = [
    element("b", { className }, word),
    run.simulated ? ", simulated" : "",
    ...(run.excluded === null ? [] : [line(`EXCLUDED: ${run.excluded}`)]),
    ...[...run.warnings, ...run.notes.map((note) => `Note: ${note}`)].map((one) => line(one, "quiet")),
  ];
  const buttons = run.file && state.desk.takes_tasks ? mendingButtons(run) : [];
  const cells = [[run.subject], [run.session], [run.task], [`${run.run}`], verdict, buttons];
  return element("tr", { className: run.excluded === null ? "" : "excluded" }, ...cells.map((one) => element("td", {}, ...one)));
}

function calibrationLine({ kind, days, is_old, notes, simulated }) {
  const name = element("b", {}, `${kind[0].toUpperCase()}${kind.slice(1)}: `);
  if (days === undefined) {
    if (state.desk.scene) return element("p", {}, name, "simulated, with its true values");
    return element("p", {}, name, element("span", { className: "bad" }, "never."), ` Run eegrig calibrate ${kind}.`);
  }
  const age = [days === 0 ? "today" : `${days} day${days > 1 ? "s" : ""} old`, is_old && "too old", simulated && "simulated", notes.length && "with reservations"];
  const link = element("a", { href: `${base}calibration/${kind}`, ariaLabel: `The ${kind}'s page` }, "Its page");
  link.onclick = (event) => {
    event.preventDefault();
    showPage(`The ${kind}'s calibration`, link.href);
  };
  return element("p", {}, name, element("span", { className: is_old || notes.length ? "bad" : "" }, age.filter(Boolean).join(", ")), ". ", link);
}

watch(["review", "desk"], ({ review, about, desk }) => {
  if (!review) return;
  const { runs, calibrations, problems } = review;
  const excluded = runs.filter((run) => run.excluded !== null).length;
  $("runs-title").textContent = `Runs in ${about.study}: ${runs.length || "none yet"}${excluded ? `, with ${excluded} excluded` : ""}`;
  // The run that is being recorded has a journal and no files yet, just as a cut-off one.
  const isBusy = ["preparing", "recording", "saving"].includes(desk.phase);
  const shown = runs.filter((run) => !(isBusy && run.verdict === "cut off"));
  fill($("run-rows"), [shown, desk.takes_tasks], () => shown.map(runRow));
  fill($("problems"), problems, () => problems.map((one) => line(one, "notice bad")));
  fill($("calibrations"), calibrations, () => calibrations.map(calibrationLine));
  $("recover").hidden = !(desk.takes_tasks && shown.some((run) => run.verdict === "cut off"));
});

watch(["choices"], ({ choices: { verifiers } }) => {
  fill($("verifier"), verifiers, () => [new Option("all that suit", ""), ...verifiers.map((name) => new Option(name))]);
});

const showReport = () => showPage(state.desk.report, `${base}report/report.html`);
let shownReport;

watch(["desk"], ({ desk: { phase, progress, report = null } }) => {
  $("analyzing").hidden = phase !== "analyzing";
  $("analyzing").querySelector("progress").value = progress?.share ?? 0;
  $("analyzing").querySelector("p").textContent = progress?.stage ?? "Starting";
  $("open-report").hidden = !report;
  if (shownReport !== undefined && report !== shownReport) showReport();
  shownReport = report;
});
watch(["tab"], ({ tab }) => tab === "review" && send({ do: "list" }));

$("open-report").onclick = showReport;
$("recover").onclick = () => send({ do: "recover" });
onSubmit($("analysis"), () => {
  const verifiers = [$("verifier").value].filter(Boolean);
  send({ do: "analyze", verifiers, window: Number($("window").value) || null, brief: $("brief").checked });
});
