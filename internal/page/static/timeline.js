// The controls of the history, and the banner that says which version the map is.

/** @import {History} from "./history.js" */
/** @import {Model} from "./model.js" */
import { byId, count, counted, find, say } from "./dom.js";

/** @param {string} time */
const moment = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

/** @param {() => History} current gives that of the space on the screen */
export function wireTimeline(current) {
  const slider = find("slider", HTMLInputElement);
  byId("older").addEventListener("click", () => current().go("older"));
  byId("newer").addEventListener("click", () => current().go("newer"));
  byId("live").addEventListener("click", () => current().go(0));
  byId("play").addEventListener("click", () => current().togglePlay());
  slider.addEventListener("input", () => current().go(current().stops[slider.valueAsNumber] ?? 0));
  for (const use of ["pointerdown", "keydown"]) addEventListener(use, () => current().dismiss(), true);
}

/**
 * @param {History} history
 * @param {Model} model
 */
export function showTimeline(history, model) {
  const { stops, wanted, shown, playing } = history;
  const slider = find("slider", HTMLInputElement);
  const named = (/** @type {number} */ version) => (version > 0 ? `version ${version}` : "live map");
  slider.max = String(Math.max(stops.length - 1, 1));
  slider.value = wanted === 0 ? slider.max : String(Math.max(stops.indexOf(wanted), 0));
  slider.ariaValueText = named(wanted);
  slider.disabled = stops.length === 1;
  say(byId("showing"), wanted === shown ? named(shown) : "loading…");
  byId("play").ariaLabel = byId("play").title = playing ? "Pause" : "Play the snapshots";
  byId("play").classList.toggle("playing", playing);
  // A button that is disabled would lose the keyboard's focus.
  const oldest = stops.length === 1 || (wanted > 0 && wanted <= stops[0]);
  const off = { older: oldest, newer: wanted === 0, live: wanted === 0, play: stops.length === 1 };
  for (const [id, disabled] of Object.entries(off)) byId(id).ariaDisabled = String(disabled);
  showBanner(history, model);
}

/**
 * @param {History} history
 * @param {Model} model
 */
function showBanner({ shown, snapshot, gone }, model) {
  byId("banner").hidden = shown === 0;
  if (shown === 0) return;
  const facts = [];
  if (snapshot) {
    const { states } = model.layout;
    let deleted = snapshot.nodes;
    for (let slot = 0; slot < model.size; slot++) if (states[slot] > 0) deleted--;
    facts.push(moment(snapshot.time), counted(snapshot.nodes, "node") + (deleted > 0 ? ` (${count(deleted)} since deleted)` : ""));
    facts.push(counted(snapshot.edges, "edge"));
    if (snapshot.clusters) facts.push(counted(snapshot.clusters.count, "cluster"));
  }
  say(byId("banner-version"), `Version ${shown}`);
  say(byId("banner-facts"), facts.join(" · "));
  say(byId("banner-note"), `${gone ? "This version is no longer kept. " : ""}Edges and attributes are today’s.`);
  byId("banner").classList.toggle("gone", gone);
}
