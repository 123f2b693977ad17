// Colours for clusters, of which there are more than colours. The method is that of internal/files/picture.

/** @import {RGB} from "./colors.js" */
/** @import {Model} from "./model.js" */
import { CLASSES } from "./colors.js";

/** The cells along a side of the map, by which clusters are found to be near each other. */
const SIDE = 96;

/** How many cells away a colour is still seen. */
const REACH = 16;

/** How many members stand for where a cluster is, and how many for all clusters together. */
const [SAMPLE, ALL_SAMPLES] = [64, 20_000];

/**
 * Returns the cells of a sample of each cluster's members.
 * @param {Model} model
 * @param {{id: number, size: number}[]} clusters
 */
function cellsOf(model, clusters) {
  const { coords, states } = model.layout;
  const each = Math.min(SAMPLE, Math.ceil(ALL_SAMPLES / clusters.length));
  const samples = new Map(clusters.map(({ id, size }) => [id, { step: Math.ceil(size / each) || 1, seen: 0, slots: /** @type {number[]} */ ([]) }]));
  const [low, high] = [[Infinity, Infinity], [-Infinity, -Infinity]];
  for (let slot = 0; slot < model.size; slot++) {
    const sample = states[slot] > 0 ? samples.get(model.clusterOf(slot)) : undefined;
    if (!sample || sample.seen++ % sample.step > 0) continue;
    sample.slots.push(slot);
    for (const c of [0, 1]) {
      low[c] = Math.min(low[c], coords[3 * slot + c]);
      high[c] = Math.max(high[c], coords[3 * slot + c]);
    }
  }
  const scale = (SIDE - 1) / (Math.max(high[0] - low[0], high[1] - low[1]) || 1);
  const along = (/** @type {number} */ slot, /** @type {number} */ c) => Math.floor((coords[3 * slot + c] - low[c]) * scale);
  return new Map([...samples].map(([id, { slots }]) => [id, slots.map((slot) => along(slot, 1) * SIDE + along(slot, 0))]));
}

/**
 * Notes that a colour is seen from some cells, and ever less from those around them.
 * @param {Float32Array} seen
 * @param {number[]} cells
 */
function radiate(seen, cells) {
  for (const cell of new Set(cells)) {
    const [row, column] = [Math.floor(cell / SIDE), cell % SIDE];
    for (let y = Math.max(row - REACH, 0); y < Math.min(row + REACH + 1, SIDE); y++) {
      for (let x = Math.max(column - REACH, 0); x < Math.min(column + REACH + 1, SIDE); x++) {
        seen[y * SIDE + x] += 1 / (1 + (y - row) ** 2 + (x - column) ** 2);
      }
    }
  }
}

/** A cluster keeps its colour. A new one takes a colour that is free, or else the one least seen around it. */
export class ClusterColors {
  /** @type {Map<number, number>} by id, an index into CLASSES */
  #given = new Map();

  /**
   * Returns the colours of the clusters shown, and of their parts, by id.
   * @param {Model} model
   */
  of(model) {
    const clusters = [...model.clusters.values()].filter(({ parent }) => !parent);
    if (clusters.some(({ id }) => !this.#given.has(id))) this.#give(cellsOf(model, clusters));
    /** @type {Map<number, RGB>} */
    const colors = new Map();
    for (const { id, parent } of model.clusters.values()) colors.set(id, CLASSES[this.#given.get(parent || id) ?? 0]);
    return colors;
  }

  /** @param {Map<number, number[]>} clusters each one's cells, the largest first */
  #give(clusters) {
    const seen = CLASSES.map(() => new Float32Array(SIDE * SIDE));
    const free = new Set(CLASSES.keys());
    const note = (/** @type {number} */ color, /** @type {number[]} */ cells) => {
      radiate(seen[color], cells);
      free.delete(color);
    };
    for (const [id, cells] of clusters) {
      const color = this.#given.get(id);
      if (color !== undefined) note(color, cells);
    }
    for (const [id, cells] of clusters) {
      if (this.#given.has(id)) continue;
      let [best, least] = [0, Infinity];
      for (let step = 0; step < CLASSES.length; step++) {
        // The search starts from the id, so that a cluster tends to have the same colour after a reload.
        const color = (id + CLASSES.length - 1 + step) % CLASSES.length;
        if (free.size > 0 && !free.has(color)) continue;
        const clash = cells.reduce((sum, cell) => sum + seen[color][cell], 0);
        if (clash < least) [best, least] = [color, clash];
      }
      this.#given.set(id, best);
      note(best, cells);
    }
  }
}
