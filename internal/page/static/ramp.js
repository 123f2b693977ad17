// Colouring by a number.

/** @import {Coloring, Entry} from "./colors.js" */
/** @import {Columns} from "./columns.js" */
import { MISSING, shade } from "./colors.js";
import { keyOf, numbersBy } from "./picks.js";
import { writer } from "./text.js";

const STRETCHES = 5;

/** Ticks come from about this many values. */
const SAMPLE = 20_000;

/**
 * Returns rising ticks from the least value to the greatest, with about equally many values between each two,
 * since degrees and the like have long tails. A value that most nodes share takes up one tick only.
 * @param {Float64Array} sample sorted
 * @param {number} least
 * @param {number} greatest
 */
function ticksOf(sample, least, greatest) {
  const ticks = [least];
  let rest = sample.filter((v) => v > least && v < greatest);
  for (let left = STRETCHES; left > 1 && rest.length > 0; left--) {
    const tick = rest[Math.floor(rest.length / left)];
    ticks.push(tick);
    rest = rest.filter((v) => v > tick);
  }
  return [...ticks, greatest];
}

/**
 * Returns the value that a third of a sample or more has, or NaN.
 * @param {Float64Array} sample sorted
 */
function commonIn(sample) {
  const run = Math.ceil(sample.length / 3);
  return sample.find((v, k) => v === sample[k + run]) ?? NaN;
}

/**
 * Spreads the ramp over some numbers. The legend has the ranges between ticks, the greatest first,
 * each by the values that it really has. A very common value has an entry of its own.
 * @param {Columns} columns
 * @param {string} by a measure, or "attrs." and an attribute
 * @returns {Coloring}
 */
export function ramp(columns, by) {
  const { model } = columns;
  const { states } = model.layout;
  const numberOf = numbersBy(columns, by);
  const values = new Float64Array(model.size);
  let [n, least, greatest] = [0, Infinity, -Infinity];
  for (let slot = 0; slot < model.size; slot++) {
    const v = states[slot] > 0 ? numberOf(slot) : NaN;
    if (!Number.isFinite(v)) continue;
    values[n++] = v;
    if (v < least) least = v;
    if (v > greatest) greatest = v;
  }
  if (n === 0) return { colorOf: () => MISSING, entries: [] };
  const size = Math.min(n, SAMPLE);
  const sample = Float64Array.from({ length: size }, (_, k) => values[Math.floor((k * n) / size)]).sort();
  const ticks = ticksOf(sample, least, greatest);
  const common = commonIn(sample);

  const stretchOf = (/** @type {number} */ v) => {
    let k = 0;
    while (k < ticks.length - 2 && v > ticks[k + 1]) k++;
    return k;
  };
  const colorFor = (/** @type {number} */ v) => {
    const k = stretchOf(v);
    return shade((k + (v - ticks[k]) / (ticks[k + 1] - ticks[k] || 1)) / (ticks.length - 1));
  };

  // The common value cuts its stretch in three.
  const ranges = Array.from({ length: ticks.length + 1 }, () => ({ low: Infinity, high: -Infinity, count: 0 }));
  for (let k = 0; k < n; k++) {
    const v = values[k];
    const range = ranges[stretchOf(v) + (v > common ? 2 : v === common ? 1 : 0)];
    range.count++;
    if (v < range.low) range.low = v;
    if (v > range.high) range.high = v;
  }
  const filled = ranges.filter(({ count }) => count > 0).reverse();
  const write = writer(filled.length > 1 ? filled.map(({ high }) => high).concat(least) : [least, greatest]);
  /** @type {Entry[]} */
  const entries = filled.map(({ low, high, count }) => ({
    key: keyOf("range", by, low, high),
    label: write(low) === write(high) ? write(low) : `${write(low)} to ${write(high)}`,
    colors: [colorFor(high), colorFor(low)],
    count,
  }));
  const colorOf = (/** @type {number} */ slot) => {
    const v = numberOf(slot);
    return Number.isFinite(v) ? colorFor(v) : MISSING;
  };
  return { colorOf, entries };
}
