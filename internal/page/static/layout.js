// What differs from one version of a map to another.

/** @import {Listed, Nodes} from "./frames.js" */
/** @import {Cluster} from "./model.js" */

/** For how many snapshots a new cluster counts as born. */
const YOUNG = 3;

/** Where one snapshot made more clusters than both of these, as during a first load, a mark would single out nothing. */
const MAX_BORN = { count: 4, share: 0.15 };

/**
 * Returns the larger array, with the contents of the smaller.
 * @template {Float32Array | Int32Array | Uint8Array} T
 * @param {T} from
 * @param {T} to
 */
export function into(from, to) {
  to.set(from);
  return to;
}

/** One version of the map, by slot. */
export class Layout {
  /** The snapshot that it is, or that it goes on from; 0 before the first. */
  version = 0;
  dim = 2;
  /** Three numbers each. */
  coords = new Float32Array(0);
  /** As in STATES, where 0 is no node. */
  states = new Uint8Array(0);
  /** The id of the node's part, or else of its cluster, or 0. */
  groups = new Int32Array(0);
  /** NaN for none. */
  novelty = new Float32Array(0);
  /** @type {Map<number, Cluster>} clusters and parts by id, the largest first; replaced when any changes */
  clusters = new Map();
  #listed = "[]";

  /** @param {number} room */
  grow(room) {
    this.coords = into(this.coords, new Float32Array(3 * room));
    this.states = into(this.states, new Uint8Array(room));
    this.groups = into(this.groups, new Int32Array(room));
    this.novelty = into(this.novelty, new Float32Array(room).fill(NaN));
  }

  /** @param {Nodes} frame of all slots */
  replace(frame) {
    this.dim = frame.dim;
    this.coords.set(frame.coords);
    this.states.fill(0).set(frame.states);
    this.groups.fill(0).set(frame.groups);
    this.novelty.fill(NaN).set(frame.novelty);
    this.version = frame.version;
    this.#listed = "";
    this.list(frame.clusters ?? []);
  }

  /**
   * Goes on from another snapshot, whose moves come node by node, as after a local re-solve.
   * @param {number} version
   */
  advance(version) {
    if (version !== this.version) this.#listed = "";
    this.version = version;
  }

  /**
   * Takes the node at place k of a frame.
   * @param {number} slot
   * @param {Nodes} frame
   * @param {number} k
   */
  put(slot, frame, k) {
    this.coords.set(frame.coords.subarray(3 * k, 3 * k + 3), 3 * slot);
    this.states[slot] = frame.states[k];
    this.groups[slot] = frame.groups[k];
    this.novelty[slot] = frame.novelty[k];
  }

  /** @param {number} slot */
  remove(slot) {
    this.states[slot] = 0;
    this.groups[slot] = 0;
    this.novelty[slot] = NaN;
  }

  /**
   * Takes the version's clusters, and reports whether they have changed.
   * @param {Listed[]} list
   */
  list(list) {
    const text = JSON.stringify(list);
    if (text === this.#listed) return false;
    this.#listed = text;
    const first = list.reduce((least, c) => Math.min(least, c.since), Infinity);
    const clusters = list.filter((c) => !c.parent);
    /** @type {Map<number, number>} */
    const births = new Map();
    for (const { since } of clusters) births.set(since, (births.get(since) ?? 0) + 1);
    const few = (/** @type {number} */ since) => (births.get(since) ?? 0) <= Math.max(MAX_BORN.count, MAX_BORN.share * clusters.length);
    const born = (/** @type {Listed} */ c) => !c.parent && !c.from && c.since > first && c.since > this.version - YOUNG && few(c.since);
    this.clusters = new Map(list.toSorted((a, b) => b.size - a.size).map((c) => [c.id, { ...c, born: born(c) }]));
    return true;
  }
}
