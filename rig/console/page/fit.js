// Fitting the headset: the head map, the spectrum and the pre-flight check.

import { $, element, fill, listing, shape, showSheet } from "./dom.js";
import { change, send, state, watch } from "./link.js";
import { colour, field, figure, labelTicks, range, source } from "./plots.js";

const RADIUS = 100;

// The electrodes' states, or none if they are not known right now.
export const currentStates = () => (state.lost || (state.stale && !state.electrodes?.why_silent) ? {} : (state.electrodes?.states ?? {}));

export function tally() {
  const states = Object.values(currentStates());
  const good = states.filter((one) => one === "good").length;
  const total = state.source ? state.source.ch_names.length - state.source.not_eeg.length : 0;
  return { good, total, known: states.length > 0 && states.length === total };
}

// Where each electrode is drawn. Those whose names give no place go into a grid.
function layout({ ch_names, not_eeg, places }) {
  const placed = Object.entries(places).map(([name, [x, y]]) => ({ name, x: RADIUS * x, y: -RADIUS * y }));
  const nearest = (a) => Math.min(...placed.filter((b) => b !== a).map((b) => Math.hypot(a.x - b.x, a.y - b.y)));
  const gaps = placed.map(nearest).sort((a, b) => a - b);
  const size = Math.max(9, Math.min(30, 0.98 * (gaps[gaps.length >> 2] ?? 30)));
  const others = ch_names.filter((name) => !not_eeg.includes(name) && !Object.hasOwn(places, name));
  const cell = placed.length ? size + 2 : 33;
  const columns = placed.length ? Math.ceil((others.length * cell) / (2 * RADIUS)) : 8 * Math.ceil(Math.sqrt(others.length) / 8);
  const left = placed.length ? 1.3 * RADIUS + cell / 2 : 0;
  const top = placed.length ? -RADIUS : 0;
  const listed = others.map((name, n) => ({ name, x: left + (n % columns) * cell, y: top + Math.floor(n / columns) * cell }));
  return { spots: [...placed, ...listed], size: placed.length ? size : 30, hasHead: placed.length > 0 };
}

function drawHead(stream) {
  const { spots, size, hasHead } = layout(stream);
  const outline = "M-14-99L0-120L14-99M0-100A100 100 0 1 0 0 100A100 100 0 1 0 0-100";
  const marks = spots.map(({ name, x, y }, n) => {
    const fontSize = Math.min(0.45 * size, (1.45 * size) / Math.max(3, name.length));
    const mark = shape(
      "g",
      { transform: `translate(${x} ${y})`, role: "button", tabindex: n ? -1 : 0, "data-name": name },
      shape("title", {}),
      shape("rect", { x: -size / 2, y: -size / 2, width: size, height: size }),
      shape("text", { "font-size": fontSize }, name),
    );
    mark.onclick = () => change({ electrode: state.electrode === name ? null : name });
    mark.onkeydown = ({ key }) => {
      if (key === "Enter" || key === " ") mark.onclick();
      marks[n + { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[key]]?.focus();
    };
    return mark;
  });
  const edge = 0.6 * size;
  const xs = [...spots.flatMap(({ x }) => [x - edge, x + edge]), ...(hasHead ? [-104, 104] : [])];
  const ys = [...spots.flatMap(({ y }) => [y - edge, y + edge]), ...(hasHead ? [-122, 104] : [])];
  const [x, y] = [Math.min(...xs), Math.min(...ys)];
  const viewBox = `${x} ${y} ${Math.max(...xs) - x} ${Math.max(...ys) - y}`;
  const head = hasHead ? [shape("path", { class: "outline", d: outline })] : [];
  return [shape("svg", { viewBox, role: "group", "aria-label": "Electrodes, seen from above" }, ...head, ...marks)];
}

function renderElectrodes({ source: stream, electrode }) {
  if (stream) fill($("head"), stream.ch_names, () => drawHead(stream));
  const states = new Map(Object.entries(currentStates()));
  for (const mark of $("head").querySelectorAll("g")) {
    const { name } = mark.dataset;
    const now = states.get(name);
    const isFaulty = now && now !== "good";
    mark.setAttribute("class", isFaulty ? "bad" : (now ?? ""));
    mark.setAttribute("aria-pressed", name === electrode);
    mark.children[0].textContent = `${name}: ${now ?? "not checked"}`;
    mark.children[1].setAttribute("rx", isFaulty ? 0 : 99); // square, for those who see no colour
  }
  const { good, total, known } = tally();
  $("tally").textContent = known ? `${good} of ${total} electrodes good` : "Electrodes not checked";
  const faults = Object.entries(Object.groupBy(states, ([, now]) => now)).filter(([now]) => now !== "good");
  const described = ([now, theirs]) => {
    const names = theirs.length === total ? "all" : listing(theirs.map(([name]) => name), 6);
    const remedy = element("span", { className: "quiet" }, state.about.remedies[now] ?? "");
    return element("p", {}, element("b", { className: "bad" }, `${now}: ${names}`), " ", remedy);
  };
  fill($("faults"), faults, () => faults.map(described));
}

const plot = figure($("spectrum-plot"), { x_range: range(0, 70), y_range: range(0.01, 1000), y_axis_type: "log" });
const density = source({ hz: [], power: [] });
plot.quad({ left: 8, right: 13, bottom: 0.01, top: 1000, fill_color: colour("good"), fill_alpha: 0.18, line_color: null });
plot.line({ x: field("hz"), y: field("power"), line_color: colour("text"), line_width: 2, source: density });
labelTicks(plot.below[0], [10, 20, 30, 40, 50, 60], (hz) => (hz === 60 ? "60 Hz" : `${hz}`));
labelTicks(plot.left[0], [0.1, 1, 10, 100], String);

watch(["spectrum", "stale", "tab"], ({ spectrum, stale, tab }) => {
  if (tab !== "fit") return;
  const shown = stale ? null : spectrum;
  density.data = { hz: shown?.hz ?? [], power: shown?.density.map((one) => Math.max(one, 0.011)) ?? [] };
  $("spectrum-title").textContent = `Spectrum in µV²/Hz${shown ? ` at ${listing(shown.sites, 3)}` : ""}`;
  $("alpha").textContent = shown ? `α ${shown.alpha_uv.toFixed(0)} µV` : "";
});
watch(["source", "electrodes", "electrode", "lost", "stale"], renderElectrodes);

let shownCheck;
watch(["desk"], ({ desk }) => {
  $("scene").hidden = !desk.scene;
  for (const box of $("scene").querySelectorAll("input")) box.checked = desk.scene?.[box.name];
  $("connect").textContent = desk.connected === false ? "Connect" : "Disconnect";
  const { number = 0, lines = [] } = desk.findings ?? {};
  // On a page that has only just opened, an earlier check matters only if a question hangs on it.
  const isNew = shownCheck === undefined ? desk.question : number !== shownCheck;
  shownCheck = number;
  if (isNew && number) {
    const failed = lines.filter((one) => one.state === "failed").length;
    const unchecked = lines.some((one) => one.state === "not checked");
    const word = { ok: ["✓ ok", "good"], failed: ["✕ FAILED", "bad"] };
    const row = ({ subject, state: outcome, text }) => {
      const [label, className] = word[outcome] ?? [outcome, "quiet"];
      return element("tr", {}, element("td", { className }, label), element("td", {}, subject), element("td", {}, text));
    };
    showSheet(failed ? `Checks that failed: ${failed}` : `No check failed${unchecked ? ", but not all could be made" : ""}`, element("table", {}, ...lines.map(row)));
  }
});

$("scene").onchange = ({ target }) => send({ do: "act", what: target.name, on: target.checked });
$("check").onclick = () => send({ do: "check" });
$("connect").onclick = () => send({ do: state.desk.connected === false ? "connect" : "disconnect" });
