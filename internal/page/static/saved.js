// Answers as a Daemon does, from the frames that were saved with the page.

/** @import {Edges, Frame, Nodes} from "./frames.js" */
/** @import {Daemon, Relatives} from "./sources.js" */
import { frames } from "./frames.js";
import { MAX_LINKED } from "./sources.js";

/** How many nodes a ranking has. */
const RANKED = 10;

/** What a walk of three steps counts beside one of two, as in the daemon. */
const THIRD_STEP = 3;

export class Saved {
  canRename = false;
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
    return new Saved(script.dataset.name ?? "", all);
  }

  /**
   * @param {string} name
   * @param {Frame[]} all the nodes, the edges, and then the measures and any trends
   */
  constructor(name, all) {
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
    if (relation === "nearest") return this.#nearest(self);
    return relation === "suggested" ? this.#suggested(self) : undefined; // it has no vectors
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
    const distances = Float64Array.from(this.#nodes.ids, (_, slot) => {
      let sum = 0;
      for (let c = 0; c < dim; c++) sum += (coords[dim * slot + c] - coords[dim * self + c]) ** 2;
      return slot === self ? NaN : Math.sqrt(sum);
    });
    return this.#ranking(distances, +1);
  }

  /**
   * Ranks the nodes without an edge to this one by where walks of two and three steps end.
   * @param {number} self
   */
  #suggested(self) {
    const start = new Float64Array(this.#nodes.ids.length);
    start[self] = 1;
    const first = this.#step(start);
    const second = this.#step(first);
    const third = this.#step(second);
    // In a graph of two sides, such as people and films, only an odd walk ends on the other.
    const twoSided = !second.some((chance, slot) => chance > 0 && third[slot] > 0);
    const scores = third.map((chance, slot) => (twoSided ? chance : (second[slot] + THIRD_STEP * chance) / (1 + THIRD_STEP)) || NaN);
    const { ends } = this.#edges;
    for (let k = ends.indexOf(self); k >= 0; k = ends.indexOf(self, k + 1)) scores[ends[k ^ 1]] = NaN;
    scores[self] = NaN;
    return this.#ranking(scores, -1);
  }

  /**
   * Returns where a random walk is one step later. An edge draws it by the square root of its weight.
   * @param {Float64Array} chances by slot
   */
  #step(chances) {
    const { ends, weights } = this.#edges;
    const pull = (/** @type {number} */ k) => (chances[ends[k]] > 0 ? Math.sqrt(Math.max(weights[k >> 1], 0)) : 0);
    const [totals, next] = [new Float64Array(chances.length), new Float64Array(chances.length)];
    for (let k = 0; k < ends.length; k++) totals[ends[k]] += pull(k);
    for (let k = 0; k < ends.length; k++) {
      if (totals[ends[k]] > 0) next[ends[k ^ 1]] += (chances[ends[k]] * pull(k)) / totals[ends[k]];
    }
    return next;
  }

  /**
   * @param {Float64Array} values by slot; NaN leaves a node out
   * @param {1 | -1} order rising or falling
   * @returns {Relatives}
   */
  #ranking(values, order) {
    /** @type {Relatives["nodes"]} */
    let nodes = [];
    values.forEach((value, slot) => {
      if (Number.isNaN(value) || (nodes.length === RANKED && order * value >= order * nodes[RANKED - 1].value)) return;
      nodes = [...nodes, { id: this.#nodes.ids[slot], value }].sort((a, b) => order * (a.value - b.value)).slice(0, RANKED);
    });
    return { nodes };
  }
}
