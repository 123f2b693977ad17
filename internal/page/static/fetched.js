// Keeping something that is fetched up to date, at a bounded cost.

import { reason, RETRY } from "./requests.js";

/** The pause after a fetch is this many times as long as it took, but within these milliseconds. */
const [REST, LONGEST_REST] = [5, 20_000];

/**
 * One thing that the page fetches again when the map changes. It has one request under way at most,
 * and never delivers the answer to a question that is no longer asked.
 * @template T
 */
export class Fetched {
  /** Why the last request failed, or "". */
  fault = "";
  /** Whether the question has had an answer. */
  known = false;
  #question = "";
  /** @type {number | undefined} */
  #stamp;
  #notBefore = 0;
  /** @type {AbortController | undefined} */
  #request;
  #deliver;
  #failed;

  /**
   * @param {(answer: T) => void} deliver
   * @param {() => void} [failed]
   */
  constructor(deliver, failed) {
    this.#deliver = deliver;
    this.#failed = failed;
  }

  /** Forgets the question. */
  stop() {
    this.#request?.abort();
    this.#request = this.#stamp = undefined;
    this.#question = this.fault = "";
    this.#notBefore = 0;
    this.known = false;
  }

  /**
   * Fetches at once if the question is new, and after a pause if only the stamp is. Call it often.
   * @param {string} question not empty
   * @param {number} stamp changes when the answer may have
   * @param {(signal: AbortSignal) => Promise<T>} fetch
   */
  async want(question, stamp, fetch) {
    if (question !== this.#question) this.stop();
    this.#question = question;
    const started = performance.now();
    if (this.#request || stamp === this.#stamp || started < this.#notBefore) return;
    const { signal } = (this.#request = new AbortController());
    const [outcome] = await Promise.allSettled([fetch(signal)]);
    if (signal.aborted) return;
    this.#request = undefined;
    const now = performance.now();
    if (outcome.status === "rejected") {
      this.fault = reason(outcome.reason);
      this.#stamp = undefined;
      this.#notBefore = now + RETRY;
      this.#failed?.();
      return;
    }
    this.fault = "";
    this.known = true;
    this.#stamp = stamp;
    this.#notBefore = now + Math.min(REST * (now - started), LONGEST_REST);
    this.#deliver(outcome.value);
  }
}
