// How crowded the map is, as two soft layers around any painter's points. A glow under them gives
// regions an outline. A shade over them tells apart the densities at which points hide each other.

/** @import {Scene} from "./scene.js" */
import { LIT } from "./screen.js";

/** The side of a cell, in pixels. The browser smooths between cells. */
const [GLOW_CELL, SHADE_CELL] = [10, 3];

/** The opacities at the greatest density. */
const [GLOW, SHADE] = [0.3, 0.62];

/** The shade is full at the deepest pile of points on the screen, but not before this many lie on each other. */
const DEEP = 8;

/** A coarse picture that is stretched over the map, and the sums that it is made from. */
class Layer {
  canvas = document.createElement("canvas");
  columns = 0;
  rows = 0;
  sums = new Float32Array(0);
  image = new ImageData(1, 1);
  #spare = new Float32Array(0);

  /**
   * @param {number} cell
   * @param {number} channels sums in each cell
   */
  constructor(cell, channels) {
    this.cell = cell;
    this.channels = channels;
    this.canvas.className = "density";
    this.canvas.ariaHidden = "true";
  }

  /** @param {{width: number, height: number}} area */
  clear({ width, height }) {
    const columns = Math.floor(width / this.cell) + 1;
    const rows = Math.floor(height / this.cell) + 1;
    if (columns !== this.columns || rows !== this.rows) {
      this.canvas.width = this.columns = columns;
      this.canvas.height = this.rows = rows;
      this.canvas.style.width = `${columns * this.cell}px`;
      this.canvas.style.height = `${rows * this.cell}px`;
      this.sums = new Float32Array(this.channels * columns * rows);
      this.#spare = new Float32Array(this.sums.length);
      this.image = new ImageData(columns, rows);
    }
    this.sums.fill(0);
    this.image.data.fill(0);
  }

  /** Shares half of each sum with the neighbouring cells, along the rows and then along the columns. */
  blur() {
    const { sums, channels } = this;
    const spare = this.#spare;
    const row = channels * this.columns;
    for (let start = 0; start < sums.length; start += row) {
      for (let at = start, end = start + row; at < end; at++) {
        spare[at] = sums[at] / 2 + (sums[at - channels < start ? at : at - channels] + sums[at + channels < end ? at + channels : at]) / 4;
      }
    }
    for (let at = 0, end = sums.length; at < end; at++) {
      sums[at] = spare[at] / 2 + (spare[at < row ? at : at - row] + spare[at + row < end ? at + row : at]) / 4;
    }
  }

  show() {
    this.canvas.getContext("2d")?.putImageData(this.image, 0, 0);
  }
}

export class Density {
  /** Sums red, green, blue and the number of points. */
  #glow = new Layer(GLOW_CELL, 4);
  #shade = new Layer(SHADE_CELL, 1);

  /** @param {HTMLCanvasElement} points */
  constructor(points) {
    points.before(this.#glow.canvas);
    points.after(this.#shade.canvas);
  }

  /**
   * Shows the density of the nodes that are not dimmed.
   * @param {Scene} scene
   */
  paint(scene) {
    this.#glow.clear(scene.camera);
    this.#shade.clear(scene.camera);
    this.#count(scene);
    const dot = (Math.PI / 4) * scene.pointSize() ** 2;
    this.#paintGlow(dot / GLOW_CELL ** 2);
    this.#paintShade(dot / SHADE_CELL ** 2, scene.ground[1] < 128 ? 255 : 0);
  }

  /** @param {Scene} scene */
  #count({ screen, colors }) {
    const { slots, xs, ys, size } = screen;
    const { sums: glow, columns: glowColumns } = this.#glow;
    const { sums: shade, columns: shadeColumns } = this.#shade;
    for (let k = 0; k < size; k++) {
      const color = 4 * slots[k];
      if (colors[color + 3] !== LIT) continue;
      shade[Math.floor(ys[k] / SHADE_CELL) * shadeColumns + Math.floor(xs[k] / SHADE_CELL)]++;
      const at = 4 * (Math.floor(ys[k] / GLOW_CELL) * glowColumns + Math.floor(xs[k] / GLOW_CELL));
      glow[at] += colors[color];
      glow[at + 1] += colors[color + 1];
      glow[at + 2] += colors[color + 2];
      glow[at + 3]++;
    }
  }

  /** @param {number} share of a cell that one point covers */
  #paintGlow(share) {
    const layer = this.#glow;
    for (let pass = 0; pass < 3; pass++) layer.blur();
    const { sums } = layer;
    const { data } = layer.image;
    for (let at = 0; at < sums.length; at += 4) {
      const points = sums[at + 3];
      if (points === 0) continue;
      for (let c = 0; c < 3; c++) data[at + c] = sums[at + c] / points;
      data[at + 3] = 255 * GLOW * (1 - Math.exp(-2 * share * points));
    }
    layer.show();
  }

  /**
   * The shade grows with the logarithm of how many points lie on each other.
   * @param {number} share of a cell that one point covers
   * @param {number} grey black or white, whichever is far from the ground
   */
  #paintShade(share, grey) {
    const layer = this.#shade;
    // One point alone must spread so far that it casts no shade.
    for (let pass = 0; pass < Math.max(2, share / 2); pass++) layer.blur();
    const { sums } = layer;
    const { data } = layer.image;
    let deepest = DEEP;
    for (let at = 0; at < sums.length; at++) deepest = Math.max(deepest, share * sums[at]);
    const strength = (255 * SHADE) / Math.log(deepest);
    for (let at = 0; at < sums.length; at++) {
      const depth = share * sums[at];
      if (depth <= 1) continue;
      for (let c = 0; c < 3; c++) data[4 * at + c] = grey;
      data[4 * at + 3] = strength * Math.log(depth);
    }
    layer.show();
  }
}
