// Which colour each node has, and the legend that says so.

/** @import {ClusterColors} from "./clustercolors.js" */
/** @import {Coloring, Entry, RGB} from "./colors.js" */
/** @import {Column, Columns} from "./columns.js" */
import { CLASSES, MISSING, OTHER } from "./colors.js";
import { count } from "./dom.js";
import { STATES } from "./model.js";
import { awaits, keyOf, pickOf, termsOf } from "./picks.js";
import { ramp } from "./ramp.js";
import { collate, loosen, textOf } from "./text.js";

/** An attribute with up to so many values can be the default, and integers with so many are classes. */
const FEW = 2 * CLASSES.length;

/**
 * Reports whether an attribute splits most nodes into a few classes.
 * @param {Columns} columns
 * @param {string} key
 */
function serves(columns, key) {
  const { nodes } = columns;
  if ((columns.keys.get(key) ?? 0) < Math.max(nodes / 4, 1)) return false;
  const { distinct } = columns.column(key);
  return distinct > 1 && distinct <= Math.min(FEW, nodes / 2);
}

/**
 * Returns what to colour by unless the user says: an attribute that serves, or else the clusters. A map of texts is about its topics.
 * @param {Columns} columns
 * @param {string} before the last answer, which holds while it serves
 */
export function usualColor(columns, before) {
  const clustered = [...columns.model.clusters.values()].filter(({ parent }) => !parent).length > 1;
  if (clustered && columns.model.textKeys.length > 0) return "cluster";
  if (before.startsWith("attrs.") && serves(columns, before.slice("attrs.".length))) return before;
  const key = columns.atHand().sort().find((key) => serves(columns, key));
  if (key !== undefined) return `attrs.${key}`;
  return clustered ? "cluster" : "state";
}

/**
 * Returns the codes with the greatest counts, the greatest first.
 * @param {Int32Array} counts by code
 * @param {number} limit
 * @param {(code: number) => boolean} wanted
 */
function largest(counts, limit, wanted) {
  /** @type {number[]} */
  let best = [];
  const trim = () => best.sort((a, b) => counts[b] - counts[a]).slice(0, limit);
  let floor = 0;
  for (let code = 1; code < counts.length; code++) {
    if (counts[code] <= floor || !wanted(code) || best.push(code) < 2 * limit) continue;
    best = trim();
    floor = counts[best[limit - 1]];
  }
  return trim();
}

/**
 * Returns the entry of a pick, or none if that has no nodes.
 * @param {Columns} columns
 * @param {string} key
 * @param {string} label
 * @param {RGB} color
 * @returns {Entry[]}
 */
function counted(columns, key, label, color) {
  const { size, layout } = columns.model;
  const test = pickOf(columns, key).rule();
  let nodes = 0;
  for (let slot = 0; slot < size; slot++) if (layout.states[slot] > 0 && test(slot)) nodes++;
  return nodes > 0 ? [{ key, label, colors: [color], count: nodes, aside: color === MISSING }] : [];
}

/** One way of colouring one map. It keeps a class in its colour while the map changes. */
export class Palette {
  /** @type {Map<string, RGB>} by class */
  #given = new Map();
  #columns;

  /**
   * @param {string} choice cluster, novelty, state, degree, distortion, or "attrs." and a key.
   *   "classes:" or "numbers:" before that says how to show the attribute.
   * @param {Columns} columns
   */
  constructor(choice, columns) {
    const [, as, by] = /^(?:(classes|numbers):)?(.*)$/s.exec(choice) ?? [];
    this.choice = choice;
    this.as = as;
    this.by = by;
    /** The attribute, if it is one. */
    this.key = by.startsWith("attrs.") ? by.slice("attrs.".length) : undefined;
    this.#columns = columns;
  }

  /** What its counts still wait for, as a sentence, or "". */
  get pending() {
    const { progress, model } = this.#columns;
    if (this.key !== undefined && progress < 1) return `Counted so far in ${Math.floor(100 * progress)}% of the map.`;
    return awaits(model, this.by) ? `Loading the ${this.by}…` : "";
  }

  /**
   * @param {ClusterColors} clusterColors
   * @param {string[]} picked the keys of the picks that are selected
   * @returns {Coloring & {tints?: Map<number, RGB>}} with the clusters' colours, if it is by those
   */
  coloring(clusterColors, picked) {
    const columns = this.#columns;
    const { model } = columns;
    if (this.key !== undefined) return this.#attribute(columns.column(this.key), picked);
    if (this.by === "cluster") {
      const tints = clusterColors.of(model);
      const { groups } = model.layout;
      const entries = counted(columns, keyOf("cluster", 0), "in no cluster", MISSING);
      return { tints, entries, colorOf: (slot) => tints.get(groups[slot]) ?? MISSING };
    }
    if (this.by === "state") {
      const { states } = model.layout;
      const colors = STATES.map((state) => CLASSES[["solved", "placed", "pinned"].indexOf(state)] ?? MISSING);
      const entries = STATES.flatMap((state, k) => counted(columns, keyOf("state", state), state, colors[k]));
      return { entries, colorOf: (slot) => colors[states[slot]] };
    }
    const { colorOf, entries } = ramp(columns, this.by);
    const novel = this.by === "novelty" ? counted(columns, keyOf("novel"), "novel new nodes", entries[0]?.colors[0] ?? OTHER) : [];
    return { colorOf, entries: [...entries, ...novel, ...this.#missing()] };
  }

  /** Returns the entry of the nodes without a value, once those can be told from the ones that are not read yet. */
  #missing() {
    return this.pending ? [] : counted(this.#columns, keyOf("missing", this.by), "no value", MISSING);
  }

  /**
   * @param {unknown} value
   * @param {number} nodes
   * @param {RGB} color
   * @returns {Entry}
   */
  #classEntry(value, nodes, color) {
    const text = textOf(value);
    return { key: keyOf("value", this.by, text), label: text.trim() || "empty text", aside: text.trim() === "", colors: [color], count: nodes };
  }

  /**
   * @param {Column} column
   * @param {string[]} picked
   * @returns {Coloring}
   */
  #attribute(column, picked) {
    const { model } = this.#columns;
    const { states } = model.layout;
    const { codes } = column;
    const counts = new Int32Array(column.values.length);
    for (let slot = 0; slot < model.size; slot++) if (states[slot] > 0) counts[codes[slot]]++;

    const { values } = column.numeric;
    const small = (/** @type {number} */ n, /** @type {number} */ code) => counts[code] === 0 || Number.isNaN(n) || (Number.isInteger(n) && Math.abs(n) < 100);
    const few = values <= CLASSES.length || (values <= FEW && column.numbers.every(small));
    const asNumbers = values > 0 && (this.as ? this.as === "numbers" : column.measures && !few);
    const coloring = asNumbers ? this.#numbers(column, counts) : this.#classes(column, counts, picked);
    if (counts[0] > 0) coloring.entries.push(...this.#missing());
    if (asNumbers || values > 2) coloring.otherwise = asNumbers ? "classes" : "numbers";
    return coloring;
  }

  /**
   * Words among the numbers, such as "NA", are grey and have entries of their own.
   * @param {Column} column
   * @param {Int32Array} counts
   * @returns {Coloring}
   */
  #numbers(column, counts) {
    const { colorOf, entries } = ramp(this.#columns, this.by);
    const isWord = (/** @type {number} */ code) => code > 0 && Number.isNaN(column.numbers[code]);
    const words = largest(counts, 4, isWord);
    if (words.length < 4) entries.push(...words.map((code) => this.#classEntry(column.values[code], counts[code], OTHER)));
    else entries.push(...counted(this.#columns, keyOf("words", this.by), "not a number", OTHER));
    const { codes } = column;
    return { entries, colorOf: (slot) => (isWord(codes[slot]) ? OTHER : colorOf(slot)) };
  }

  /**
   * The largest classes have a colour each. A further one borrows one while it is selected.
   * @param {Column} column
   * @param {Int32Array} counts
   * @param {string[]} picked
   * @returns {Coloring}
   */
  #classes(column, counts, picked) {
    const given = this.#given;
    const text = (/** @type {number} */ code) => textOf(column.values[code]);
    const top = largest(counts, CLASSES.length, () => true).sort((a, b) => column.numbers[a] - column.numbers[b] || collate(text(a), text(b)));
    const labels = top.map(text);
    for (const label of given.keys()) if (!labels.includes(label)) given.delete(label);
    /** @type {RGB[]} by code */
    const colors = new Array(counts.length).fill(OTHER);
    colors[0] = MISSING;
    const entries = top.map((code) => {
      colors[code] = given.get(text(code)) ?? CLASSES.find((free) => ![...given.values()].includes(free)) ?? OTHER;
      given.set(text(code), colors[code]);
      return this.#classEntry(column.values[code], counts[code], colors[code]);
    });
    const { codes } = column;
    const colorOf = (/** @type {number} */ slot) => colors[codes[slot]];

    const rest = { classes: 0, nodes: 0 };
    for (let code = 1; code < counts.length; code++) {
      if (counts[code] === 0 || colors[code] !== OTHER) continue;
      rest.classes++;
      rest.nodes += counts[code];
    }
    if (rest.classes === 0) return { entries, colorOf };
    const classes = picked.map(termsOf).filter(([kind, by]) => kind === "value" && by === this.by);
    for (const [k, [, , label = ""]] of classes.entries()) {
      const code = column.codeOf(label);
      if (colors[code] === OTHER) colors[code] = CLASSES[k % CLASSES.length];
    }
    const label = `${count(rest.classes)} other ${rest.classes > 1 ? "values" : "value"}`;
    entries.push({ key: keyOf("others", this.by, ...labels), label, aside: true, colors: [OTHER], count: rest.nodes });
    const further = (/** @type {string} */ part, /** @type {number} */ limit) => {
      const loose = loosen(part);
      const found = largest(counts, limit, (code) => !top.includes(code) && (loose === "" || loosen(text(code)).includes(loose)));
      return found.map((code) => this.#classEntry(column.values[code], counts[code], colors[code]));
    };
    return { entries, colorOf, further };
  }
}
