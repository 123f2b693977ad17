// Which nodes are selected: those of any pick, if they pass the filter.

/** @import {Rule} from "./colors.js" */
/** @import {Model} from "./model.js" */
import { apart } from "./bounds.js";

/** @typedef {{key: string, label: string, rule: Rule}} Pick */

/**
 * Returns a rule for the nodes that are in some slots now. One that is deleted leaves
 * for good, and another that takes its slot does not join.
 * @param {Model} model
 * @param {Int32Array} slots
 * @returns {Rule}
 */
export function these(model, slots) {
  const held = slots.slice();
  const ids = model.ids.slice();
  const marks = new Uint8Array(model.size);
  for (const slot of held) marks[slot] = 1;
  let revision = model.textRevision;
  return () => {
    if (revision !== model.textRevision) for (const slot of held) if (model.ids[slot] !== ids[slot]) marks[slot] = 0;
    revision = model.textRevision;
    return (slot) => marks[slot] === 1;
  };
}

/**
 * Returns the pick of a cluster or a part, which follows its members.
 * @param {Model} model
 * @param {number} id
 * @returns {Pick}
 */
export function ofCluster(model, id) {
  let called = `cluster ${id}`;
  const rule = () => {
    const { groups } = model.layout;
    const own = new Set([...model.clusters.values()].filter((cluster) => cluster.id === id || cluster.parent === id).map((cluster) => cluster.id));
    return (/** @type {number} */ slot) => own.has(groups[slot]);
  };
  return {
    key: `cluster ${id}`,
    rule,
    get label() {
      called = model.clusters.get(id)?.name || called;
      return model.clusters.has(id) ? called : `${called} (gone)`;
    },
  };
}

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
    return this.picks.length === 1 ? Number(/^cluster (\d+)$/.exec(this.picks[0].key)?.[1] ?? 0) : 0;
  }

  /** @param {Pick[]} picks */
  set(picks) {
    this.picks = picks;
    this.turn++;
    this.#changed();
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
