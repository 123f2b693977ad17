// The nodes that are on the screen, with their pixels, and which of them a pointer means.

/** @import {Camera} from "./camera.js" */
/** @import {Model} from "./model.js" */

/** @typedef {{x: number, y: number}} Point */

/** The opacity in the scene's colours of a node that is not dimmed. */
export const LIT = 255;

/** A dimmed node has this share of its colour, and the ground's for the rest. Mere transparency would add up in a crowd. */
export const FADED = 0.17;

export class Screen {
  /** How much of slots, xs and ys is in use. The slots ascend. */
  size = 0;
  slots = new Int32Array(0);
  xs = new Float32Array(0);
  ys = new Float32Array(0);
  /** How many of them are not dimmed. */
  lit = 0;
  /** Rises with each projection. */
  revision = 0;
  /** @type {Uint8Array} */
  #colors = new Uint8Array(0);

  /**
   * @param {Camera} camera
   * @param {Model} model
   * @param {Uint8Array} colors
   */
  project(camera, model, colors) {
    const { states } = model.layout;
    if (this.slots.length < states.length) {
      this.slots = new Int32Array(states.length);
      this.xs = new Float32Array(states.length);
      this.ys = new Float32Array(states.length);
    }
    const [[rx, ry, rz], [ux, uy, uz]] = camera.axes();
    const { scale, width, height } = camera;
    const [cx, cy, cz] = camera.centre;
    const { shown } = model;
    const { slots, xs, ys } = this;
    let size = 0;
    let lit = 0;
    for (let slot = 0, end = model.size; slot < end; slot++) {
      const dx = shown[3 * slot] - cx;
      const dy = shown[3 * slot + 1] - cy;
      const dz = shown[3 * slot + 2] - cz;
      const x = width / 2 + scale * (dx * rx + dy * ry + dz * rz);
      const y = height / 2 - scale * (dx * ux + dy * uy + dz * uz);
      if (!(states[slot] > 0 && x >= 0 && x < width && y >= 0 && y < height)) continue;
      slots[size] = slot;
      xs[size] = x;
      ys[size] = y;
      size++;
      if (colors[4 * slot + 3] === LIT) lit++;
    }
    this.size = size;
    this.lit = lit;
    this.revision++;
    this.#colors = colors;
  }

  /** @param {number} slot */
  has(slot) {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.slots[middle] < slot) low = middle + 1;
      else high = middle;
    }
    return low < this.size && this.slots[low] === slot;
  }

  /** @param {number} slot */
  isLit(slot) {
    return this.#colors[4 * slot + 3] === LIT;
  }

  /**
   * Returns the slot of the nearest node within reach of a pixel, or −1. Any lit node goes before a dimmed one.
   * @param {Point} at
   * @param {number} reach
   */
  pick({ x, y }, reach) {
    const { slots, xs, ys, size } = this;
    const lit = { slot: -1, squared: Infinity };
    const dimmed = { slot: -1, squared: Infinity };
    for (let k = 0; k < size; k++) {
      const squared = (xs[k] - x) * (xs[k] - x) + (ys[k] - y) * (ys[k] - y);
      if (squared > reach * reach) continue;
      const best = this.isLit(slots[k]) ? lit : dimmed;
      if (squared > best.squared) continue;
      best.slot = slots[k];
      best.squared = squared;
    }
    return lit.slot >= 0 ? lit.slot : dimmed.slot;
  }

  /**
   * Returns the slots that an outline winds around. Each node is compared only with the sides that cross its row of pixels.
   * @param {Point[]} outline its last point is joined to its first
   * @param {number} height of the screen
   */
  within(outline, height) {
    /** @type {{from: Point, to: Point}[][]} */
    const rows = Array.from({ length: height + 1 }, () => []);
    outline.forEach((from, k) => {
      const to = outline[(k + 1) % outline.length];
      const last = Math.min(Math.max(from.y, to.y), height);
      for (let row = Math.max(Math.floor(Math.min(from.y, to.y)), 0); row <= last; row++) rows[row].push({ from, to });
    });
    const { slots, xs, ys, size } = this;
    const found = new Int32Array(size);
    let count = 0;
    for (let k = 0; k < size; k++) {
      const y = ys[k];
      let winding = 0;
      for (const { from, to } of rows[Math.floor(y)]) {
        const crosses = from.y <= y !== to.y <= y;
        if (crosses && xs[k] < from.x + ((y - from.y) * (to.x - from.x)) / (to.y - from.y)) winding += to.y > from.y ? 1 : -1;
      }
      if (winding !== 0) found[count++] = slots[k];
    }
    return found.slice(0, count);
  }
}
