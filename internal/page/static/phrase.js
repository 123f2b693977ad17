// Asking the daemon for the texts that are nearest to what is searched for.

/** @import {Model} from "./model.js" */
/** @import {Near, Source} from "./sources.js" */
import { Fetched } from "./fetched.js";
import { Daemon } from "./sources.js";

/**
 * @typedef {{nodes: {slot: number, distance: number}[], hidden: number, known: boolean, fault: string, refusal?: string}} NearestTexts
 *   hidden counts those that do not pass the filter; known and fault are as in Fetched
 */

/** A phrase is sent once it has stood for so many milliseconds, since an outside encoder may charge for each. */
const PAUSE = 250;

export class PhraseSearch {
  /** Rises when the results may have changed. */
  turn = 0;
  /** The space and the phrase, or "". */
  #question = "";
  /** @type {Near} always to that question */
  #answer = { nodes: [] };
  /** @type {Model | undefined} */
  #model;
  #timer = 0;
  #source;
  #fetched;

  /**
   * @param {Source} source
   * @param {() => void} changed is called after an answer or a failure
   */
  constructor(source, changed) {
    this.#source = source;
    const take = (answer = this.#answer) => {
      this.#answer = answer;
      this.turn++;
      changed();
    };
    this.#fetched = new Fetched(take, take);
  }

  /**
   * Keeps a phrase's results up to date from now on: it asks again after a failure, and at each snapshot.
   * @param {string} space
   * @param {string} phrase "" for none
   * @param {Model} model
   */
  seek(space, phrase, model) {
    const source = this.#source;
    if (!(source instanceof Daemon)) return; // a saved page has no vectors
    const question = phrase && `${space} ${phrase}`;
    if (question === this.#question && model === this.#model) return;
    clearInterval(this.#timer);
    this.#fetched.stop();
    [this.#question, this.#model, this.#answer] = [question, model, { nodes: [] }];
    this.turn++;
    const ask = () => this.#fetched.want(question, model.live.version, (signal) => source.nearText(space, phrase, signal));
    if (question) this.#timer = window.setInterval(ask, PAUSE);
  }

  /**
   * Returns those of the nearest that the map shows, or undefined while no phrase is sought.
   * @param {Model} model
   * @param {(slot: number) => boolean} [passes] the filter
   * @returns {NearestTexts | undefined}
   */
  results(model, passes = () => true) {
    if (this.#question === "") return undefined;
    const { nodes, refusal } = this.#answer;
    const { known, fault } = this.#fetched;
    const slots = model.slots(nodes.map(({ id }) => id));
    const found = nodes.map(({ id, distance }) => ({ slot: slots.get(id) ?? -1, distance }));
    const there = found.filter(({ slot }) => model.layout.states[slot] > 0);
    const passing = there.filter(({ slot }) => passes(slot));
    return { nodes: passing, hidden: there.length - passing.length, known, fault, refusal };
  }
}
