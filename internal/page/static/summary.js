// What sets some nodes apart from the whole map.

/** @import {Column, Columns} from "./columns.js" */
/** @import {Model} from "./model.js" */
import { fold, textOf } from "./text.js";

/**
 * @typedef {{label: string, here: number, overall: number}} Share of the selection, and of the map
 * @typedef {{low: number, median: number, high: number, bins: number[]}} Spread quartiles, and the share in each bin
 * @typedef {object} Finding
 * @property {string} title
 * @property {number} contrast from 0, if the selection is like the map, to 1
 * @property {Share[]} [shares]
 * @property {string[]} [words]
 * @property {{here: Spread, overall: Spread, from: number, to: number}} [numbers]
 */

/** How many classes and words of an attribute are told. */
const [MAX_SHARES, MAX_WORDS] = [5, 10];

/** Numbers and words come from evenly spaced samples of these sizes. Classes are counted in full. */
const [NUMBER_SAMPLE, TEXT_SAMPLE] = [20_000, 2000];

const BINS = 24;

/**
 * @param {Int32Array} slots
 * @param {number} most
 */
function sample(slots, most) {
  const size = Math.min(slots.length, most);
  return Int32Array.from({ length: size }, (_, k) => slots[Math.floor((k * slots.length) / size)]);
}

/**
 * How much a class tells: its term in the selection's divergence from the map.
 * @param {Share} share
 */
const telling = ({ here, overall }) => here * Math.log(here / overall);

/**
 * Returns the over-represented classes first, and then the commonest.
 * @param {string} title
 * @param {Share[]} shares
 * @returns {Finding}
 */
function ranked(title, shares) {
  const score = (/** @type {Share} */ share) => Math.max(telling(share), 0);
  const best = shares.sort((a, b) => score(b) - score(a) || b.here - a.here).slice(0, MAX_SHARES);
  const contrast = best.reduce((sum, { here, overall }) => sum + Math.max(here - overall, 0), 0);
  return { title, shares: best, contrast: Math.min(contrast, 1) };
}

/**
 * The elements of a list count one by one.
 * @param {string} title
 * @param {Column} column
 * @param {Int32Array} chosen
 * @param {Int32Array} all
 */
function classes(title, { codes, values }, chosen, all) {
  const [here, overall] = [chosen, all].map((slots) => {
    const counts = new Int32Array(values.length);
    for (let k = 0; k < slots.length; k++) counts[codes[slots[k]]]++;
    return counts;
  });
  /** @type {Map<string, Share>} */
  const shares = new Map();
  values.forEach((value, code) => {
    if (code === 0 || overall[code] === 0) return;
    for (const label of new Set([value].flat().map(textOf))) {
      const share = shares.get(label) ?? { label, here: 0, overall: 0 };
      share.here += here[code];
      share.overall += overall[code];
      shares.set(label, share);
    }
  });
  const present = [...shares.values(), { label: "(no value)", here: here[0], overall: overall[0] }].filter((share) => share.here > 0);
  return ranked(title, present.map(({ label, here, overall }) => ({ label, here: here / chosen.length, overall: overall / all.length })));
}

/**
 * @param {Model} model
 * @param {Int32Array} chosen
 * @param {Int32Array} all
 */
function clusters(model, chosen, all) {
  /** @type {Map<number, number>} */
  const counts = new Map();
  for (let k = 0; k < chosen.length; k++) {
    const id = model.clusterOf(chosen[k]);
    counts.set(id, (counts.get(id) ?? 0) + 1);
  }
  const shares = [...counts].flatMap(([id, n]) => {
    const cluster = model.clusters.get(id);
    return cluster ? [{ label: cluster.name, here: n / chosen.length, overall: Math.max(cluster.size, n) / all.length }] : [];
  });
  return { ...ranked("clusters", shares), contrast: 0 }; // a region always differs by them, which is no news
}

/**
 * @param {string} title
 * @param {Column} column
 * @param {Int32Array} chosen
 * @param {Int32Array} all
 * @returns {Finding}
 */
function numbers(title, column, chosen, all) {
  const [here, overall] = [chosen, all].map((slots) => {
    const values = Float64Array.from(sample(slots, NUMBER_SAMPLE), (slot) => column.numbers[column.codes[slot]]);
    return values.filter((v) => !Number.isNaN(v)).sort();
  });
  if (here.length === 0 || overall.length === 0) return { title, contrast: 0 };
  const at = (/** @type {Float64Array} */ sorted, /** @type {number} */ part) => sorted[Math.round(part * (sorted.length - 1))];
  // The outer bins take the outliers, which would otherwise squeeze all else into one bin.
  const [from, to] = [Math.min(at(overall, 0.01), at(here, 0.25)), Math.max(at(overall, 0.99), at(here, 0.75))];
  const spread = (/** @type {Float64Array} */ sorted) => {
    const bins = new Array(BINS).fill(0);
    for (const v of sorted) bins[Math.max(0, Math.min(BINS - 1, Math.floor((BINS * (v - from)) / (to - from || 1))))] += 1 / sorted.length;
    return { low: at(sorted, 0.25), median: at(sorted, 0.5), high: at(sorted, 0.75), bins };
  };
  const spreads = { here: spread(here), overall: spread(overall), from, to };
  let [ahead, contrast] = [0, 0];
  for (let bin = 0; bin < BINS; bin++) {
    ahead += spreads.here.bins[bin] - spreads.overall.bins[bin];
    contrast = Math.max(contrast, Math.abs(ahead));
  }
  return { title, contrast, numbers: spreads };
}

/**
 * Finds the words that are much more common in the selection's texts than in the map's.
 * @param {string} title
 * @param {Column} column
 * @param {Int32Array} chosen
 * @param {Int32Array} all
 * @returns {Finding}
 */
function words(title, { codes, values }, chosen, all) {
  /** @type {Map<string, string>} how each word was first written */
  const spelling = new Map();
  const [here, overall] = [chosen, all].map((slots) => {
    const some = sample(slots, TEXT_SAMPLE);
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (const slot of some) {
      const written = textOf(values[codes[slot]] ?? "").slice(0, 300).match(/\p{L}[\p{L}\p{M}\p{N}]+/gu) ?? [];
      for (const [word, as] of new Map(written.map((word) => [fold(word), word]))) {
        counts.set(word, (counts.get(word) ?? 0) + 1);
        if (!spelling.has(word)) spelling.set(word, as);
      }
    }
    return { counts, size: some.length };
  });
  const shares = [...here.counts].flatMap(([word, n]) => {
    // The map's sample can miss a word, but the map has it at least where the selection does.
    const least = Math.max(((n / here.size) * chosen.length) / all.length, 1 / overall.size);
    const share = { label: spelling.get(word) ?? word, here: n / here.size, overall: Math.max((overall.counts.get(word) ?? 0) / overall.size, least) };
    const lift = /^\p{Ll}{2,4}$/u.test(share.label) ? 4 : 2; // short words, such as "of" and "with", need more
    const enough = Math.min(lift, 0.9 * (all.length / chosen.length)); // a large selection cannot differ as much
    return n >= Math.max(2, here.size / 200) && share.here >= Math.max(enough, 1.2) * share.overall ? [share] : [];
  });
  const best = shares.sort((a, b) => telling(b) - telling(a)).slice(0, MAX_WORDS);
  return { title, contrast: best[0]?.here ?? 0, words: best.map(({ label }) => label) };
}

/**
 * Compares some nodes with all, and returns what differs most first.
 * @param {Columns} columns
 * @param {Int32Array} chosen
 */
export function summarize(columns, chosen) {
  const { model } = columns;
  const { states } = model.layout;
  const slots = new Int32Array(model.size);
  let n = 0;
  for (let slot = 0; slot < model.size; slot++) if (states[slot] > 0) slots[n++] = slot;
  const all = slots.subarray(0, n);

  const findings = columns.atHand().flatMap((key) => {
    const column = columns.column(key);
    const identifies = /(^|[_ -])(id|ID|Id)$|[a-z]I[dD]$/.test(key) && column.distinct > column.filled / 2;
    if (identifies || !chosen.some((slot) => column.codes[slot] > 0)) return [];
    if (column.measures && column.numeric.values > 12) return [numbers(key, column, chosen, all)];
    const tags = Array.isArray(column.values[column.codes[chosen[0]]]);
    const repeats = column.distinct <= Math.max(12, column.filled / 3);
    return [(tags || repeats) && column.distinct <= 50_000 ? classes(key, column, chosen, all) : words(key, column, chosen, all)];
  });
  findings.push(clusters(model, chosen, all));
  return findings.filter((finding) => finding.numbers || finding.shares?.length || finding.words?.length).sort((a, b) => b.contrast - a.contrast);
}
