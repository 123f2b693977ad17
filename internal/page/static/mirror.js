// Following the live map of one space.

/** @import {Nodes} from "./frames.js" */
/** @import {Source} from "./sources.js" */
import { reason, sleep } from "./requests.js";

/** The milliseconds between requests: while the map changes, while it does not, and in a hidden tab or after a fault. */
const [BUSY, QUIET, IDLE] = [50, 250, 1000];

/** After this many milliseconds without a byte, the map no longer counts as live. */
const SILENCE = 4000;

export class Mirror {
  /** It asks only while the space exists. */
  active = false;
  /** Whether it has had a frame since it last became active. */
  arrived = false;
  #fault = "";
  /** @type {number | undefined} when the request under way last made progress */
  #heard;
  #last = { origin: "", seq: 0, version: 0 };

  /** Why the map is not current, or "". */
  get fault() {
    const silent = this.arrived && this.#heard !== undefined && performance.now() - this.#heard > SILENCE;
    return this.#fault || (silent ? "the daemon is slow to answer" : "");
  }

  /** Makes the next frame a whole one. */
  forget() {
    this.#last = { origin: "", seq: 0, version: 0 };
    this.#fault = "";
    this.active = this.arrived = false;
  }

  /**
   * Passes on each frame that has news, until the signal.
   * @param {Source} source
   * @param {string} space
   * @param {AbortSignal} signal
   * @param {(frame: Nodes) => void} take
   */
  async follow(source, space, signal, take) {
    while (!signal.aborted) {
      if (!this.active) {
        await sleep(BUSY);
        continue;
      }
      const frame = await this.#next(source, space, signal);
      const started = performance.now();
      if (frame) take(frame);
      // Meanwhile the daemon gathers what changes into one frame.
      const usual = frame ? Math.max(BUSY, 2 * (performance.now() - started)) : QUIET;
      await sleep(document.hidden || this.#fault ? Math.max(IDLE, usual) : usual);
    }
  }

  /**
   * @param {Source} source
   * @param {string} space
   * @param {AbortSignal} signal
   */
  async #next(source, space, signal) {
    const last = this.#last;
    const alive = () => void (this.#heard = performance.now());
    alive();
    const [outcome] = await Promise.allSettled([source.changes(space, last, { signal, alive })]);
    this.#heard = undefined;
    if (signal.aborted || last !== this.#last) return undefined;
    this.#fault = outcome.status === "rejected" ? reason(outcome.reason) : "";
    const frame = outcome.status === "fulfilled" ? outcome.value : undefined;
    if (frame?.kind !== "nodes") return undefined;
    this.#last = { origin: frame.origin, seq: frame.seq, version: frame.version };
    this.arrived = true;
    return frame.whole || frame.named.length > 0 || frame.version !== last.version ? frame : undefined;
  }
}
