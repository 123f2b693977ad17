// Which version of a space is shown, and the way there.

/** @import {Nodes} from "./frames.js" */
/** @import {Snapshot} from "./sources.js" */
import { persist, reason, sleep } from "./requests.js";

/** For how many milliseconds play shows a version. */
const STAY = 1200;

/** Versions are numbers of snapshots, and 0 for the live map. */
export class History {
  /** @type {Snapshot[]} the newest first */
  kept = [];
  shown = 0;
  /** The version that is being fetched, or else the one shown. */
  wanted = 0;
  /** @type {Snapshot | undefined} the one shown, even once it is no longer kept */
  snapshot;
  /** Why the wanted version has not come yet, or "". */
  #delay = "";
  /** Why a version was given up, or "". */
  #refusal = "";
  /** @type {object | undefined} stands for the playing under way */
  #play;
  #request = new AbortController();
  /** Settles once all presses so far have had their effect on wanted. */
  #presses = Promise.resolve();
  #space;

  /**
   * @param {object} space
   * @param {() => Promise<void>} space.catchUp brings kept up to date
   * @param {(version: number, signal: AbortSignal) => Promise<Nodes | undefined>} space.fetch gives undefined for one that is not kept
   * @param {(frame: Nodes | undefined) => void} space.show without a frame, the live map
   * @param {() => void} space.changed
   */
  constructor(space) {
    this.#space = space;
  }

  /** Why the last version that was asked for is not shown, as a sentence, or "". */
  get fault() {
    if (this.#delay) return `Version ${this.wanted} is not loaded yet: ${this.#delay}. Trying again…`;
    return this.#refusal && `${this.#refusal} This is ${this.shown > 0 ? `version ${this.shown}` : "the live map"}.`;
  }

  get playing() {
    return this.#play !== undefined;
  }

  /** Whether the version shown is no longer kept. */
  get gone() {
    return this.shown > 0 && this.shown < (this.kept.at(-1)?.version ?? 0);
  }

  /** The versions that can be shown, from the oldest to the live map. */
  get stops() {
    return [...this.kept.map((s) => s.version).reverse(), 0];
  }

  /** @param {Snapshot[]} kept */
  keep(kept) {
    this.kept = kept;
    this.snapshot = kept.find((s) => s.version === this.shown) ?? this.snapshot;
  }

  /** Forgets that a version was given up, as the user has gone on. */
  dismiss() {
    this.#refusal = "";
  }

  /** Ends all that is under way. */
  close() {
    this.#play = undefined;
    this.#request.abort();
    this.#space = { ...this.#space, show: () => {}, changed: () => {} };
  }

  /**
   * Heads for a version. Quick presses all count, in their order.
   * @param {number | "older" | "newer"} where
   * @param {{exactly?: boolean}} [how] unless exactly, the next version stands in for one that is no longer kept
   */
  go(where, { exactly = false } = {}) {
    this.#play = undefined;
    this.#presses = this.#presses.then(async () => {
      if (typeof where !== "number") await this.#space.catchUp();
      this.#load(typeof where === "number" ? where : this.#beside(where), exactly);
    });
    return this.#presses;
  }

  /** Plays the versions up to the live map, from the oldest if that is shown, or pauses. */
  async togglePlay() {
    const play = (this.#play = this.playing ? undefined : {});
    this.#space.changed();
    if (!play) return;
    await this.#space.catchUp();
    for (let next = this.wanted === 0 ? this.stops[0] : this.#beside("newer"); this.#play === play; next = this.#beside("newer")) {
      await this.#load(next, false);
      if (this.shown === 0 || this.fault) break;
      await sleep(STAY);
    }
    if (this.#play === play) this.#play = undefined;
    this.#space.changed();
  }

  /** @param {"older" | "newer"} way */
  #beside(way) {
    const { wanted } = this;
    const versions = this.kept.map((s) => s.version);
    if (way === "older") return versions.find((v) => wanted === 0 || v < wanted) ?? wanted;
    return wanted === 0 ? 0 : (versions.findLast((v) => v > wanted) ?? 0);
  }

  /**
   * @param {number} version
   * @param {boolean} exactly
   */
  async #load(version, exactly) {
    this.#request.abort();
    const { signal } = (this.#request = new AbortController());
    this.wanted = version;
    this.#delay = this.#refusal = "";
    while (this.wanted !== this.shown) {
      this.#space.changed();
      const [outcome] = await Promise.allSettled([this.wanted > 0 ? this.#fetch(this.wanted, signal) : undefined]);
      if (signal.aborted) return;
      if (outcome.status === "rejected") this.#giveUp(`could not be loaded: ${reason(outcome.reason)}`);
      else if (outcome.value || this.wanted === 0) this.#arrive(this.wanted, outcome.value);
      else if (exactly) this.#giveUp("is not kept");
      else this.wanted = this.#beside("newer");
    }
    this.#space.changed();
  }

  /**
   * @param {number} version
   * @param {AbortSignal} signal
   */
  async #fetch(version, signal) {
    const waiting = (/** @type {string} */ why) => {
      this.#delay = why;
      this.#space.changed();
    };
    const frame = await persist(() => this.#space.fetch(version, signal), signal, waiting);
    if (!frame) await this.#space.catchUp(); // a newer one has pushed it out
    return frame;
  }

  /**
   * @param {number} version
   * @param {Nodes | undefined} frame
   */
  #arrive(version, frame) {
    this.shown = version;
    this.snapshot = this.kept.find((s) => s.version === version);
    this.#space.show(frame);
  }

  /** @param {string} why */
  #giveUp(why) {
    this.#refusal = `Version ${this.wanted} ${why}.`;
    this.wanted = this.shown;
  }
}
