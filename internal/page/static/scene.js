// What is drawn, and when: the points through a painter, and marks and labels over them.

/** @import {RGB} from "./colors.js" */
import { Camera } from "./camera.js";
import { find } from "./dom.js";
import { attributes, Model } from "./model.js";
import { PlainPainter } from "./plain.js";
import { WebGLPainter } from "./webgl.js";

/** @typedef {{paint(scene: Scene): void}} Painter */

/** Labels appear once no more than this many nodes are on the screen. */
const MAX_LABELS = 400;

export class Scene {
  model = new Model();
  camera = new Camera();
  canvas = find("map", HTMLCanvasElement);
  /** Red, green, blue and opacity by slot. */
  colors = new Uint8Array(0);
  /** @type {Uint32Array} the edges to draw */
  lines = new Uint32Array(0);
  dimmed = false;
  labelled = true;
  /** The slots of the nodes to mark, or −1. */
  marks = { hovered: -1, selected: -1, linked: /** @type {number[]} */ ([]) };
  /** What the painter has not seen yet. */
  stale = { points: { from: 0, to: 0 }, colors: true };

  #overlay = find("overlay", HTMLCanvasElement);
  #painter = this.#newPainter();
  #drawing = false;

  constructor() {
    this.canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.canvas.addEventListener("webglcontextrestored", () => {
      this.#painter = this.#newPainter();
      this.draw();
    });
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
    this.#resize();
  }

  /** @returns {Painter | undefined} */
  #newPainter() {
    const gl = this.canvas.getContext("webgl2", { antialias: false });
    const pen = gl ? null : this.canvas.getContext("2d");
    return gl ? new WebGLPainter(gl) : pen ? new PlainPainter(pen) : undefined;
  }

  #resize() {
    this.camera.width = Math.max(1, this.canvas.clientWidth);
    this.camera.height = Math.max(1, this.canvas.clientHeight);
    for (const canvas of [this.canvas, this.#overlay]) {
      canvas.width = Math.round(this.camera.width * devicePixelRatio);
      canvas.height = Math.round(this.camera.height * devicePixelRatio);
    }
    this.camera.fit(this.model);
    this.draw();
  }

  /** In pixels: smaller on a crowded map, and larger close up. */
  pointSize() {
    const { camera, model } = this;
    const zoom = Math.max(camera.scale / (camera.fitted || 1), 0.25) ** 0.45;
    return Math.min(Math.max(1.2, (zoom * 55) / (model.size + 100) ** 0.31), 11);
  }

  lineOpacity() {
    return Math.min(0.5, 16 / Math.sqrt(this.lines.length + 1));
  }

  /**
   * @param {(slot: number) => RGB} colorOf
   * @param {((slot: number) => boolean) | undefined} lit which nodes to highlight
   * @param {boolean} withEdges
   */
  color(colorOf, lit, withEdges) {
    const { model } = this;
    const { states } = model.layout;
    if (this.colors.length !== 4 * states.length) this.colors = new Uint8Array(4 * states.length);
    const { colors } = this;
    for (let slot = 0; slot < model.size; slot++) {
      const color = colorOf(slot);
      for (let c = 0; c < 3; c++) colors[4 * slot + c] = color[c];
      colors[4 * slot + 3] = states[slot] === 0 ? 0 : !lit || lit(slot) ? 255 : 22;
    }
    this.lines = withEdges ? model.edges.filter((slot, k, ends) => states[slot] > 0 && states[ends[k ^ 1]] > 0) : new Uint32Array(0);
    this.dimmed = lit !== undefined;
    this.stale.colors = true;
    this.draw();
  }

  /** Draws at the next chance, and from then on while anything moves. */
  draw() {
    if (this.#drawing) return;
    this.#drawing = true;
    let last = performance.now();
    const frame = () => {
      const { model, camera } = this;
      const elapsed = Math.max(performance.now() - last, 8);
      last = performance.now();
      this.stale.points = model.glide(elapsed, 0.1 / camera.scale);
      this.#drawing = camera.glide(elapsed) || model.moving.to > model.moving.from;
      this.#painter?.paint(this);
      this.stale.colors = false;
      this.#annotate();
      if (this.#drawing) requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  #annotate() {
    const { camera, model, marks } = this;
    const pen = this.#overlay.getContext("2d");
    if (!pen) return;
    const style = getComputedStyle(document.body);
    const there = (/** @type {number} */ slot) => model.layout.states[slot] > 0;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    if (this.labelled) this.#label(pen, style);
    pen.strokeStyle = style.color;
    pen.lineWidth = 0.7;
    pen.beginPath();
    for (const slot of there(marks.selected) ? marks.linked.filter(there) : []) {
      pen.moveTo(...camera.pixel(model, marks.selected));
      pen.lineTo(...camera.pixel(model, slot));
    }
    pen.stroke();
    pen.lineWidth = 2;
    for (const slot of [marks.selected, marks.hovered].filter(there)) {
      pen.beginPath();
      pen.arc(...camera.pixel(model, slot), this.pointSize() / 2 + 3, 0, 2 * Math.PI);
      pen.stroke();
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {CSSStyleDeclaration} style
   */
  #label(pen, style) {
    /** @type {[number, number, number][]} */
    const seen = [];
    this.camera.each(this.model, (slot, x, y) => this.colors[4 * slot + 3] === 255 && seen.push([slot, x, y]) > MAX_LABELS);
    /** @type {{x: number, y: number, width: number}[]} */
    const taken = [];
    Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle", lineWidth: 3, lineJoin: "round" });
    Object.assign(pen, { fillStyle: style.color, strokeStyle: style.backgroundColor });
    for (const [slot, left, y] of seen.length > MAX_LABELS ? [] : seen) {
      const text = this.nameOf(slot).slice(0, 40);
      const [x, width] = [left + this.pointSize() / 2 + 3, pen.measureText(text).width];
      if (taken.some((box) => Math.abs(box.y - y) < 12 && x < box.x + box.width + 4 && box.x < x + width + 4)) continue;
      taken.push({ x, y, width });
      pen.strokeText(text, x, y);
      pen.fillText(text, x, y);
    }
  }

  /**
   * Returns what people call a node: an attribute such as its name, or else its id.
   * @param {number} slot
   */
  nameOf(slot) {
    return attributes(this.model.attrs[slot]).find(([key]) => /(^|_)(name|title)$/i.test(key))?.[1] || this.model.ids[slot];
  }
}
