// The parts of the page that only show something.

/** @import {Snapshot, Status} from "./sources.js" */
import { byId, count, definitions, find, percent, refill } from "./dom.js";

/** @param {"live" | "saved" | "reconnecting…" | "needs a token"} state */
export function showLink(state) {
  const link = byId("link");
  if (link.textContent !== state) link.textContent = state;
  link.className = state === "live" || state === "saved" ? "" : "lost";
}

/**
 * @param {Status | undefined} s
 * @param {Snapshot | undefined} last
 * @param {boolean} live
 */
export function showStatus(s, last, live) {
  /** @type {[string, string][]} */
  const facts = [];
  if (s) facts.push(["nodes", count(s.nodes) + (s.placed > 0 ? `, ${count(s.placed)} new` : "")], ["edges", count(s.edges)]);
  if (s && live) {
    facts.push(["version", s.version > 0 ? `${s.version}, frame ${s.frame}` : "none yet"]);
    if (last) facts.push(["moved", `${percent(last.moved.median)} at the median`]);
    facts.push(["lag", `${count(s.lag)} messages`], ["drift", percent(s.drift)], ["re-solve", s.solving ? percent(s.solving.done) : "idle"]);
    if (s.rejected > 0) facts.push(["refused", `${count(s.rejected)} events`]);
    if (s.notice) facts.push(["notice", s.notice]);
  }
  refill(byId("status"), definitions(facts));
  Object.assign(find("solving", HTMLProgressElement), { hidden: !s?.solving, value: s?.solving?.done ?? 0 });
}

/**
 * @param {Snapshot[]} kept the newest first
 * @param {number} version the one shown; 0 is the live map
 */
export function showHistory(kept, version) {
  const time = kept.find((s) => s.version === version)?.time;
  byId("showing").textContent = version > 0 ? `version ${version}` : "live map";
  byId("showing").title = time ? new Date(time).toLocaleString() : "";
  const off = { older: !kept.some((s) => version === 0 || s.version < version), newer: version === 0, live: version === 0 };
  for (const [id, disabled] of Object.entries(off)) find(id, HTMLButtonElement).disabled = disabled;
}

/**
 * @param {string} space
 * @param {boolean} empty
 */
export function showEmpty(space, empty) {
  if (byId("empty").hidden && !empty) return;
  byId("empty").hidden = !empty;
  const texts = {
    nothing: `The space “${space}” has no nodes yet`,
    "by-file": `embedd load edges.csv${space === "default" ? "" : ` --space ${space}`}`,
    "by-curl": `curl ${new URL(`v1/spaces/${space}/events`, location.href)} \\\n  -d '{"op":"edge","source":"ada","target":"bob"}'`,
  };
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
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
