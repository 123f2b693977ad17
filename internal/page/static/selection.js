// Which nodes are selected: those of any pick, if they pass the filter.

/** @import {Model} from "./model.js" */
/** @import {Pick} from "./picks.js" */
import { apart } from "./bounds.js";

/**
 * Returns a sample of some slots without the tenth that lie farthest out, as a cluster has members all over the map.
 * @param {Model} model
 * @param {Int32Array} slots
 */
export function bulk(model, slots) {
  const { coords } = model.layout;
  const step = Math.ceil(slots.length / 5000);
  const some = [...slots.filter((_, k) => k % step === 0)];
  const middle = [0, 1, 2].map((c) => Float32Array.from(some, (slot) => coords[3 * slot + c]).sort()[some.length >> 1]);
  return some.sort((a, b) => apart(coords, a, middle) - apart(coords, b, middle)).slice(0, Math.ceil(0.9 * some.length));
}

export class Selection {
  /** @type {Pick[]} */
  picks = [];
  /** Rises whenever the picks change. */
  turn = 0;
  #changed;

  /** @param {() => void} changed */
  constructor(changed) {
    this.#changed = changed;
  }

  /** @param {string} key */
  has(key) {
    return this.picks.some((pick) => pick.key === key);
  }

  /** The id of the cluster or part that is the only pick, or 0. */
  get cluster() {
    return this.picks.length === 1 ? Number(/^cluster:(\d+)$/.exec(this.picks[0].key)?.[1] ?? 0) : 0;
  }

  /** @param {Pick[]} picks */
  set(picks) {
    this.restore(picks);
    this.#changed();
  }

  /**
   * Takes picks that the user has not just made, and tells nobody.
   * @param {Pick[]} picks
   */
  restore(picks) {
    if (picks.length === this.picks.length && picks.every((pick, k) => pick === this.picks[k])) return;
    this.picks = picks;
    this.turn++;
  }

  /**
   * Makes a pick, or takes it back if it is made.
   * @param {Pick} pick
   * @param {boolean} adding whether the other picks stay
   */
  toggle(pick, adding) {
    const others = this.picks.filter(({ key }) => key !== pick.key);
    if (adding) this.set(this.has(pick.key) ? others : [...others, pick]);
    else this.set(this.has(pick.key) && others.length === 0 ? [] : [pick]);
  }

  /**
   * Returns the selected slots, or undefined if nothing is asked for.
   * @param {Model} model
   * @param {((slot: number) => boolean) | undefined} passes the filter
   */
  slots(model, passes) {
    if (this.picks.length === 0 && !passes) return undefined;
    const { states } = model.layout;
    const picked = new Uint8Array(model.size).fill(this.picks.length === 0 ? 1 : 0);
    for (const pick of this.picks) {
      const test = pick.rule();
      for (let slot = 0; slot < model.size; slot++) if (test(slot)) picked[slot] = 1;
    }
    const slots = new Int32Array(model.size);
    let n = 0;
    for (let slot = 0; slot < model.size; slot++) {
      if (picked[slot] === 1 && states[slot] > 0 && (!passes || passes(slot))) slots[n++] = slot;
    }
    return slots.subarray(0, n);
  }
}
