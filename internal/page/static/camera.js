// Where the map is looked at from. The projection is parallel, so it is one affine map.

/** @import {Model} from "./model.js" */

export class Camera {
  centre = [0, 0, 0];
  /** Pixels per unit of the map. */
  scale = 1;
  yaw = 0.5;
  pitch = 0.35;
  solid = false;
  width = 1;
  height = 1;
  /** Whether it keeps the whole map in view, until the user takes over. */
  following = true;
  /** @type {{centre: number[], scale: number} | undefined} */
  goal;
  /** The scale at which the whole map fits; 0 before it has a node. */
  fitted = 0;

  /** The directions, on the map, of right, up and toward the viewer. */
  axes() {
    const [yaw, pitch] = this.solid ? [this.yaw, this.pitch] : [0, 0];
    const [sy, cy, sp, cp] = [Math.sin(yaw), Math.cos(yaw), Math.sin(pitch), Math.cos(pitch)];
    return [
      [cy, 0, -sy],
      [-sp * sy, cp, -sp * cy],
      [cp * sy, sp, cp * cy],
    ];
  }

  /**
   * Calls visit with the pixel of each node that is on the screen, until it returns true.
   * @param {Model} model
   * @param {(slot: number, x: number, y: number) => boolean | void} visit
   */
  each(model, visit) {
    const [[rx, ry, rz], [ux, uy, uz]] = this.axes();
    const { scale, width, height } = this;
    const [cx, cy, cz] = this.centre;
    const { shown, size } = model;
    const { states } = model.layout;
    for (let slot = 0; slot < size; slot++) {
      const dx = shown[3 * slot] - cx;
      const dy = shown[3 * slot + 1] - cy;
      const dz = shown[3 * slot + 2] - cz;
      const x = width / 2 + scale * (dx * rx + dy * ry + dz * rz);
      const y = height / 2 - scale * (dx * ux + dy * uy + dz * uz);
      if (states[slot] > 0 && x >= 0 && x <= width && y >= 0 && y <= height && visit(slot, x, y)) return;
    }
  }

  /**
   * @param {Model} model
   * @param {number} slot
   * @returns {[number, number]}
   */
  pixel(model, slot) {
    const [x, y] = this.axes().map((axis) => axis.reduce((sum, v, c) => sum + v * (model.shown[3 * slot + c] - this.centre[c]), 0));
    return [this.width / 2 + this.scale * x, this.height / 2 - this.scale * y];
  }

  /**
   * Returns the slot of the node nearest to a pixel and within reach of it, or −1.
   * @param {Model} model
   * @param {number} px
   * @param {number} py
   * @param {number} reach
   */
  pick(model, px, py, reach) {
    let [best, least] = [-1, reach * reach];
    this.each(model, (slot, x, y) => {
      const squared = (x - px) * (x - px) + (y - py) * (y - py);
      if (squared <= least) [best, least] = [slot, squared];
    });
    return best;
  }

  #takeOver() {
    this.following = false;
    this.goal = undefined;
  }

  /**
   * @param {number} dx pixels
   * @param {number} dy
   */
  pan(dx, dy) {
    const [right, up] = this.axes();
    this.centre = this.centre.map((v, c) => v + (dy * up[c] - dx * right[c]) / this.scale);
    this.#takeOver();
  }

  /**
   * @param {number} dx pixels
   * @param {number} dy
   */
  orbit(dx, dy) {
    this.yaw -= dx / 200;
    this.pitch = Math.min(Math.max(this.pitch + dy / 200, -Math.PI / 2), Math.PI / 2);
  }

  /**
   * Zooms about a pixel.
   * @param {number} factor
   */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    if (this.fitted > 0) this.scale = Math.min(Math.max(this.scale * factor, this.fitted / 20), this.fitted * 1e5);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  /**
   * @param {Model} model
   * @param {number} slot
   */
  visit(model, slot) {
    this.following = false;
    const closer = this.fitted * Math.max(1, Math.sqrt(model.size / 2000));
    this.goal = { centre: [...model.layout.coords.subarray(3 * slot, 3 * slot + 3)], scale: Math.max(this.scale, closer) };
  }

  /**
   * Measures the map, and heads for a view of all of it if it is following.
   * @param {Model} model
   */
  fit(model) {
    const { coords, states, dim } = model.layout;
    const [low, high] = [Array(3).fill(Infinity), Array(3).fill(-Infinity)];
    for (let slot = 0; slot < model.size; slot++) {
      for (let c = 0; c < 3 && states[slot] > 0; c++) {
        const v = coords[3 * slot + c];
        if (v < low[c]) low[c] = v;
        if (v > high[c]) high[c] = v;
      }
    }
    this.solid = dim >= 3;
    if (low[0] > high[0]) {
      this.fitted = 0;
      return;
    }
    const spans = low.map((v, c) => high[c] - v);
    const [across, down] = this.solid ? Array(2).fill(0.8 * Math.hypot(...spans)) : spans;
    const first = this.fitted === 0;
    const scale = 0.9 * Math.min(this.width / across, this.height / down);
    this.fitted = scale > 0 && Number.isFinite(scale) ? scale : 100;
    const goal = { centre: low.map((v, c) => (v + high[c]) / 2), scale: this.fitted };
    // Small changes of the outline would make the whole picture tremble.
    const off = Math.hypot(...goal.centre.map((v, c) => v - this.centre[c])) * this.scale;
    if (first) Object.assign(this, goal);
    else if (this.following && (off > 0.04 * this.height || Math.abs(Math.log(goal.scale / this.scale)) > 0.07)) this.goal = goal;
  }

  /**
   * Moves toward the goal, and reports whether there is one.
   * @param {number} elapsed milliseconds
   */
  glide(elapsed) {
    const { goal } = this;
    if (!goal) return false;
    const step = 1 - Math.exp(-elapsed / 200);
    const way = goal.centre.map((v, c) => v - this.centre[c]);
    this.centre = this.centre.map((v, c) => v + step * way[c]);
    this.scale *= (goal.scale / this.scale) ** step;
    if (Math.hypot(...way) * this.scale < 0.5 && Math.abs(goal.scale / this.scale - 1) < 0.002) this.goal = undefined;
    return true;
  }
}
