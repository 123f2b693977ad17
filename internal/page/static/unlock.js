// Asking for a token: to see the map at all, or to change something.

import { byId, find, say } from "./dom.js";
import { refusedAs, tokens } from "./requests.js";

/**
 * Says that the daemon does not know a token, and what may be wrong with it.
 * @param {string} token
 */
function unknown(token) {
  const odd = token.match(/[^!#-&(-~]/u)?.[0];
  const hint = odd ? ` It has the character ${odd.trim() === "" ? "space" : odd}, which may have come with copying.` : "";
  return `The daemon does not accept this token.${hint}`;
}

export class Unlock {
  #form = byId("unlock");
  #field = find("token", HTMLInputElement);
  #cancel = byId("cancel-token");
  /** Gives up the change that is under way. */
  #change = new AbortController();
  /** Hands a token to the change that waits for one. */
  #offer = (/** @type {string} */ _token) => {};
  /** Whether the form is open because the map cannot be read. */
  #locked = false;

  /** @param {() => void} entered is called with a new token for reading in place */
  constructor(entered) {
    this.#cancel.addEventListener("click", () => this.#change.abort());
    this.#form.addEventListener("submit", (e) => {
      e.preventDefault();
      const token = this.#field.value.trim();
      this.#field.select(); // so that a wrong one is typed over
      this.#tell("Checking…", false);
      if (!this.#locked) return this.#offer(token);
      tokens.reading = token;
      entered();
    });
    this.#form.addEventListener("keydown", (e) => {
      if (e.key !== "Escape") return;
      e.stopPropagation();
      this.#change.abort();
    });
  }

  /** The daemon has taken the token for reading, or needs none. */
  accepted() {
    if (this.#locked) this.#close();
    this.#locked = false;
  }

  /** The daemon has not taken the token for reading. */
  refused() {
    this.#locked = true;
    this.#change.abort();
    if (tokens.reading === "") this.#tell("This daemon needs a token.", false);
    else this.#tell(unknown(tokens.reading), true);
  }

  /**
   * Makes a change, and asks for tokens until one may. Only that one is kept, and the map is read as before.
   * It rejects when the user cancels.
   * @param {(token: string, signal: AbortSignal) => Promise<void>} write
   * @param {AbortSignal} given cancels too
   */
  async toWrite(write, given) {
    this.#change = new AbortController();
    const signal = AbortSignal.any([given, this.#change.signal]);
    try {
      for (let token = tokens.writing, entered = false; ; token = await this.#next(signal), entered = true) {
        try {
          await write(token, signal);
          if (entered) tokens.writing = token;
          return;
        } catch (fault) {
          signal.throwIfAborted();
          if (!refusedAs(fault, "unauthorized") || this.#locked) throw fault;
          if (!entered) this.#tell("To save this, enter a token that may write to this space.", false);
          else this.#tell(fault.status === 401 ? unknown(token) : `The daemon refuses: ${fault.message}.`, true);
        }
      }
    } finally {
      if (!this.#locked) this.#close();
    }
  }

  /**
   * Returns the next token that is entered.
   * @param {AbortSignal} signal
   * @returns {Promise<string>}
   */
  #next(signal) {
    return new Promise((take, giveUp) => {
      this.#offer = take;
      signal.addEventListener("abort", () => giveUp(signal.reason));
    });
  }

  #close() {
    this.#form.hidden = true;
    this.#field.value = "";
  }

  /**
   * @param {string} text
   * @param {boolean} bad
   */
  #tell(text, bad) {
    const opening = this.#form.hidden;
    this.#form.hidden = false;
    this.#cancel.hidden = this.#locked;
    say(byId("token-state"), text);
    byId("token-state").classList.toggle("lost", bad);
    if (opening) this.#field.focus();
  }
}
