// The socket to eegrig, and the state that it keeps up to date.

const SILENCE_MS = 1000;
const RETRY_MS = 500;

export const base = new URL("..", import.meta.url).href;
export const state = { lost: false, desk: { phase: "idle", alarms: [], log: [] } };

const watchers = [];
let socket;
let pulseMs = Date.now() + 2 * SILENCE_MS;

// Call `render` whenever one of these topics changes.
export function watch(topics, render) {
  watchers.push({ topics, render });
}

export function change(news) {
  Object.assign(state, news);
  for (const { topics, render } of watchers) {
    if (topics.some((topic) => topic in news)) render(state);
  }
}

export function send(request) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(request));
}

export function connect(onFrame) {
  socket = new WebSocket(`${base.replace("http", "ws")}socket`);
  socket.binaryType = "arraybuffer";
  socket.onopen = () => change({ opened: true });
  socket.onmessage = ({ data }) => {
    if (typeof data !== "string") return onFrame(data);
    const news = JSON.parse(data);
    // The sender's time counts, so that messages which waited in a queue do not pass for fresh.
    if (news.pulse) pulseMs = 1000 * news.pulse;
    change(news);
  };
  socket.onclose = () => {
    pulseMs = 0;
    tick();
    if (state.desk.phase !== "closed") setTimeout(connect, RETRY_MS, onFrame);
  };
}

function tick() {
  const lost = Date.now() - pulseMs > SILENCE_MS;
  change(lost === state.lost ? { tick: true } : { tick: true, lost });
}

setInterval(tick, 200);
