// Asking for a token.

import { byId, find, say } from "./dom.js";
import { token } from "./requests.js";

export class Unlock {
  #form = byId("unlock");
  /** Whether it is open because the token may read, but not write. */
  #forWriting = false;

  /** @param {() => void} entered is called with a new token in place */
  constructor(entered) {
    const field = find("token", HTMLInputElement);
    this.#form.addEventListener("submit", (e) => {
      e.preventDefault();
      if (field.value.trim() !== "" || !this.#forWriting) token.set(field.value.trim());
      this.#forWriting = false;
      this.#tell("Checking…", false);
      entered();
    });
  }

  /** The daemon has taken the token, or needs none. */
  accepted() {
    if (this.#forWriting) return;
    this.#form.hidden = true;
    find("token", HTMLInputElement).value = "";
  }

  refused() {
    const odd = token.get().match(/[^!#-&(-~]/u)?.[0];
    const hint = odd ? ` It has the character ${odd.trim() === "" ? "space" : odd}, which may have come with copying.` : "";
    if (token.get() === "") this.#tell("This daemon needs a token.", false);
    else this.#tell(`The daemon does not accept this token.${hint}`, true);
  }

  mayNotWrite() {
    this.#forWriting = true;
    this.#tell("Your token may only read. Enter one that may write, or nothing to go on reading.", false);
  }

  /**
   * @param {string} text
   * @param {boolean} bad
   */
  #tell(text, bad) {
    const opening = this.#form.hidden;
    this.#form.hidden = false;
    say(byId("token-state"), text);
    byId("token-state").classList.toggle("lost", bad);
    if (opening) byId("token").focus();
  }
}
