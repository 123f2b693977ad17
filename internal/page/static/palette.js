// Which colour each node has, and the legend that says so.

/** @import {ClusterColors} from "./clustercolors.js" */
/** @import {Coloring, Entry, RGB, Rule} from "./colors.js" */
/** @import {Column, Columns} from "./columns.js" */
/** @import {Model} from "./model.js" */
import { CLASSES, MISSING, OTHER } from "./colors.js";
import { count } from "./dom.js";
import { STATES } from "./model.js";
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
 * Returns the entry of the nodes that pass a rule, or none if there are none.
 * @param {Model} model
 * @param {string} label
 * @param {RGB} color
 * @param {Rule} rule
 * @returns {Entry[]}
 */
function counted(model, label, color, rule) {
  const { states } = model.layout;
  const test = rule();
  let nodes = 0;
  for (let slot = 0; slot < model.size; slot++) if (states[slot] > 0 && test(slot)) nodes++;
  return nodes > 0 ? [{ key: label, label, colors: [color], count: nodes, rule, aside: color === MISSING }] : [];
}

/**
 * @param {Column} column
 * @param {Int32Array} counts
 * @param {number} code
 * @param {RGB} color
 * @returns {Entry}
 */
function classEntry(column, counts, code, color) {
  const value = column.values[code];
  const rule = () => {
    const [wanted, { codes }] = [column.codeOf(value), column];
    return (/** @type {number} */ slot) => codes[slot] === wanted;
  };
  const text = textOf(value);
  return { key: `value ${text}`, label: text.trim() || "empty text", aside: text.trim() === "", colors: [color], count: counts[code], rule };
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

  /**
   * @param {ClusterColors} clusterColors
   * @param {string[]} picked the classes that are selected
   * @returns {Coloring & {tints?: Map<number, RGB>}} with the clusters' colours, if it is by those
   */
  coloring(clusterColors, picked) {
    const { model } = this.#columns;
    if (this.key !== undefined) return this.#attribute(this.#columns.column(this.key), picked);
    if (this.by === "cluster") {
      const tints = clusterColors.of(model);
      const { groups } = model.layout;
      const entries = counted(model, "in no cluster", MISSING, () => (slot) => model.layout.groups[slot] === 0);
      return { tints, entries, colorOf: (slot) => tints.get(groups[slot]) ?? MISSING };
    }
    if (this.by === "state") {
      const { states } = model.layout;
      const colors = STATES.map((state) => CLASSES[["solved", "placed", "pinned"].indexOf(state)] ?? MISSING);
      const entries = STATES.flatMap((state, k) => counted(model, state, colors[k], () => (slot) => model.layout.states[slot] === k));
      return { entries, colorOf: (slot) => colors[states[slot]] };
    }
    const numbers = () => {
      const values = (this.by === "novelty" ? model.layout.novelty : model.measures[this.by]) ?? new Float32Array(0);
      return (/** @type {number} */ slot) => (slot < values.length ? values[slot] : NaN);
    };
    const { colorOf, entries } = ramp(model, numbers);
    const missing = counted(model, "no value", MISSING, () => {
      const numberOf = numbers();
      return (slot) => !Number.isFinite(numberOf(slot));
    });
    const novel = this.by === "novelty" ? counted(model, "novel new nodes", entries[0]?.colors[0] ?? OTHER, () => (slot) => model.isNovel(slot)) : [];
    return { colorOf, entries: [...entries, ...novel, ...missing] };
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
    if (counts[0] > 0) {
      coloring.entries.push({ key: "missing", label: "no value", aside: true, colors: [MISSING], count: counts[0], rule: () => (slot) => column.codes[slot] === 0 });
    }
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
    const { model } = this.#columns;
    const { colorOf, entries } = ramp(model, () => (slot) => column.numbers[column.codes[slot]]);
    const isWord = (/** @type {number} */ code) => code > 0 && Number.isNaN(column.numbers[code]);
    const words = largest(counts, 4, isWord);
    if (words.length < 4) entries.push(...words.map((code) => classEntry(column, counts, code, OTHER)));
    else entries.push(...counted(model, "not a number", OTHER, () => (slot) => isWord(column.codes[slot])));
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
      return classEntry(column, counts, code, colors[code]);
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
    for (const [k, label] of picked.entries()) {
      const code = column.codeOf(label);
      if (colors[code] === OTHER) colors[code] = CLASSES[k % CLASSES.length];
    }
    const others = () => {
      const own = new Set([0, ...labels.map((label) => column.codeOf(label))]);
      return (/** @type {number} */ slot) => !own.has(column.codes[slot]);
    };
    entries.push({ key: "others", label: `${count(rest.classes)} other ${rest.classes > 1 ? "values" : "value"}`, aside: true, colors: [OTHER], count: rest.nodes, rule: others });
    const further = (/** @type {string} */ part, /** @type {number} */ limit) => {
      const loose = loosen(part);
      const found = largest(counts, limit, (code) => !top.includes(code) && (loose === "" || loosen(text(code)).includes(loose)));
      return found.map((code) => classEntry(column, counts, code, colors[code]));
    };
    return { entries, colorOf, further };
  }
}
