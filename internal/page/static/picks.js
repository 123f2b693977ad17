// The sets of nodes that can be selected. Each has a key from which it can be made again, as it is for a link.

/** @import {Columns} from "./columns.js" */
/** @import {Model} from "./model.js" */
import { Matching } from "./matching.js";
import { STATES } from "./model.js";
import { writer } from "./text.js";

/**
 * @typedef {() => (slot: number) => boolean} Rule gives a test of nodes, which is good until the map changes
 * @typedef {{key: string, label: string, rule: Rule, by?: string}} Pick by is the measure that it goes by, if any
 */

/** @type {Rule} */
const NOBODY = () => () => false;

/**
 * Returns a key such as "cluster:3" or "value:attrs.kind:film".
 * @param {keyof typeof KINDS} kind
 * @param {...(string | number)} terms
 */
export const keyOf = (kind, ...terms) => [kind, ...terms.map((term) => String(term).replace(/[%:]/g, encodeURIComponent))].join(":");

/**
 * Returns the kind and the terms of a key.
 * @param {string} key
 */
export const termsOf = (key) => key.split(":").map((term) => term.replace(/%25|%3A/gi, decodeURIComponent));

/** @param {string} by a measure, or "attrs." and an attribute */
const bare = (by) => by.replace(/^attrs\./, "");

/**
 * Returns each node's number, or NaN, until the map changes.
 * @param {Columns} columns
 * @param {string} by novelty, degree, distortion, or "attrs." and an attribute
 * @returns {(slot: number) => number}
 */
export function numbersBy(columns, by) {
  if (by.startsWith("attrs.")) {
    const { numbers, codes } = columns.column(bare(by));
    return (slot) => numbers[codes[slot]];
  }
  const { layout, measures } = columns.model;
  const values = (by === "novelty" ? layout.novelty : measures[by]) ?? [];
  return (slot) => (slot < values.length ? values[slot] : NaN);
}

/**
 * Reports whether something is a measure that is fetched apart from the map, and has not come yet.
 * @param {Model} model
 * @param {string} by
 */
export const awaits = (model, by) => (by === "degree" || by === "distortion") && model.size > 0 && !model.measures[by];

/**
 * Makes a pick from the terms of its key, which a user may have mistyped. All but a region follow the map.
 * @satisfies {Record<string, (columns: Columns, ...terms: string[]) => Omit<Pick, "key">>}
 */
const KINDS = {
  cluster: ({ model }, id = "") => ofCluster(model, Number(id)),
  novel: ({ model }) => ({ label: "novel nodes", rule: () => (slot) => model.isNovel(slot) }),
  state: ({ model }, state = "") => ({
    label: `state: ${state}`,
    rule() {
      const { states } = model.layout;
      return (slot) => STATES[states[slot]] === state;
    },
  }),
  value: (columns, by = "", text = "") => ({ label: `${bare(by)}: ${text.trim() || "empty text"}`, rule: byCode(columns, by, [text], true) }),
  others: (columns, by = "", ...texts) => ({ label: `${bare(by)}: other values`, rule: byCode(columns, by, texts, false) }),
  words: (columns, by = "") => ({
    label: `${bare(by)}: not a number`,
    rule() {
      const { codes, numbers } = columns.column(bare(by));
      return (slot) => codes[slot] > 0 && Number.isNaN(numbers[codes[slot]]);
    },
  }),
  missing: (columns, by = "") => ({
    by,
    label: `${bare(by)}: no value`,
    rule() {
      const numberOf = numbersBy(columns, by);
      if (!by.startsWith("attrs.")) return (slot) => !Number.isFinite(numberOf(slot));
      const { codes } = columns.column(bare(by));
      return (slot) => codes[slot] === 0;
    },
  }),
  range: (columns, by = "", low = "", high = "") => ofRange(columns, by, Number(low), Number(high)),
  search: (columns, text = "") => ofSearch(columns, text),
  region: () => ({ label: "region (lost: links do not keep one)", rule: NOBODY }),
};

/**
 * Returns the pick that a key stands for. A region's comes back empty, since its key does not hold its nodes.
 * @param {Columns} columns
 * @param {string} key
 * @returns {Pick}
 */
export function pickOf(columns, key) {
  const [kind, ...terms] = termsOf(key);
  if (!Object.hasOwn(KINDS, kind)) return { key, label: `${key} (not understood)`, rule: NOBODY };
  /** @type {(columns: Columns, ...terms: string[]) => Omit<Pick, "key">} */
  const make = KINDS[/** @type {keyof typeof KINDS} */ (kind)];
  return Object.assign(make(columns, ...terms), { key }); // a label may be a getter
}

/**
 * Returns the pick of the nodes that are in some slots now. Another node that takes such a slot does not join.
 * @param {Model} model
 * @param {Int32Array} slots
 * @returns {Pick}
 */
export function region(model, slots) {
  const ids = Array.from(slots, (slot) => model.ids[slot]);
  const rule = () => among(model, slots.filter((slot, k) => model.ids[slot] === ids[k]));
  // The key is random, so that a link from another page never means a region of this one.
  return { key: keyOf("region", Math.random().toString(36).slice(2, 8)), label: "region (links do not keep it)", rule };
}

/**
 * @param {Model} model
 * @param {Int32Array} slots
 */
function among(model, slots) {
  const marks = new Uint8Array(model.size);
  for (const slot of slots) marks[slot] = 1;
  return (/** @type {number} */ slot) => marks[slot] === 1;
}

/**
 * Returns a rule for the nodes that have one of some values, or else for those that have another.
 * @param {Columns} columns
 * @param {string} by
 * @param {string[]} texts
 * @param {boolean} within
 * @returns {Rule}
 */
function byCode(columns, by, texts, within) {
  return () => {
    const column = columns.column(bare(by));
    const [named, { codes }] = [texts.map((text) => column.codeOf(text)), column];
    return (slot) => codes[slot] > 0 && named.includes(codes[slot]) === within;
  };
}

/**
 * @param {Model} model
 * @param {number} id of a cluster or a part; 0 for the nodes that are in none
 */
function ofCluster(model, id) {
  let called = id === 0 ? "in no cluster" : `cluster ${id}`;
  return {
    rule() {
      const { groups } = model.layout;
      const own = new Set([id]);
      for (const part of model.clusters.values()) if (id > 0 && part.parent === id) own.add(part.id);
      return (/** @type {number} */ slot) => own.has(groups[slot]);
    },
    get label() {
      called = model.clusters.get(id)?.name || called;
      return id === 0 || model.size === 0 || model.clusters.has(id) ? called : `${called} (gone)`;
    },
  };
}

/**
 * @param {Columns} columns
 * @param {string} by
 * @param {number} low
 * @param {number} high
 */
function ofRange(columns, by, low, high) {
  const ends = [...new Set([low, high])];
  const rule = () => {
    const numberOf = numbersBy(columns, by);
    return (/** @type {number} */ slot) => numberOf(slot) >= low && numberOf(slot) <= high;
  };
  return { by, rule, label: `${bare(by)}: ${ends.map(writer(ends)).join(" to ")}` };
}

/**
 * @param {Columns} columns
 * @param {string} text
 */
function ofSearch(columns, text) {
  const matching = new Matching(text, columns);
  return { label: `found by “${text}”`, rule: () => among(columns.model, matching.find()) };
}
