// Which version of a space is shown, and the way there.

/** @import {Nodes} from "./frames.js" */
/** @import {Snapshot} from "./sources.js" */
import { reason, Refusal, sleep } from "./requests.js";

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
  /** Why the last version that was asked for is not shown, or "". */
  fault = "";
  /** @type {object | undefined} stands for the playing under way */
  #play;
  #request = new AbortController();
  /** Settles once all presses so far have had their effect on wanted. */
  #presses = Promise.resolve();
  #space;

  /**
   * @param {object} space
   * @param {() => Promise<void>} space.catchUp brings kept up to date
   * @param {(version: number, signal: AbortSignal) => Promise<Nodes>} space.fetch
   * @param {(frame: Nodes | undefined) => void} space.show without a frame, the live map
   * @param {() => void} space.changed
   */
  constructor(space) {
    this.#space = space;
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

  /** Ends all that is under way. */
  close() {
    this.#play = undefined;
    this.#request.abort();
    this.#space = { ...this.#space, show: () => {}, changed: () => {} };
  }

  /**
   * Heads for a version. Quick presses all count, in their order.
   * @param {number | "older" | "newer"} where
   */
  go(where) {
    this.#play = undefined;
    this.#presses = this.#presses.then(async () => {
      if (typeof where !== "number") await this.#space.catchUp();
      this.#load(typeof where === "number" ? where : this.#beside(where));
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
      await this.#load(next);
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

  /** @param {number} version */
  async #load(version) {
    this.#request.abort();
    const { signal } = (this.#request = new AbortController());
    this.wanted = version;
    this.fault = "";
    if (version !== this.shown) {
      this.#space.changed();
      const [outcome] = await Promise.allSettled([version > 0 ? this.#space.fetch(version, signal) : undefined]);
      if (signal.aborted) return;
      if (outcome.status === "fulfilled") this.#arrive(version, outcome.value);
      else this.#fail(version, outcome.reason);
    }
    this.#space.changed();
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

  /**
   * @param {number} version
   * @param {unknown} fault
   */
  #fail(version, fault) {
    const gone = fault instanceof Refusal && fault.code === "unknown_version";
    const instead = `This is ${this.shown > 0 ? `version ${this.shown}` : "the live map"}.`;
    this.fault = gone ? `Version ${version} is not kept. ${instead}` : `Version ${version} could not be loaded: ${reason(fault)}. ${instead}`;
    this.wanted = this.shown;
  }
}
