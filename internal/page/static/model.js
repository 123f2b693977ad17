// The page's mirror of a map, by slot.

/** @import {Nodes} from "./frames.js" */

export const STATES = ["", "placed", "solved", "pinned"];

/** The time, in milliseconds, in which a gliding point covers 63% of its way. */
const GLIDE = matchMedia("(prefers-reduced-motion: reduce)").matches ? 1 : 220;

/**
 * @template {Float32Array | Uint8Array} T
 * @param {T} from
 * @param {T} to
 */
function into(from, to) {
  to.set(from);
  return to;
}

/**
 * Returns attributes as pairs of key and text, with numbers as they were written.
 * @param {string} json
 * @returns {[string, string][]}
 */
export function attributes(json) {
  if (json === "") return [];
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const exact = (_, value, context) =>
    typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? (context?.source ?? value) : value;
  const parsed = /\d{16}|e\+?\d{3}/i.test(json) ? JSON.parse(json, exact) : JSON.parse(json);
  return Object.entries(parsed).map(([key, value]) => [key, typeof value === "string" ? value : JSON.stringify(value)]);
}

/** Positions, three numbers each, and states, where 0 is no node. */
class Layout {
  dim = 2;
  coords = new Float32Array(0);
  states = new Uint8Array(0);

  /** @param {number} room */
  grow(room) {
    this.coords = into(this.coords, new Float32Array(3 * room));
    this.states = into(this.states, new Uint8Array(room));
  }

  /** @param {Nodes} frame of all slots */
  replace(frame) {
    this.dim = frame.dim;
    this.coords.set(frame.coords);
    this.states.fill(0).set(frame.states);
  }
}

export class Model {
  /** One more than the highest slot ever used. */
  size = 0;
  /** @type {string[]} empty where there is no node */
  ids = [];
  /** @type {string[]} as JSON */
  attrs = [];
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
  /** @type {Map<string, number> | undefined} */
  #slots;

  get layout() {
    return this.kept ?? this.live;
  }

  /** @param {number} size */
  #cover(size) {
    for (; this.size < size; this.size++) this.ids[this.size] = this.attrs[this.size] = "";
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
    if (frame.fresh) for (let slot = named.length; slot < this.size; slot++) this.#name(slot, "", "", replaced);
    if (frame.whole) this.live.replace(frame);
    named.forEach((slot, k) => {
      if (!frame.whole) {
        this.live.coords.set(frame.coords.subarray(3 * k, 3 * k + 3), 3 * slot);
        this.live.states[slot] = frame.states[k];
      }
      if (this.#name(slot, frame.ids[k], frame.attrs[k], replaced)) this.youth[slot] = frame.fresh ? 0 : 255;
      this.#move(slot, slot + 1);
    });
    if (frame.whole) this.#move(0, this.size);
    if (replaced.size > 0) this.edges = this.edges.filter((slot, k, ends) => !replaced.has(slot) && !replaced.has(ends[k ^ 1]));
    return replaced;
  }

  /**
   * Reports whether the slot has a new node, which then appears in its place.
   * @param {number} slot
   * @param {string} id
   * @param {string} attrs
   * @param {Set<number>} replaced
   */
  #name(slot, id, attrs, replaced) {
    const old = this.ids[slot];
    this.attrs[slot] = attrs;
    if (id === old) return false;
    if (old !== "") replaced.add(slot);
    if (this.#slots?.get(old) === slot) this.#slots.delete(old);
    if (id !== "") this.#slots?.set(id, slot);
    this.ids[slot] = id;
    if (this.kept) this.kept.states[slot] = 0;
    for (let at = 3 * slot; at < 3 * slot + 3; at++) this.shown[at] = this.live.coords[at];
    return id !== "";
  }

  /** @param {Nodes} [frame] a kept snapshot to show; without one, the live map */
  show(frame) {
    this.kept = undefined;
    if (frame) {
      this.#cover(frame.states.length);
      this.kept = new Layout();
      this.kept.grow(this.youth.length);
      this.kept.replace(frame);
    }
    this.#move(0, this.size);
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
    if (this.size > 200_000) return this.ids.indexOf(id); // quicker than an index, for a few
    this.#slots ??= new Map(this.ids.map((name, slot) => [name, slot]));
    return this.#slots.get(id) ?? -1;
  }

  /**
   * Returns the slots whose id or attribute values contain some text, in any case, with
   * an exact id first. key=value looks at one attribute.
   * @param {string} text
   */
  search(text) {
    const wanted = text.toLowerCase();
    const [, key, value = wanted] = /^([^=]+?)\s*=\s*(.*)$/.exec(wanted) ?? [];
    const inJSON = JSON.stringify(value).slice(1, -1);
    /** @param {[string, string]} pair */
    const fits = ([k, v]) => v.toLowerCase().includes(k.toLowerCase() === key ? value : wanted);
    /** @type {Map<string, boolean>} */
    const known = new Map([["", false]]);
    const found = [];
    for (let slot = 0; slot < this.size; slot++) {
      if (this.layout.states[slot] === 0) continue;
      const json = this.attrs[slot];
      const hit = known.get(json) ?? ((json.toLowerCase().includes(inJSON) || json.includes("\\u")) && attributes(json).some(fits));
      if (known.size < 1000) known.set(json, hit);
      if (this.ids[slot] === text) found.unshift(slot);
      else if (hit || this.ids[slot].toLowerCase().includes(wanted)) found.push(slot);
    }
    return found;
  }
}
