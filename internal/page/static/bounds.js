// How far some nodes reach on the map.

/** @import {Model} from "./model.js" */

/** The most nodes from which the bulk is estimated. */
const SAMPLE = 5000;

/** Up to this share of the nodes, on each side of each axis, can be outliers. */
const OUTLYING = 0.01;

/** Among fewer nodes, none is an outlier. */
const FEW = 30;

/** The most outliers that are listed. */
const MAX_STRAYS = 200;

/**
 * @typedef {object} Bounds
 * @property {number[]} centre
 * @property {number[]} spans by axis
 * @property {number} radius of a ball around the centre
 * @property {number[]} strays some of the slots that were left out
 */

/**
 * Measures some nodes, or all, without the few that lie far from the rest. Returns undefined for no node.
 * @param {Model} model
 * @param {ArrayLike<number>} [slots]
 * @returns {Bounds | undefined}
 */
export function bounds(model, slots) {
  const { coords, states } = model.layout;
  const given = slots ? slots.length : model.size;
  const present = new Int32Array(given);
  let size = 0;
  for (let k = 0; k < given; k++) {
    const slot = slots ? slots[k] : k;
    if (states[slot] > 0) present[size++] = slot;
  }
  if (size === 0) return undefined;

  const fence = fences(coords, present.subarray(0, size));
  const low = [Infinity, Infinity, Infinity];
  const high = [-Infinity, -Infinity, -Infinity];
  const strays = [];
  let kept = 0;
  for (let k = 0; k < size; k++) {
    const slot = present[k];
    let inside = true;
    for (let c = 0; c < 3; c++) inside &&= coords[3 * slot + c] >= fence.low[c] && coords[3 * slot + c] <= fence.high[c];
    if (!inside) {
      if (strays.length < MAX_STRAYS) strays.push(slot);
      continue;
    }
    present[kept++] = slot;
    for (let c = 0; c < 3; c++) {
      const v = coords[3 * slot + c];
      if (v < low[c]) low[c] = v;
      if (v > high[c]) high[c] = v;
    }
  }
  if (kept === 0) return undefined;

  const centre = low.map((v, c) => (v + high[c]) / 2);
  let squared = 0;
  for (let k = 0; k < kept; k++) squared = Math.max(squared, apart(coords, present[k], centre));
  return { centre, spans: low.map((v, c) => high[c] - v), radius: Math.sqrt(squared), strays };
}

/**
 * Returns the box beyond which a node is an outlier: that of the bulk, with a margin of half its longest side.
 * @param {Float32Array} coords
 * @param {Int32Array} slots
 */
function fences(coords, slots) {
  const size = Math.min(slots.length, SAMPLE);
  const trimmed = size < FEW ? 0 : Math.max(2, Math.floor(OUTLYING * size));
  const axes = [0, 1, 2].map((c) => Float32Array.from({ length: size }, (_, k) => coords[3 * slots[Math.floor((k * slots.length) / size)] + c]).sort());
  const low = axes.map((sorted) => sorted[trimmed]);
  const high = axes.map((sorted) => sorted[size - 1 - trimmed]);
  const longest = Math.max(...low.map((v, c) => high[c] - v));
  const margin = longest > 0 ? longest / 2 : Infinity;
  return { low: low.map((v) => v - margin), high: high.map((v) => v + margin) };
}

/**
 * Returns the squared distance of a node from a point.
 * @param {Float32Array} coords
 * @param {number} slot
 * @param {ArrayLike<number>} point
 */
export function apart(coords, slot, point) {
  const dx = coords[3 * slot] - point[0];
  const dy = coords[3 * slot + 1] - point[1];
  const dz = coords[3 * slot + 2] - point[2];
  return dx * dx + dy * dy + dz * dz;
}
