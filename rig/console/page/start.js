// Choosing whom and what to record.

import { $, element, fill, onSubmit } from "./dom.js";
import { send, state, watch } from "./link.js";

const OWN = "own";

function chosen() {
  if ($("what").value === OWN) {
    const name = $("path").value.trim().replace(/^"(.*)"$/, "$1");
    return { kind: /\.toml$/i.test(name) ? "plan" : "protocol", name, parameters: {} };
  }
  const [kind, name] = JSON.parse($("what").value);
  return { kind, ...state.choices[`${kind}s`].find((one) => one.name === name) };
}

function renderChoice() {
  const { kind, summary = "", parameters = {} } = chosen();
  $("own").hidden = $("what").value !== OWN;
  $("path").required = !$("own").hidden;
  $("extra-field").hidden = kind === "plan" || Object.keys(parameters).length > 0;
  $("summary").textContent = kind === "plan" ? "A whole visit: the check, then each run when you start it." : summary;
  const input = ([name, usual]) => {
    const placeholder = typeof usual === "number" ? Number(usual.toPrecision(4)) : (usual ?? "");
    return element("label", { className: "field" }, name, element("input", { name, placeholder, autocomplete: "off" }));
  };
  fill($("parameters"), [$("what").value, parameters], () => Object.entries(parameters).map(input));
}

function settings() {
  const typed = [...$("parameters").querySelectorAll("input")].map(({ name, value }) => [name, value.trim()]);
  const lines = $("extra-field").hidden ? [] : $("extra").value.split("\n").filter((one) => one.trim());
  const extra = lines.map((one) => one.split("=")).map(([key, ...value]) => [key.trim(), value.join("=").trim()]);
  return Object.fromEntries([...typed.filter(([, value]) => value), ...extra]);
}

watch(["choices"], ({ choices }) => {
  const option = (kind) => (one) => new Option(one.label ?? one.name, JSON.stringify([kind, one.name]));
  const before = $("what").value;
  fill($("what"), choices, () => [
    element("optgroup", { label: "One run" }, ...choices.protocols.map(option("protocol"))),
    element("optgroup", { label: "A whole session" }, ...choices.plans.map(option("plan"))),
    new Option("Another file…", OWN),
  ]);
  $("what").value = before;
  if (!$("what").value) $("what").value = JSON.stringify(["protocol", "checkerboard"]);
  const box = (value) => element("label", {}, element("input", { type: "checkbox", value }), ` ${value}`);
  if (!$("allow").elements.length) $("allow").append(...choices.allowances.map(box));
  renderChoice();
});

watch(["review"], ({ review }) => {
  const subjects = [...new Set(review.runs.map((run) => run.subject))];
  fill($("subjects"), subjects, () => subjects.map((one) => new Option(one)));
});

$("what").onchange = $("path").oninput = renderChoice;

// What was confirmed or overruled for one person says nothing of the next.
$("subject").oninput = () => {
  for (const box of [$("consented"), $("screened"), ...$("allow").elements]) box.checked = false;
};

onSubmit($("start"), () => {
  const { kind, name } = chosen();
  send({
    do: "start",
    kind,
    name,
    subject: $("subject").value.trim(),
    session: $("session").value.trim(),
    settings: settings(),
    allow: [...$("allow").elements].filter((box) => box.checked).map((box) => box.value),
    consented: $("consented").checked,
    screened: $("screened").checked,
  });
});
