// Where the map is looked at from. The projection is parallel, so it is one affine map.

/** @import {Bounds} from "./bounds.js" */
/** @import {Model} from "./model.js" */
import { bounds } from "./bounds.js";

/** The time, in milliseconds, in which a flight covers 63% of its way. */
const FLIGHT = matchMedia("(prefers-reduced-motion: reduce)").matches ? 1 : 200;

/** The angles from which a map of three dimensions is first seen. */
const [YAW, PITCH] = [0.5, 0.35];

/** How far the user can zoom out and in, beside the view of the whole map. */
const [FARTHEST, CLOSEST] = [1 / 20, 1e5];

export class Camera {
  /** The point of the map in the middle of the canvas. */
  centre = [0, 0, 0];
  /** Pixels per unit of the map. */
  scale = 1;
  yaw = YAW;
  pitch = PITCH;
  solid = false;
  width = 1;
  height = 1;
  /** The pixels of the canvas that a card covers. Flights end in the middle of what is left. */
  inset = { right: 0, bottom: 0 };
  /** Whether it keeps the whole map in view, until the user takes over. */
  following = true;
  /** @type {{centre: number[], scale: () => number} | undefined} The scale is asked for on the way, since a card may open meanwhile. */
  goal;
  /** The scale at which the whole map fits the canvas; 0 before it has a node. */
  fitted = 0;
  /** @type {number[]} outliers that the view of the whole map leaves out */
  strays = [];
  /** Is called after the user has moved it. */
  onMove = () => {};
  /** Is called when a flight starts, which needs frames. */
  onFlight = () => {};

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
   * Returns a function that gives the pixel of a slot, for as long as the camera stands still.
   * @param {Model} model
   * @returns {(slot: number) => [number, number]}
   */
  projection({ shown }) {
    const [right, up] = this.axes();
    const { centre, scale, width, height } = this;
    return (slot) => {
      const dx = shown[3 * slot] - centre[0];
      const dy = shown[3 * slot + 1] - centre[1];
      const dz = shown[3 * slot + 2] - centre[2];
      return [width / 2 + scale * (dx * right[0] + dy * right[1] + dz * right[2]), height / 2 - scale * (dx * up[0] + dy * up[1] + dz * up[2])];
    };
  }

  /**
   * @param {Model} model
   * @param {number} slot
   */
  pixel(model, slot) {
    return this.projection(model)(slot);
  }

  /** The size of what no card covers. */
  free() {
    return { width: Math.max(this.width - this.inset.right, this.width / 5), height: Math.max(this.height - this.inset.bottom, this.height / 5) };
  }

  /**
   * Returns the centre that moves the picture of a point, from the middle of the canvas, by some pixels.
   * @param {number[]} point
   * @param {number} dx
   * @param {number} dy
   * @param {number} scale
   */
  #shifted(point, dx, dy, scale) {
    const [right, up] = this.axes();
    return point.map((v, c) => v + (dy * up[c] - dx * right[c]) / scale);
  }

  /** Where it will come to rest. */
  #destination(goal = this.goal) {
    if (!goal) return { centre: this.centre, scale: this.scale };
    const scale = goal.scale();
    const { width, height } = this.free();
    return { centre: this.#shifted(goal.centre, (width - this.width) / 2, (height - this.height) / 2, scale), scale };
  }

  /** @param {Camera["goal"]} goal */
  #takeOver(goal) {
    this.following = false;
    this.goal = goal;
    if (goal) this.onFlight();
    this.onMove();
  }

  /**
   * @param {number} dx pixels
   * @param {number} dy
   */
  pan(dx, dy) {
    this.centre = this.#shifted(this.centre, dx, dy, this.scale);
    this.#takeOver(undefined);
  }

  /**
   * @param {number} dx pixels
   * @param {number} dy
   */
  orbit(dx, dy) {
    this.yaw -= dx / 200;
    this.pitch = Math.min(Math.max(this.pitch + dy / 200, -Math.PI / 2), Math.PI / 2);
    this.onMove();
  }

  /**
   * Zooms about a pixel.
   * @param {number} factor
   */
  zoom(factor, x = this.free().width / 2, y = this.free().height / 2) {
    const fixed = this.#shifted(this.centre, this.width / 2 - x, this.height / 2 - y, this.scale);
    if (this.fitted > 0) this.scale = Math.min(Math.max(this.scale * factor, this.fitted * FARTHEST), this.fitted * CLOSEST);
    this.centre = this.#shifted(fixed, x - this.width / 2, y - this.height / 2, this.scale);
    this.#takeOver(undefined);
  }

  /**
   * The scale at which single nodes can be told apart.
   * @param {Model} model
   */
  #close(model) {
    return this.fitted * Math.max(1, Math.sqrt(model.size / 500));
  }

  /**
   * The scale at which some bounds fit into an area; Infinity for a single point.
   * @param {Bounds} box
   * @param {{width: number, height: number}} area
   */
  #filling(box, area) {
    const [across, down] = this.solid ? [2 * box.radius, 2 * box.radius] : box.spans;
    return 0.9 * Math.min(area.width / across, area.height / down);
  }

  /**
   * Flies to a node.
   * @param {Model} model
   * @param {number} slot
   */
  visit(model, slot) {
    const scale = Math.max(this.scale, this.#close(model));
    this.#takeOver({ centre: [...model.layout.coords.subarray(3 * slot, 3 * slot + 3)], scale: () => scale });
  }

  /**
   * Flies to where some nodes fill the view, with a little of their surroundings.
   * @param {Model} model
   * @param {ArrayLike<number>} slots
   */
  frame(model, slots) {
    const box = bounds(model, slots);
    if (!box || this.fitted === 0) return;
    const closest = (box.radius > 0 ? 4 : 1) * this.#close(model);
    this.#takeOver({ centre: box.centre, scale: () => Math.min(0.9 * this.#filling(box, this.free()), closest) });
  }

  /**
   * Measures the map, and heads for a view of all of it if it is following.
   * @param {Model} model
   */
  fit(model) {
    const box = bounds(model);
    const first = this.fitted === 0;
    this.solid = model.layout.dim >= 3;
    this.strays = box?.strays ?? [];
    this.fitted = 0;
    if (!box) return;
    const filling = (/** @type {{width: number, height: number}} */ area) => (box.radius > 0 ? this.#filling(box, area) : 100);
    this.fitted = filling(this);
    if (!this.following) return;
    const goal = { centre: box.centre, scale: () => filling(this.free()) };
    const end = this.#destination(goal);
    // Small changes of the outline would make the whole picture tremble. These stay within the margin.
    const off = Math.hypot(...end.centre.map((v, c) => v - this.centre[c])) * this.scale;
    if (first) Object.assign(this, end);
    else if (this.goal || off > 0.025 * Math.min(this.width, this.height) || Math.abs(Math.log(end.scale / this.scale)) > 0.05) this.goal = goal;
    this.onFlight();
  }

  /**
   * Moves toward the goal, and reports whether there is one.
   * @param {number} elapsed milliseconds
   */
  glide(elapsed) {
    if (!this.goal) return false;
    const end = this.#destination();
    const step = 1 - Math.exp(-elapsed / FLIGHT);
    const way = end.centre.map((v, c) => v - this.centre[c]);
    // The width of the view changes in step with the centre, so that the goal never leaves the screen.
    this.centre = this.centre.map((v, c) => v + step * way[c]);
    this.scale = 1 / ((1 - step) / this.scale + step / end.scale);
    if ((1 - step) * Math.hypot(...way) * this.scale < 0.5 && Math.abs(end.scale / this.scale - 1) < 0.002) {
      Object.assign(this, end);
      this.goal = undefined;
    }
    return true;
  }

  /**
   * Returns the view as text: the centre and the units across the canvas, so that it
   * suits any screen, and then the angles if it was turned. While it follows the map, only those angles.
   */
  describe() {
    const turned = this.yaw !== YAW || this.pitch !== PITCH;
    const angles = turned ? [this.yaw, this.pitch].map((angle) => Number(angle.toFixed(3))) : [];
    if (this.following) return angles.join("_");
    const { centre, scale } = this.#destination();
    const decimals = Math.min(Math.max(Math.ceil(Math.log10(scale)) + 1, 0), 100); // a tenth of a pixel
    const across = this.width / scale;
    return [...centre.map((v) => Number(v.toFixed(decimals))), Number(across.toPrecision(5)), ...angles].join("_");
  }

  /**
   * Takes a view from describe, also before the map has arrived. Any other text makes it follow the map.
   * @param {string} text
   */
  restore(text) {
    const read = text.split("_").map(Number);
    const numbers = read.every((v) => Math.abs(v) < 1e30) ? read : [];
    [this.yaw, this.pitch] = numbers.length === 2 || numbers.length === 6 ? numbers.slice(-2) : [YAW, PITCH];
    this.goal = undefined;
    this.following = !((numbers.length === 4 || numbers.length === 6) && numbers[3] > 1e-30);
    if (!this.following) {
      this.centre = numbers.slice(0, 3);
      this.scale = this.width / numbers[3];
    }
    this.onFlight();
  }
}
