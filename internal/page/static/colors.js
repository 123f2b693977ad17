// Which colour each node has, and the legend that says so.

/** @import {Model} from "./model.js" */
import { attributes, STATES } from "./model.js";

/** @typedef {[number, number, number]} RGB */

/** @param {string} list */
const parse = (list) => list.split(" ").map((hex) => /** @type {RGB} */ ([0, 2, 4].map((at) => parseInt(hex.slice(at, at + 2), 16))));

// internal/files/picture has the same colours.
const CLASSES = parse("3f74e0 f29a18 e5484d 2fa86b 9b62e3 1fb5c9 e668b3 a3b520 a8703f 7f9cc0 0f7f7a ffb090");
const RAMP = parse("3b4cc0 2a9bb5 58b85c e0b420 e5484d");
const [OTHER] = parse("9097a3");

/** @param {RGB} color */
export const css = (color) => `rgb(${color.join(" ")})`;

/** The ramp, as a background. */
export const gradient = `linear-gradient(to right, ${RAMP.map(css).join(", ")})`;

const SHADES = Array.from({ length: 256 }, (_, k) => {
  const at = (k / 256) * (RAMP.length - 1);
  return /** @type {RGB} */ (RAMP[Math.floor(at)].map((v, c) => v + (at % 1) * (RAMP[Math.floor(at) + 1][c] - v)));
});

/**
 * Returns the attribute keys of a sample of nodes, and the one that best splits them into classes.
 * @param {Model} model
 */
export function survey(model) {
  /** @type {Map<string, Set<string>>} */
  const values = new Map();
  for (let slot = 0; slot < model.size; slot += 1 + Math.floor(model.size / 5000)) {
    for (const [key, text] of attributes(model.attrs[slot])) {
      if (values.size < 200 || values.has(key)) values.set(key, (values.get(key) ?? new Set()).add(text));
    }
  }
  const keys = [...values.keys()].sort();
  const classes = (/** @type {string} */ key) => values.get(key)?.size ?? 0;
  return { keys, best: keys.find((key) => classes(key) > 1 && classes(key) <= Math.min(2 * CLASSES.length, model.size / 2)) };
}

/**
 * @typedef {{label: string, color: RGB, count: number}} Class
 * @typedef {{classes: Class[], ticks: number[], colorOf: (slot: number) => RGB}} Coloring
 */

/** Keeps a class in its colour while the map changes. */
export class Palette {
  /** @type {Map<string, RGB>} */
  #given = new Map();
  /** @type {string[]} the attributes that #values were read from */
  #read = [];
  /** @type {(string | undefined)[]} */
  #values = [];

  /** @param {string} by "state", "degree", "distortion", or "attrs." and a key */
  constructor(by) {
    this.by = by;
  }

  /**
   * @param {Model} model
   * @param {Float32Array | undefined} measure the degrees or distortions
   * @returns {Coloring}
   */
  coloring(model, measure) {
    const { states } = model.layout;
    if (this.by === "state") {
      this.#given = new Map(["solved", "placed", "pinned"].map((state, k) => [state, CLASSES[k]]));
      return this.#classes(model, (slot) => STATES[states[slot]]);
    }
    if (!this.by.startsWith("attrs.")) return ramp(model, measure ?? []);
    const values = this.#column(model);
    const distinct = new Set();
    for (const text of values) {
      if (text === undefined) continue;
      if (!/^-?\d[\d.e+-]*$/.test(text) || Number.isNaN(Number(text))) return this.#classes(model, (slot) => values[slot]);
      if (distinct.size <= CLASSES.length) distinct.add(text);
    }
    return distinct.size > CLASSES.length ? ramp(model, Float64Array.from(values, Number)) : this.#classes(model, (slot) => values[slot]);
  }

  /** @param {Model} model */
  #column(model) {
    const key = this.by.slice("attrs.".length);
    /** @type {Map<string, string | undefined>} */
    const known = new Map();
    model.attrs.forEach((json, slot) => {
      if (this.#read[slot] === json) return;
      const value = known.has(json) ? known.get(json) : attributes(json).find(([name]) => name === key)?.[1];
      if (known.size < 1000) known.set(json, value);
      [this.#read[slot], this.#values[slot]] = [json, value];
    });
    return this.#values;
  }

  /**
   * @param {Model} model
   * @param {(slot: number) => string | undefined} classOf
   * @returns {Coloring}
   */
  #classes(model, classOf) {
    /** @type {Map<string, {count: number}>} */
    const sizes = new Map();
    const { states } = model.layout;
    let rest = 0;
    for (let slot = 0; slot < model.size; slot++) {
      if (states[slot] === 0) continue;
      rest++;
      const label = classOf(slot);
      const size = label === undefined ? undefined : sizes.get(label);
      if (size) size.count++;
      else if (label !== undefined && sizes.size < 10_000) sizes.set(label, { count: 1 });
    }
    const largest = new Map([...sizes].sort((a, b) => b[1].count - a[1].count).slice(0, CLASSES.length));
    const given = this.#given;
    if (this.by !== "state") for (const label of given.keys()) if (!largest.has(label)) given.delete(label);
    const classes = [...largest].map(([label, { count }]) => {
      const color = given.get(label) ?? CLASSES.find((free) => ![...given.values()].includes(free)) ?? OTHER;
      given.set(label, color);
      rest -= count;
      return { label, color, count };
    });
    classes.sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
    if (rest > 0) classes.push({ label: sizes.size > largest.size ? "(other)" : "(none)", color: OTHER, count: rest });
    const colorOf = (/** @type {number} */ slot) => {
      const label = classOf(slot);
      return (label !== undefined && given.get(label)) || OTHER;
    };
    return { classes, ticks: [], colorOf };
  }
}

/**
 * Spreads the ramp over the quartiles, since degrees and the like have long tails.
 * @param {Model} model
 * @param {ArrayLike<number>} values
 * @returns {Coloring}
 */
function ramp(model, values) {
  const { states } = model.layout;
  const sorted = Float64Array.from(values)
    .filter((v, slot) => states[slot] > 0 && Number.isFinite(v))
    .sort();
  const ticks = sorted.length === 0 ? [] : [0, 1, 2, 3, 4].map((k) => sorted[Math.round((k / 4) * (sorted.length - 1))]);
  const colorOf = (/** @type {number} */ slot) => {
    const v = values[slot];
    let k = 0;
    while (k < 3 && v > ticks[k + 1]) k++;
    const within = (v - ticks[k]) / (ticks[k + 1] - ticks[k] || 1);
    return SHADES[Math.min(255, Math.floor(64 * (k + within)))] ?? OTHER;
  };
  return { classes: [], ticks, colorOf };
}
