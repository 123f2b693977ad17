// The page's mirror of a map, by slot.

/** @import {Clusters, Listed, Nodes} from "./frames.js" */
import { nameIn } from "./attributes.js";
import { into, Layout } from "./layout.js";
import { Trends } from "./trends.js";

export { attributes } from "./attributes.js";

/**
 * @typedef {Listed & {born: boolean}} Cluster
 * @typedef {{count: number, born: number[], back?: number[], gone: number[], merged: {from: number[], into: number}[],
 *   split: {from: number, into: number[]}[], surging?: number[], names?: Record<number, string>}} Changes as api.ClusterChanges
 * @typedef {{version: number, time: string, changes: Changes}} News
 * @typedef {[id: string, attrs: string, time: number]} Identity what a node has in every version
 */

export const STATES = ["", "placed", "solved", "pinned"];
const PLACED = STATES.indexOf("placed");

/** The least novelty of a novel node. */
const NOVEL = Math.fround(0.95);

/** The most nodes for which an index of the ids is worth its making. */
const MOST_INDEXED = 200_000;

/** How many textRevisions are remembered, and the most slots of one. */
const [REMEMBERED, MOST_TOUCHED] = [64, 50_000];

/** The time, in milliseconds, in which a gliding point covers 63% of its way. */
const GLIDE = matchMedia("(prefers-reduced-motion: reduce)").matches ? 1 : 220;

/** @type {Identity} */
const NOBODY = ["", "", NaN];

/** @type {(frame: Nodes, k: number) => Identity} */
const identityIn = ({ ids, attrs, times }, k) => [ids[k], attrs[k], times[k]];

export class Model {
  /** One more than the highest slot ever used. */
  size = 0;
  /** @type {string[]} empty where there is no node */
  ids = [];
  /** @type {string[]} as JSON */
  attrs = [];
  /** @type {number[]} of each node's first event, in Unix milliseconds; NaN for none */
  times = [];
  live = new Layout();
  /** @type {Layout | undefined} the snapshot shown instead of the live map */
  kept;
  /** Where each point is drawn now. */
  shown = new Float32Array(0);
  /** From 1, when a node has just arrived, down to 0. */
  youth = new Uint8Array(0);
  /** The slots that may still be gliding. */
  moving = { from: 0, to: 0 };
  /** @type {Uint32Array} pairs of slots */
  edges = new Uint32Array(0);
  /** @type {Record<string, Float32Array | undefined>} the degrees or distortions by slot, once they are fetched */
  measures = {};
  /** @type {News[]} the newest first; replaced when it changes */
  news = [];
  /** Those of the version shown; replaced when they change. */
  trends = new Trends();
  /** @type {string[]} the attributes whose text makes a node's vector */
  textKeys = [];
  /** What names a node: "id", "attrs." and a key, or else whatever looks like a name. */
  label = "";
  /** Whether the space has a window, so that a node which leaves the live map may only have expired. */
  ages = false;
  /** Rises with any change of nodes, positions, attributes, groups, clusters, edges, measures or the version shown. */
  revision = 0;
  /** Rises when ids or attributes change. */
  textRevision = 0;
  /** @type {number[][]} the slots of the latest textRevisions */
  #touched = [];
  /** @type {Map<string, number> | undefined} */
  #slots;
  /**
   * A kept snapshot's expired nodes are in the slots that they had then. This has what the live map has in those.
   * @type {Map<number, Identity>}
   */
  #beneath = new Map();
  /** @type {Map<string, number>} the slots of those expired nodes */
  #expired = new Map();

  get clusters() {
    return this.layout.clusters;
  }

  get layout() {
    return this.kept ?? this.live;
  }

  /**
   * @param {number} slot
   * @param {Identity} identity
   */
  #identify(slot, identity) {
    [this.ids[slot], this.attrs[slot], this.times[slot]] = identity;
  }

  /**
   * @param {number} slot
   * @returns {Identity}
   */
  #identityAt(slot) {
    return [this.ids[slot], this.attrs[slot], this.times[slot]];
  }

  /** @param {number} size */
  #cover(size) {
    for (; this.size < size; this.size++) this.#identify(this.size, NOBODY);
    if (size <= this.youth.length) return;
    const room = Math.ceil(1.25 * size) + 1024;
    this.live.grow(room);
    this.kept?.grow(room);
    this.shown = into(this.shown, new Float32Array(3 * room));
    this.youth = into(this.youth, new Uint8Array(room));
  }

  /**
   * Takes a frame of the live map, and returns the slots that are no longer the node they were.
   * @param {Nodes} frame
   */
  apply(frame) {
    const { named } = frame;
    const replaced = new Set();
    this.#cover(named.reduce((size, slot) => Math.max(size, slot + 1), frame.whole ? frame.states.length : 0));
    this.#noteTexts(frame);
    this.revision++;
    if (frame.fresh) for (let slot = named.length; slot < this.size; slot++) this.#name(slot, NOBODY, replaced);
    if (frame.whole) this.live.replace(frame);
    else this.live.advance(frame.version);
    named.forEach((slot, k) => {
      if (!frame.whole) this.live.put(slot, frame, k);
      if (this.#name(slot, identityIn(frame, k), replaced)) this.youth[slot] = frame.fresh ? 0 : 255;
      this.#move(slot, slot + 1);
    });
    if (frame.whole) this.#move(0, this.size);
    if (replaced.size > 0) this.edges = this.edges.filter((slot, k, ends) => !replaced.has(slot) && !replaced.has(ends[k ^ 1]));
    return replaced;
  }

  /** @param {Nodes} frame that is about to be applied */
  #noteTexts({ fresh, named, ids, attrs, textKeys }) {
    const renamed = String(textKeys ?? []) !== String(this.textKeys);
    this.textKeys = textKeys ?? [];
    const slots = fresh || renamed ? undefined : named.filter((slot, k) => this.ids[slot] !== ids[k] || this.attrs[slot] !== attrs[k]);
    if (slots?.length !== 0) this.#touch(slots);
  }

  /** @param {Int32Array | number[] | undefined} slots undefined for all */
  #touch(slots) {
    this.textRevision++;
    this.#touched = slots && slots.length <= MOST_TOUCHED ? [...this.#touched.slice(1 - REMEMBERED), [...slots]] : [];
  }

  /**
   * Takes new names and sizes, if they are of the layout's version, and reports whether that has changed anything.
   * @param {Layout} layout
   * @param {Clusters} frame
   */
  relist(layout, { version, clusters }) {
    const changed = version === layout.version && layout.list(clusters ?? []);
    if (changed) this.revision++;
    return changed;
  }

  /** @param {Trends} trends */
  chart(trends) {
    if (String(trends.surging) !== String(this.trends.surging)) this.revision++; // the map marks those
    this.trends = trends;
  }

  /**
   * Reports whether the slot has a new node, which then appears in its place.
   * @param {number} slot
   * @param {Identity} identity
   * @param {Set<number>} replaced
   */
  #name(slot, identity, replaced) {
    const [old, id] = [this.ids[slot], identity[0]];
    const leavesKept = old !== "" && id !== old && Boolean(this.kept?.states[slot]);
    if (leavesKept && this.ages) this.#overlay(slot, this.#identityAt(slot)); // until the daemon says that it was deleted
    if (this.#beneath.has(slot)) {
      this.#beneath.set(slot, identity);
      return false;
    }
    this.#identify(slot, identity);
    if (id === old) return false;
    if (old !== "") replaced.add(slot);
    if (this.#slots?.get(old) === slot) this.#slots.delete(old);
    if (id !== "") this.#slots?.set(id, slot);
    if (leavesKept) this.kept?.remove(slot);
    for (let at = 3 * slot; at < 3 * slot + 3; at++) this.shown[at] = this.live.coords[at];
    return id !== "";
  }

  /** @param {Nodes} [frame] a kept snapshot to show; without one, the live map */
  show(frame) {
    this.kept = undefined;
    this.measures = {};
    this.trends = new Trends();
    this.revision++;
    if (frame) {
      this.#cover(frame.states.length);
      this.kept = new Layout();
      this.kept.grow(this.youth.length);
      this.kept.replace(frame);
    }
    this.#reassign([...this.#beneath.keys(), ...(frame?.named ?? [])], () => {
      for (const slot of this.#beneath.keys()) this.#uncover(slot);
      frame?.named.forEach((slot, k) => this.#overlay(slot, identityIn(frame, k)));
    });
    this.#move(0, this.size);
  }

  /**
   * Takes the nodes of the snapshot shown that have left the live map. The expired stay, and the deleted, which have no id, go.
   * @param {Nodes} frame
   */
  takeDeparted(frame) {
    const { kept } = this;
    if (kept?.version !== frame.version) return;
    const isNews = (/** @type {number} */ slot, /** @type {number} */ k) => (frame.ids[k] === "" ? kept.states[slot] > 0 : !this.#beneath.has(slot));
    const slots = frame.named.filter(isNews);
    if (slots.length === 0) return;
    this.#reassign([...slots], () =>
      frame.named.forEach((slot, k) => {
        if (!isNews(slot, k)) return;
        kept.put(slot, frame, k);
        if (frame.ids[k] === "") this.#uncover(slot);
        else this.#overlay(slot, identityIn(frame, k));
      }),
    );
    this.revision++;
    this.#move(0, this.size);
  }

  /**
   * Shows an expired node in a slot, over what the live map has there.
   * @param {number} slot
   * @param {Identity} identity
   */
  #overlay(slot, identity) {
    if (!this.#beneath.has(slot)) this.#beneath.set(slot, this.#identityAt(slot));
    this.#expired.set(identity[0], slot);
    this.#identify(slot, identity);
  }

  /** @param {number} slot that is to show what the live map has there */
  #uncover(slot) {
    const identity = this.#beneath.get(slot);
    if (!identity) return;
    this.#expired.delete(this.ids[slot]);
    this.#beneath.delete(slot);
    this.#identify(slot, identity);
  }

  /**
   * @param {number[]} slots
   * @param {() => void} change may put other nodes in those, which then appear in their places
   */
  #reassign(slots, change) {
    if (slots.length === 0) return;
    const before = slots.map((slot) => this.ids[slot]);
    change();
    slots.forEach((slot, k) => {
      if (before[k] !== this.ids[slot]) this.shown.set(this.layout.coords.subarray(3 * slot, 3 * slot + 3), 3 * slot);
    });
    this.#slots = undefined;
    this.#touch(slots);
  }

  /**
   * Reports whether a slot shows a node that is also in the live map, so that today's edges are its own.
   * @param {number} slot
   */
  isLinkable(slot) {
    return this.layout.states[slot] > 0 && !this.#beneath.has(slot);
  }

  /**
   * @param {number} from
   * @param {number} to
   */
  #move(from, to) {
    const idle = this.moving.from === this.moving.to;
    this.moving = { from: idle ? from : Math.min(from, this.moving.from), to: Math.max(to, this.moving.to) };
  }

  /**
   * Moves the points on, and returns the range of slots that changed.
   * @param {number} elapsed milliseconds
   * @param {number} unseen a distance too short to see
   */
  glide(elapsed, unseen) {
    const { shown, youth, moving } = this;
    const { coords, states } = this.layout;
    const step = 1 - Math.exp(-elapsed / GLIDE);
    let [from, to] = [0, 0];
    for (let slot = moving.from; slot < moving.to; slot++) {
      if (states[slot] === 0) continue;
      let going = youth[slot] > 0;
      if (going) youth[slot] = Math.floor(youth[slot] * (1 - step / 2));
      for (let at = 3 * slot; at < 3 * slot + 3; at++) {
        const next = Math.fround(shown[at] + step * (coords[at] - shown[at]));
        const far = Math.abs(coords[at] - next) > unseen && next !== shown[at];
        shown[at] = far ? next : coords[at];
        going ||= far;
      }
      if (going && to === 0) from = slot;
      if (going) to = slot + 1;
    }
    this.moving = { from, to };
    return moving;
  }

  /**
   * Returns the slot of an id, or −1.
   * @param {string} id
   */
  slot(id) {
    const expired = this.#expired.get(id);
    if (expired !== undefined) return expired;
    if (this.size > MOST_INDEXED) return this.ids.indexOf(id); // quicker than an index, for a few
    this.#slots ??= new Map(this.ids.map((name, slot) => [name, slot]));
    return this.#slots.get(id) ?? -1;
  }

  /**
   * Returns the slots of those ids that have a node.
   * @param {string[]} ids
   */
  slots(ids) {
    /** @type {Map<string, number>} */
    const found = new Map();
    const wanted = new Set(ids);
    if (this.size > MOST_INDEXED && wanted.size > 0) {
      this.ids.forEach((id, slot) => wanted.has(id) && found.set(id, this.#expired.get(id) ?? slot));
    } else {
      for (const id of wanted) if (this.slot(id) >= 0) found.set(id, this.slot(id));
    }
    return found;
  }

  /**
   * Returns the id of a node's top-level cluster, or 0.
   * @param {number} slot
   */
  clusterOf(slot) {
    const { groups, clusters } = this.layout;
    return clusters.get(groups[slot])?.parent ?? groups[slot];
  }

  /**
   * Reports whether a node has arrived since the snapshot, and is unlike what that has.
   * @param {number} slot
   */
  isNovel(slot) {
    const { states, novelty } = this.layout;
    return states[slot] === PLACED && novelty[slot] >= NOVEL;
  }

  /**
   * Returns what people call a node: an attribute such as its name or its text, or else its id.
   * @param {number} slot
   */
  nameOf(slot) {
    return nameIn(this.attrs[slot], this.label, this.textKeys) || this.ids[slot];
  }

  /**
   * Returns the slots whose id or attributes changed after a textRevision, or undefined if that is not known.
   * @param {number} since
   * @returns {number[] | undefined}
   */
  touched(since) {
    const missed = this.textRevision - since;
    if (missed < 0 || missed > this.#touched.length) return undefined;
    return [...new Set(this.#touched.slice(this.#touched.length - missed).flat())];
  }
}
