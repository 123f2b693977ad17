// The address keeps the view, so that a reload or a link brings it back.

/** @typedef {Record<(typeof KEYS)[number], string> & {select: string[]}} View each is empty where nothing was chosen */

/** The keys that the address has once at most. It has "select" for each pick. */
const KEYS = /** @type {const} */ (["space", "version", "color", "node", "search", "filter", "last", "labels", "edges", "camera"]);

/** The milliseconds between writes. Browsers refuse a page that writes much more often. */
const PAUSE = 400;

export class Address {
  #describe;
  /** @type {number | undefined} */
  #timer;
  /** The address as it was last read or written. Any other is the user's, and is about to be restored. */
  #known = location.hash;

  /**
   * @param {() => View} describe gives the view on the screen
   * @param {() => void} restore is called when the user has changed the address, as with Back
   */
  constructor(describe, restore) {
    this.#describe = describe;
    addEventListener("hashchange", restore);
  }

  /** @returns {View} */
  read() {
    this.#known = location.hash;
    const given = new URLSearchParams(location.hash.slice(1));
    return /** @type {View} */ ({ ...Object.fromEntries(KEYS.map((key) => [key, given.get(key) ?? ""])), select: given.getAll("select").filter(Boolean) });
  }

  /** Notes that the view may have changed. That adds no step to Back. */
  touch() {
    this.#timer ??= setTimeout(() => this.#write(), PAUSE);
  }

  /**
   * Goes to another space, from which Back returns.
   * @param {string} space
   */
  open(space) {
    this.#write();
    location.hash = String(new URLSearchParams({ space }));
  }

  /**
   * Changes the view in a step of its own, from which Back returns.
   * @param {() => void} change
   */
  step(change) {
    this.#write();
    change();
    this.#write("pushState");
  }

  /** @param {"replaceState" | "pushState"} how */
  #write(how = "replaceState") {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (location.hash !== this.#known) return;
    const view = this.#describe();
    const pairs = [...KEYS.map((key) => [key, view[key]]), ...view.select.map((key) => ["select", key])];
    const text = String(new URLSearchParams(pairs.filter(([, value]) => value !== ""))).replaceAll("%3A", ":");
    if (text !== location.hash.slice(1)) history[how](null, "", `#${text}`);
    this.#known = location.hash;
  }
}
