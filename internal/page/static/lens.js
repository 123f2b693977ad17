// What the map is seen through: its colours, and what is highlighted.

/** @import {Coloring, RGB} from "./colors.js" */
/** @import {Inspector} from "./inspector.js" */
/** @import {Model} from "./model.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Source} from "./sources.js" */
import { css, gradient, Palette, survey } from "./colors.js";
import { byId, choice, count, figure, make, offer, refill } from "./dom.js";
import { attributes } from "./model.js";

/** @type {(tag: string, id: string, className?: string) => HTMLElement} */
const named = (tag, id, className = "") => Object.assign(make(tag, className), { id });

export class Lens {
  #page;
  #search = Object.assign(document.createElement("input"), { id: "search", type: "search", placeholder: "id, text or key=value" });
  #choice = Object.assign(document.createElement("select"), { id: "color" });
  #color = "";
  #palette = new Palette("state");
  /** @type {RGB | undefined} */
  #lit;
  #withEdges = false;

  /** @param {{scene: Scene, inspector: Inspector, source: Source, changed: () => void}} page */
  constructor(page) {
    this.#page = page;
    const results = named("section", "results");
    results.append(named("p", "found"), named("ul", "matches", "nodes"));
    byId("find").append(make("label", "", "Search", this.#search), results);
    byId("coloring").append(make("label", "", "Colour", this.#choice), named("ul", "legend"));
    this.#search.addEventListener("input", () => this.#altered());
    this.#search.addEventListener("keydown", (e) => e.key === "Enter" && byId("matches").querySelector("button")?.click());
    this.#choice.addEventListener("change", () => {
      this.#color = this.#choice.value;
      this.#altered();
    });
  }

  get state() {
    return { color: this.#color, search: this.#search.value, filter: "" };
  }

  set state({ color, search }) {
    this.#color = color;
    this.#search.value = search;
  }

  /** @returns {string} the measure that it needs in model.measures, or "" */
  get wanted() {
    return ["degree", "distortion"].includes(this.#color) ? this.#color : "";
  }

  clear() {
    this.#search.value = "";
    this.#lit = undefined;
    this.#altered();
  }

  focusSearch() {
    this.#search.focus();
  }

  /** @param {number} id */
  selectCluster(id) {
    this.#search.value = this.#page.scene.model.clusters.get(id)?.name ?? "";
    this.#altered();
  }

  /**
   * @param {Model} _model
   * @param {{space: string, version: number, withEdges: boolean}} view
   */
  update(_model, { withEdges }) {
    this.#withEdges = withEdges;
    this.#restyle();
  }

  #altered() {
    this.#restyle();
    this.#page.changed();
  }

  #restyle() {
    const { scene } = this.#page;
    const { keys, best } = survey(scene.model);
    const by = this.#color || (best === undefined ? "state" : `attrs.${best}`);
    if (by !== this.#palette.by) [this.#palette, this.#lit] = [new Palette(by), undefined];
    const choices = [...new Set([...keys.map((key) => `attrs.${key}`), "state", "degree", "distortion", by])];
    const label = (/** @type {string} */ value) => value.replace(/^attrs\.(?!(state|degree|distortion)$)/, "");
    offer(this.#choice, choices.map((value) => [value, label(value)]), by);
    const coloring = this.#palette.coloring(scene.model, scene.model.measures[by]);
    if (!coloring.classes.some(({ color }) => color === this.#lit)) this.#lit = undefined;
    showLegend(coloring, this.#lit, (color) => {
      this.#lit = color === this.#lit ? undefined : color;
      this.#restyle();
    });
    const [found, lit] = [this.#find(), this.#lit];
    const highlighted = (/** @type {number} */ slot) => (!found || found[slot] > 0) && (!lit || coloring.colorOf(slot) === lit);
    scene.color(coloring.colorOf, found || lit ? highlighted : undefined, this.#withEdges);
  }

  /** Lists what the search finds, and returns a mark for each such slot. */
  #find() {
    const { inspector } = this.#page;
    const { model } = this.#page.scene;
    const text = this.#search.value.trim();
    byId("results").hidden = text === "";
    if (text === "") return undefined;
    const slots = search(model, text);
    const marks = new Uint8Array(model.size);
    for (const slot of slots) marks[slot] = 1;
    byId("found").textContent = `${count(slots.length)} found`;
    const { ids } = model;
    refill(byId("matches"), slots.slice(0, 50).map((slot) => inspector.link(ids[slot], slot, model.nameOf(slot) === ids[slot] ? "" : ids[slot])));
    return marks;
  }
}

/**
 * @param {Coloring} coloring
 * @param {RGB | undefined} lit the class that is highlighted
 * @param {(color: RGB) => void} press
 */
function showLegend({ classes, ticks }, lit, press) {
  const items = classes.map(({ label, color, count: size }) => {
    const swatch = make("span", "swatch");
    swatch.style.background = css(color);
    const item = choice(() => press(color), swatch, make("span", "name", label), make("span", "note", count(size)));
    item.firstElementChild?.setAttribute("aria-pressed", String(color === lit));
    return item;
  });
  if (ticks.length > 0) {
    const ramp = make("li", "ramp");
    ramp.style.background = gradient;
    items.push(ramp, make("li", "ticks", ...ticks.map((tick) => make("span", "", figure(tick)))));
  }
  // Counts change many times a second, and a button must outlive a click on it.
  const legend = byId("legend");
  const notes = legend.querySelectorAll(".note");
  if (notes.length === classes.length) notes.forEach((note, k) => (note.textContent = count(classes[k].count)));
  refill(legend, items);
}

/**
 * Returns the slots whose id or attribute values contain some text, in any case, with
 * an exact id first. key=value looks at one attribute.
 * @param {Model} model
 * @param {string} text
 */
function search(model, text) {
  const wanted = text.toLowerCase();
  const [, key, value = wanted] = /^([^=]+?)\s*=\s*(.*)$/.exec(wanted) ?? [];
  const inJSON = JSON.stringify(value).slice(1, -1);
  /** @param {[string, string]} pair */
  const fits = ([k, v]) => v.toLowerCase().includes(k.toLowerCase() === key ? value : wanted);
  /** @type {Map<string, boolean>} */
  const known = new Map([["", false]]);
  const found = [];
  for (let slot = 0; slot < model.size; slot++) {
    if (model.layout.states[slot] === 0) continue;
    const json = model.attrs[slot];
    const hit = known.get(json) ?? ((json.toLowerCase().includes(inJSON) || json.includes("\\u")) && attributes(json).some(fits));
    if (known.size < 1000) known.set(json, hit);
    if (model.ids[slot] === text) found.unshift(slot);
    else if (hit || model.ids[slot].toLowerCase().includes(wanted)) found.push(slot);
  }
  return found;
}
