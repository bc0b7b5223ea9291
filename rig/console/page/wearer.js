// What monitor says of the wearer.

import { $, say } from "./dom.js";
import { watch } from "./link.js";

const STALE_S = 3;
const WORDS = {
  checking: ["… Checking", "quiet"],
  unlocked: ["✓ Unlocked", "good"],
  locked: ["✕ Locked", "bad"],
  unknown: ["? Not known", "bad"],
};

let evidence = "";

function renderWearer({ desk: { wearer }, lost }) {
  $("wearer").hidden = !wearer;
  if (!wearer) return;
  // Only a lock still holds when nothing more is heard.
  const isStale = wearer.state !== "locked" && (lost || Date.now() / 1000 - wearer.wall_s > STALE_S);
  const [word, className] = WORDS[isStale ? "unknown" : wearer.state];
  $("wearer").className = className;
  say($("wearer-word"), `${word}: ${wearer.claim}`);
  const waiting = wearer.challenging ? "Waiting for the response to the stimulus." : `Trust is ${Math.round(100 * wearer.trust)}%.`;
  say($("wearer-why"), isStale ? "No decision is arriving." : wearer.why ? `At ${wearer.time_s.toFixed(0)} s, ${wearer.why}.` : waiting);
  if (wearer.score !== null) evidence = `Last score: ${wearer.score.toFixed(2)}, at ${wearer.time_s.toFixed(0)} s.`;
  const chance = wearer.replay_p === null ? "" : `\nReplay check: p ${wearer.replay_p < 0.001 ? "< 0.001" : `= ${wearer.replay_p.toPrecision(2)}`}.`;
  say($("wearer-evidence"), (evidence + chance).trim());
}

watch(["tick", "desk", "lost"], renderWearer);
