// Answers as a Daemon does, from the frames that were saved with the page.

/** @import {Edges, Frame, Nodes} from "./frames.js" */
/** @import {Daemon, Relatives} from "./sources.js" */
import { frames } from "./frames.js";
import { MAX_LINKED } from "./sources.js";

/** How many of the nearest nodes are listed. */
const NEAREST = 10;

export class Saved {
  canRename = false;
  /** @type {Daemon["drawsEdges"]} */
  drawsEdges;
  #name;
  #all;
  #nodes;
  #edges;

  /** @param {HTMLElement} script */
  static async read(script) {
    const text = atob(script.textContent ?? "");
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < bytes.length; k++) bytes[k] = text.charCodeAt(k);
    /** @type {Frame[]} */
    const all = [];
    for await (const frame of frames(new Blob([bytes]).stream())) all.push(frame);
    const { name = "", edges } = script.dataset;
    return new Saved(name, edges ? edges === "true" : undefined, all);
  }

  /**
   * @param {string} name
   * @param {Daemon["drawsEdges"]} drawsEdges
   * @param {Frame[]} all the nodes, the edges, and then the measures and any trends
   */
  constructor(name, drawsEdges, all) {
    this.drawsEdges = drawsEdges;
    this.#name = name;
    this.#all = all;
    this.#nodes = /** @type {Nodes} */ (all[0]);
    this.#edges = /** @type {Edges} */ (all[1]);
  }

  /** @type {Daemon["spaces"]} */
  async spaces() {
    const counts = { nodes: this.#nodes.ids.length, edges: this.#edges.weights.length, vectors: 0, placed: 0 };
    return [{ space: this.#name, ...counts, version: 0, frame: 0, seq: 0, rejected: 0, lag: 0, drift: 0, solving: null }];
  }

  /** @type {Daemon["changes"]} */
  async changes(_space, last) {
    return last.origin === "" ? { ...this.#nodes, origin: "saved" } : undefined;
  }

  /** @type {Daemon["part"]} */
  async part(_space, part) {
    return this.#find(part);
  }

  /** @type {Daemon["snapshots"]} */
  async snapshots() {
    return [];
  }

  /** @type {Daemon["trends"]} */
  async trends() {
    return this.#all.find((frame) => frame.kind === "trends")?.reply;
  }

  /** @type {Daemon["rename"]} */
  async rename() {
    throw new Error("a saved page cannot be changed");
  }

  /** @type {Daemon["related"]} */
  async related(relation, { id }) {
    const self = this.#nodes.ids.indexOf(id);
    if (relation === "linked") return this.#linked(self);
    return relation === "nearest" ? this.#nearest(self) : undefined; // the others need a daemon
  }

  /** @param {string} part */
  #find(part) {
    return this.#all.find((frame) => (frame.kind === "measure" ? frame.name : frame.kind) === part);
  }

  /**
   * @param {number} self
   * @returns {Relatives}
   */
  #linked(self) {
    const { ends, weights } = this.#edges;
    const nodes = [];
    for (let k = ends.indexOf(self); k >= 0; k = ends.indexOf(self, k + 1)) {
      nodes.push({ id: this.#nodes.ids[ends[k ^ 1]], value: weights[k >> 1] });
    }
    return { nodes: nodes.slice(0, MAX_LINKED), more: nodes.length > MAX_LINKED };
  }

  /** @param {number} self */
  #nearest(self) {
    const undrawn = this.#find("coords"); // a map of more than three dimensions has all of them here
    const [coords, dim] = undrawn?.kind === "measure" ? [undrawn.values, this.#nodes.dim] : [this.#nodes.coords, 3];
    /** @type {Relatives["nodes"]} */
    let nodes = [];
    this.#nodes.ids.forEach((id, slot) => {
      let sum = 0;
      for (let c = 0; c < dim; c++) sum += (coords[dim * slot + c] - coords[dim * self + c]) ** 2;
      const value = Math.sqrt(sum);
      if (slot === self || Number.isNaN(value) || (nodes.length === NEAREST && value >= nodes[NEAREST - 1].value)) return;
      nodes = [...nodes, { id, value }].sort((a, b) => a.value - b.value).slice(0, NEAREST);
    });
    return { nodes };
  }
}
