// What is drawn, and when: the points through a painter, their density, and marks and names over them.

/** @import {Anchor} from "./anchors.js" */
/** @import {RGB} from "./colors.js" */
/** @import {Point} from "./screen.js" */
import { findAnchors } from "./anchors.js";
import { Camera } from "./camera.js";
import { Density } from "./density.js";
import { count, find, make } from "./dom.js";
import { Labels } from "./labels.js";
import { drawMarks } from "./marks.js";
import { Model } from "./model.js";
import { newPainter } from "./painter.js";
import { LIT, Screen } from "./screen.js";
import { Tools } from "./tools.js";

/** The opacity in the colours that marks a dimmed node. */
const DIMMED = 22;

export class Scene {
  model = new Model();
  camera = new Camera();
  screen = new Screen();
  canvas = find("map", HTMLCanvasElement);
  tools = new Tools(this.canvas);
  /** Red, green, blue and opacity by slot. */
  colors = new Uint8Array(0);
  /** The red, green and blue behind the map. */
  ground = [255, 255, 255];
  /** @type {Uint32Array} the edges to draw */
  lines = new Uint32Array(0);
  dimmed = false;
  labelled = true;
  /** The slots of the nodes to mark, or −1. */
  marks = { hovered: -1, selected: -1, linked: /** @type {number[]} */ ([]) };
  /** The key of the name under the pointer, or "". */
  pointed = "";
  /** @type {Point[]} the lasso or box that is being drawn */
  outline = [];
  /** What the painter has not seen yet. */
  stale = { points: { from: 0, to: 0 }, colors: true };

  /** @type {(slots: Int32Array, how: "replace" | "add") => void} Is called after a lasso or a box. */
  onRegion = () => {};
  /** @type {(id: number) => void} Is called when the name of a cluster or a part is pressed. */
  onCluster = () => {};
  /** @type {((id: number) => RGB | undefined) | undefined} The colour of a cluster's name. */
  tint;

  #overlay = find("overlay", HTMLCanvasElement);
  #painter = newPainter(this.canvas);
  #density = new Density(this.canvas);
  #labels = new Labels();
  #key = make("p", "");
  #enabled = true;
  #drawing = false;
  /** How many nodes of the map are not dimmed. */
  #lit = 0;
  /** The view that the points were last painted for. */
  #painted = "";
  /** What is read from all nodes, and so not for each frame. */
  #survey = newSurvey(this.model);

  constructor() {
    this.#key.id = "novel-key";
    this.#key.title = "Nodes that arrived after the snapshot, and fit in worse than 95% of its nodes";
    this.#overlay.after(this.#labels.element, this.tools.element, this.#key);
    this.camera.onFlight = () => this.draw();
    this.canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    this.canvas.addEventListener("webglcontextrestored", () => {
      this.#painter = newPainter(this.canvas);
      this.#painted = "";
      this.draw();
    });
    new ResizeObserver(() => this.#resize()).observe(this.canvas);
    const cards = new ResizeObserver(() => this.draw());
    for (const card of this.#cards()) cards.observe(card);
    this.#resize();
  }

  /** Whether keys and pointers act on the map. */
  get enabled() {
    return this.#enabled;
  }

  set enabled(enabled) {
    this.#enabled = enabled;
    this.tools.element.hidden = !enabled;
  }

  #resize() {
    this.camera.width = Math.max(1, this.canvas.clientWidth);
    this.camera.height = Math.max(1, this.canvas.clientHeight);
    for (const canvas of [this.canvas, this.#overlay]) {
      canvas.width = Math.max(1, Math.round(this.camera.width * devicePixelRatio));
      canvas.height = Math.max(1, Math.round(this.camera.height * devicePixelRatio));
    }
    this.#painted = "";
    this.camera.fit(this.model);
    this.draw();
  }

  /** In pixels: smaller on a crowded map or a small screen, and larger close up. A few highlighted nodes stand out. */
  pointSize(lit = true) {
    const { camera, model } = this;
    const zoom = Math.max(camera.scale / (camera.fitted || 1), 0.25) ** 0.45;
    const room = Math.sqrt(Math.min(Math.min(camera.width, camera.height) / 800, 1));
    const among = (/** @type {number} */ nodes) => (zoom * room * 55) / (nodes + 100) ** 0.31;
    const size = lit && this.dimmed ? Math.max(among(model.size), 0.6 * among(this.#lit)) : among(model.size);
    return Math.min(Math.max(1.2, size), 11);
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
    colors.fill(0);
    this.#lit = 0;
    for (let slot = 0; slot < model.size; slot++) {
      if (states[slot] === 0) continue;
      const color = colorOf(slot);
      const isLit = !lit || lit(slot);
      for (let c = 0; c < 3; c++) colors[4 * slot + c] = color[c];
      colors[4 * slot + 3] = isLit ? LIT : DIMMED;
      if (isLit) this.#lit++;
    }
    this.lines = withEdges ? model.edges.filter((slot, k, ends) => model.isLinkable(slot) && model.isLinkable(ends[k ^ 1])) : new Uint32Array(0);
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
      if (this.#drawing) requestAnimationFrame(frame);
      const covered = this.#covered();
      this.#paint();
      this.#resurvey();
      const pen = this.#overlay.getContext("2d");
      if (pen) drawMarks(pen, this, this.#survey.novel);
      this.#labels.update(this, this.#survey.anchors, covered);
    };
    requestAnimationFrame(frame);
  }

  /** Paints the points, unless only a mark or a name has changed. */
  #paint() {
    const { camera, model, stale } = this;
    const background = getComputedStyle(document.body).backgroundColor;
    const view = [camera.centre, camera.scale, camera.fitted, camera.axes(), model.revision, background].join();
    if (view === this.#painted && model === this.#survey.model && !stale.colors && stale.points.from === stale.points.to) return;
    this.#painted = view;
    this.ground = (background.match(/[\d.]+/g) ?? []).slice(0, 3).map(Number);
    this.screen.project(camera, model, this.colors);
    this.#painter?.paint(this);
    this.#density.paint(this);
    stale.colors = false;
  }

  /** Finds the clusters and the novel nodes of a map that has changed, in at most a tenth of the time. */
  #resurvey() {
    const { model } = this;
    if (this.#survey.model !== model) this.#survey = newSurvey(model);
    const survey = this.#survey;
    if (survey.revision === model.revision) return;
    const started = performance.now();
    clearTimeout(survey.timer);
    if (started < survey.next) {
      survey.timer = setTimeout(() => this.draw(), survey.next - started);
      return;
    }
    survey.revision = model.revision;
    survey.anchors = findAnchors(model, survey.anchors);
    survey.novel = [];
    for (let slot = 0; slot < model.size; slot++) if (model.isNovel(slot)) survey.novel.push(slot);
    survey.next = started + 10 * (performance.now() - started);
    this.#key.hidden = survey.novel.length === 0;
    this.#key.textContent = `${count(survey.novel.length)} novel`;
  }

  /** The buttons and cards that can lie over the map. */
  #cards() {
    return [...(this.canvas.parentElement?.querySelectorAll(":scope > :not(canvas, svg, #tip, #messages), #messages > *") ?? [])];
  }

  #covered() {
    const { x, y } = this.canvas.getBoundingClientRect();
    const boxes = this.#cards().map((card) => card.getBoundingClientRect());
    return boxes.filter((box) => box.width * box.height > 0).map((box) => ({ left: box.left - x, top: box.top - y, right: box.right - x, bottom: box.bottom - y }));
  }

  /**
   * Returns the slot of the node that is drawn at a pixel or within reach of it, or −1.
   * @param {Point} at
   * @param {number} reach
   */
  pick(at, reach) {
    const slot = this.screen.pick(at, reach);
    return this.model.layout.states[slot] > 0 ? slot : -1;
  }

  /**
   * Returns what a pointer means: the cluster or the node whose name it is on, or else a node within reach.
   * Where single nodes can be told apart, a lit one right under the pointer goes before the name over it.
   * @param {Point} at
   * @param {number} reach
   */
  target(at, reach) {
    const name = this.#labels.at(at);
    const close = this.dimmed && name?.kind !== "node" ? reach : this.pointSize() / 2 + 1;
    const under = name && this.#labels.sparse ? this.pick(at, close) : -1;
    if (!name || this.screen.isLit(under)) return { slot: this.pick(at, reach), cluster: 0, name: "" };
    if (name.kind !== "node") return { slot: -1, cluster: name.id, name: name.key };
    return { slot: this.model.layout.states[name.id] > 0 ? name.id : -1, cluster: 0, name: name.key };
  }

  /**
   * Returns the slots of the nodes within an outline.
   * @param {Point[]} outline
   */
  within(outline) {
    this.screen.project(this.camera, this.model, this.colors);
    return this.screen.within(outline, this.camera.height);
  }

  /** @param {string} name the key of the one under the pointer, or "" */
  point(name) {
    if (name === this.pointed) return;
    this.pointed = name;
    this.canvas.classList.toggle("pointing", name !== "");
    this.draw();
  }

  /** @param {number} slot */
  nameOf(slot) {
    return this.model.nameOf(slot);
  }
}

/** @param {Model} model */
function newSurvey(model) {
  return { model, revision: -1, next: 0, timer: 0, anchors: /** @type {Map<number, Anchor>} */ (new Map()), novel: /** @type {number[]} */ ([]) };
}
