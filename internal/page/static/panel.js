// The parts of the page that tell how the daemon and the space are doing, and the panel itself.

/** @import {History} from "./history.js" */
/** @import {Status} from "./sources.js" */
import { byId, count, counted, definitions, find, percent, refill, say } from "./dom.js";

/**
 * @param {string} state a word or two
 * @param {"good" | "waiting" | "lost"} mood
 * @param {string} notice a sentence to show on the map, or ""
 */
export function showLink(state, mood, notice) {
  say(byId("link"), state);
  byId("link").className = mood;
  say(byId("notice"), notice);
  byId("notice").hidden = notice === "";
  byId("notice").className = mood === "waiting" ? "" : "lost";
}

/**
 * Shows the counts of the version on the screen, and for the live map how the daemon keeps up.
 * @param {Status | undefined} s
 * @param {History | undefined} history undefined in a saved page
 */
export function showStatus(s, history) {
  const past = history !== undefined && history.shown > 0;
  const counts = past ? history.snapshot : s;
  const arrived = !past && s && s.placed > 0 ? ` (${count(s.placed)} new)` : "";
  const edges = counts && counts.edges > 0 ? ` · ${counted(counts.edges, "edge")}` : "";
  const waiting = !past && s?.encoding ? ` · ${counted(s.encoding, "text")} to encode` : "";
  say(byId("counts"), counts ? `${counted(counts.nodes, "node")}${arrived}${edges}${waiting}${past ? ` in version ${history.shown}` : ""}` : "");
  /** @type {[string, string][]} */
  const facts = [];
  if (s && history) {
    const [last] = history.kept;
    facts.push(["latest version", s.version > 0 ? `${s.version}, frame ${s.frame}` : "none yet"]);
    if (last) facts.push(["moved", `${percent(last.moved.median)} at the median`]);
    facts.push(["lag", counted(s.lag, "message")], ["drift", percent(s.drift)], ["re-solve", s.solving ? percent(s.solving.done) : "idle"]);
  }
  byId("health").hidden = facts.length === 0;
  refill(byId("health-facts"), definitions(facts));
  const warnings = [s?.rejected ? `${counted(s.rejected, "event")} refused` : "", s?.notice];
  say(byId("warnings"), warnings.filter(Boolean).join("; "));
  Object.assign(find("solving", HTMLProgressElement), { hidden: !s?.solving, value: s?.solving?.done ?? 0 });
}

/**
 * Opens or closes what a narrow screen keeps folded away.
 * @param {boolean} open
 */
export function unfold(open) {
  byId("more").ariaExpanded = String(open);
  byId("panel").classList.toggle("open", open);
}

/**
 * Follows the system's theme, until the button is pressed.
 * @param {() => void} changed
 */
export function keepTheme(changed) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const set = (/** @type {boolean} */ dark) => {
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    changed();
  };
  system.addEventListener("change", () => set(system.matches));
  byId("theme").addEventListener("click", () => set(document.documentElement.dataset.theme !== "dark"));
  set(system.matches);
}
