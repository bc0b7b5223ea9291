// The scrolling traces, with the stimuli on them. They are covered whenever they are not live.

import { $, element, fill, say } from "./dom.js";
import { change, send, state, watch } from "./link.js";
import { colour, field, figure, labelTicks, range, source } from "./plots.js";

const STALE_S = 1.2;
const CROWDED_PER_S = 4;
const TICK_SHARE = 0.025;
const PAGE_SIZES = [32, 16, 64]; // channels
const MARKS = {
  planned: { sign: "", colour: colour("quiet"), dash: [3, 5] },
  measured: { sign: "✓ ", colour: colour("good"), dash: [] },
  missed: { sign: "MISSED ", colour: colour("bad"), dash: [10, 4] },
};

const plot = figure($("trace-plot"), {
  x_range: range(-10, 0),
  y_range: range(-1, 0),
  y_axis_type: null,
  min_border_top: 22,
  min_border_bottom: 26,
  min_border_left: 2,
});
const curves = source({ xs: [], ys: [], colour: [] });
const lines = source({ x: [], bottom: [], colour: [], dash: [] });
const labels = source({ x: [], text: [], colour: [] });
plot.multi_line({ xs: field("xs"), ys: field("ys"), line_color: field("colour"), source: curves });
plot.segment({ x0: field("x"), x1: field("x"), y0: 0, y1: field("bottom"), line_color: field("colour"), line_dash: field("dash"), line_width: 2, source: lines });
plot.text({
  x: field("x"),
  y: 0,
  text: field("text"),
  text_color: field("colour"),
  text_font_size: "13px",
  x_offset: -1,
  y_offset: -3,
  source: labels,
}).level = "overlay";

let arrivedS = 0;
let averageWasChosen = false;

export function draw(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  if (state.source && !state.lost) {
    drawCurves(frame, new Float32Array(buffer, 4 + length));
    drawMarks(frame);
  }
  // The first callback comes before the picture is painted, and the second after.
  requestAnimationFrame(() => {
    send({ do: "drawn" });
    requestAnimationFrame(() => {
      arrivedS = frame.arrived_s;
      renderVeil();
      document.dispatchEvent(new CustomEvent("traces", { detail: frame }));
    });
  });
}

function drawCurves({ rows, step_s, span_s }, microvolts) {
  const size = microvolts.length / rows.length;
  const x = Float32Array.from({ length: size }, (_, n) => (n - size) * step_s);
  const scale = Number($("scale").value);
  const names = rows.map((row) => state.source.ch_names[row]);
  const states = new Map(Object.entries(state.electrodes.states));
  const faulty = names.map((name) => (states.get(name) ?? "good") !== "good");
  const ys = rows.map((_, place) => {
    const y = microvolts.subarray(place * size, (place + 1) * size);
    const reach = faulty[place] ? 0.6 : 2; // in rows; a wild channel must not hide the others
    for (let n = 0; n < size; n++) y[n] = Math.max(-reach, Math.min(reach, y[n] / scale)) - place - 0.5;
    return y;
  });
  const labelled = () => names.map((name, n) => element("div", { className: faulty[n] ? "bad" : "", title: name }, name));
  if (fill($("names"), [names, faulty, span_s], labelled)) {
    $("names").style.setProperty("--rows", rows.length);
    plot.y_range.start = -rows.length;
    plot.x_range.start = -span_s;
    const everyS = span_s > 10 ? 2 : 1;
    const ticks = Array.from({ length: span_s / everyS - 1 }, (_, n) => -(n + 1) * everyS);
    labelTicks(plot.below[0], ticks, (tick) => `−${-tick} s`);
  }
  curves.data = { xs: rows.map(() => x), ys, colour: faulty.map((is) => (is ? colour("bad") : "#cfe0f0")) };
}

function drawMarks({ marks, span_s }) {
  if (!marks.length && !lines.data.x.length) return;
  const looks = marks.map(([, , kind]) => MARKS[kind]);
  // A flicker code's marks would hide the EEG, so only the missed ones cross it.
  const rows = -plot.y_range.start;
  const bottom = marks.map(([, , kind]) => (marks.length > CROWDED_PER_S * span_s && kind !== "missed" ? -TICK_SHARE * rows : -rows));
  lines.data = { x: marks.map(([x]) => x), bottom, colour: looks.map((one) => one.colour), dash: looks.map((one) => one.dash) };
  const secondsPerLetter = (7 * span_s) / $("trace-plot").clientWidth;
  const kept = { x: [], text: [], colour: [] };
  const sorted = marks.toSorted(([a], [b]) => a - b);
  sorted.forEach(([x, name, kind], n) => {
    const room = Math.floor(((sorted[n + 1]?.[0] ?? Infinity) - x) / secondsPerLetter);
    const { sign, colour } = MARKS[kind];
    const text = (sign + name).length <= room ? sign + name : sign.slice(0, room);
    kept.x.push(x);
    kept.text.push(text);
    kept.colour.push(colour);
  });
  labels.data = kept;
}

function whyNotLive() {
  const { desk } = state;
  if (desk.phase === "closed") return "The console has closed";
  if (state.lost) return "NOT LIVE: no connection to eegrig";
  if (state.electrodes?.why_silent || desk.trouble) return "NO EEG";
  if (state.source) return Date.now() / 1000 - arrivedS > STALE_S ? "NOT LIVE: waiting for EEG" : "";
  if (desk.phase === "idle") return desk.connected === false ? "The amplifier is disconnected" : "Connecting to the amplifier";
  return "The amplifier is not being read now";
}

function renderVeil() {
  const why = whyNotLive();
  say($("veil"), why);
  if (state.stale !== Boolean(why)) change({ stale: Boolean(why) });
}

const shownChannels = () => JSON.parse($("channels").value || `{"first":0,"count":${PAGE_SIZES[0]}}`);

function channelGroups(names) {
  const option = (first, count) => new Option(`${names[first]} to ${names.slice(0, first + count).at(-1)}`, JSON.stringify({ first, count }));
  const group = (count) => {
    const options = Array.from({ length: Math.ceil(names.length / count) }, (_, n) => option(n * count, count));
    return element("optgroup", { label: `${count} at a time` }, ...options);
  };
  return PAGE_SIZES.filter((count) => count < 2 * names.length).map(group);
}

function sendView() {
  const view = {
    ...shownChannels(),
    span_s: Number($("span").value),
    low_hz: Number($("low").value),
    high_hz: Number($("high").value) || null,
    notch: $("notch").checked,
    average: $("average").checked,
  };
  send({ do: "view", view: state.tab === "review" ? null : view, electrode: state.electrode ?? null });
}

$("view").onchange = ({ target }) => {
  averageWasChosen ||= target.id === "average";
  sendView();
};

watch(["source"], ({ source: stream }) => {
  arrivedS = 0;
  if (!stream) return;
  const names = stream.ch_names;
  fill($("channels"), names, () => channelGroups(names));
  $("channels").hidden = names.length <= Math.min(...PAGE_SIZES);
  if (!averageWasChosen) $("average").checked = stream.unreferenced;
});
watch(["electrode"], ({ source: stream, electrode }) => {
  const row = stream?.ch_names.indexOf(electrode) ?? -1;
  const { count } = shownChannels();
  if (row >= 0) $("channels").value = JSON.stringify({ first: row - (row % count), count });
});
watch(["opened", "source", "tab", "electrode"], sendView);
watch(["tick", "desk", "source", "electrodes"], renderVeil);
watch(["gives_way"], ({ gives_way }) => ($("slowed").hidden = !gives_way));
