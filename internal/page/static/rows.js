// Lists and buttons that can be pressed while a live map keeps changing them.

import { count, make, say } from "./dom.js";
import { whenReleased } from "./press.js";

/**
 * Makes an element with some properties.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string | number | boolean>} properties
 * @param {...(string | Node)} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  Object.assign(made, properties);
  made.append(...children);
  return made;
}

/**
 * @param {Record<string, string>} properties
 * @param {string} text
 * @param {(event: MouseEvent) => void} press
 */
export function button(properties, text, press) {
  const made = element("button", { type: "button", ...properties }, text);
  if (made.title) made.ariaLabel = made.title;
  made.addEventListener("click", press);
  return made;
}

/**
 * Reports whether a press adds to the selection instead of replacing it.
 * @param {MouseEvent} event
 */
export const adds = (event) => event.shiftKey || event.ctrlKey || event.metaKey;

/**
 * Makes a node look as another does, and keeps as many of its own nodes as it can.
 * @param {Node} node
 * @param {Node} like
 */
function conform(node, like) {
  if (node.isEqualNode(like)) return;
  if (!(node instanceof HTMLElement && like instanceof HTMLElement) || node.tagName !== like.tagName) {
    node.parentNode?.replaceChild(like, node);
    return;
  }
  for (const name of node.getAttributeNames()) if (!like.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of like.attributes) {
    if (name === "style") node.style.cssText = value; // the page's policy refuses it as an attribute
    else node.setAttribute(name, value);
  }
  const wanted = [...like.childNodes];
  wanted.forEach((child, k) => (k < node.childNodes.length ? conform(node.childNodes[k], child) : node.append(child)));
  while (node.childNodes.length > wanted.length) node.lastChild?.remove();
}

/**
 * @typedef {object} Row
 * @property {string} key a row with the same key as before keeps its elements
 * @property {HTMLElement} look
 * @property {(event: MouseEvent, pressed: HTMLElement) => void} [press] for any button in it
 */

/** A list whose rows stand still under a pointer that is down, and keep the keyboard's focus. */
export class Rows {
  /** @type {Map<string, {shown: HTMLElement, row: Row}>} */
  #rows = new Map();

  /** @param {HTMLElement} list */
  constructor(list) {
    this.list = list;
    list.addEventListener("click", (event) => {
      const pressed = event.target instanceof Element ? event.target.closest("button") : null;
      const row = [...this.#rows.values()].find(({ shown }) => shown.contains(pressed))?.row;
      if (pressed) row?.press?.(event, pressed);
    });
  }

  /** @param {Row[]} rows */
  show(rows) {
    whenReleased(this.list, () => this.#fill(rows));
  }

  /** @param {Row[]} rows */
  #fill(rows) {
    const focused = document.activeElement;
    const hadFocus = this.list.contains(focused);
    const before = this.#rows;
    this.#rows = new Map(rows.map((row) => [row.key, { row, shown: before.get(row.key)?.shown ?? row.look }]));
    for (const [key, { shown }] of before) if (!this.#rows.has(key)) shown.remove();
    let next = this.list.firstElementChild;
    for (const { shown, row } of this.#rows.values()) {
      conform(shown, row.look);
      if (shown === next) next = next.nextElementSibling;
      else this.list.insertBefore(shown, next);
    }
    if (!hadFocus || document.activeElement === focused) return;
    const heir = focused?.isConnected ? focused : this.list.querySelector("button");
    if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
  }
}

/**
 * A button that fills a row.
 * @param {boolean | undefined} pressed undefined unless it stays down
 * @param {...(string | Node)} parts
 */
export function line(pressed, ...parts) {
  const made = make("button", "line", ...parts);
  if (pressed !== undefined) made.ariaPressed = String(pressed);
  return made;
}

/**
 * Users' text, cut short where it does not fit, and in full under the pointer.
 * @param {string} text
 */
export const name = (text) => element("span", { className: "name", title: text.slice(0, 500) }, text.slice(0, 200));

/** Steps through the pages of a long list. */
export class Pager {
  page = 0;
  #pages = 0;
  #place = make("span", "place");
  #buttons;

  /**
   * @param {string} id
   * @param {number} size the rows of a page
   * @param {() => void} turned
   */
  constructor(id, size, turned) {
    this.size = size;
    const step = (/** @type {string} */ title, /** @type {string} */ sign, /** @type {() => number} */ to) =>
      button({ title: `${title} page`, className: title.toLowerCase() }, sign, () => {
        this.page = to();
        turned();
      });
    this.#buttons = [step("First", "«", () => 0), step("Previous", "‹", () => this.page - 1), step("Next", "›", () => this.page + 1), step("Last", "»", () => this.#pages - 1)];
    this.element = element("nav", { id, className: "pager" }, ...this.#buttons.slice(0, 2), this.#place, ...this.#buttons.slice(2));
  }

  /**
   * Returns the page's part of a list.
   * @param {Int32Array} all
   */
  cut(all) {
    this.#pages = Math.ceil(all.length / this.size);
    this.page = Math.max(0, Math.min(this.page, this.#pages - 1));
    const from = this.page * this.size;
    const part = [...all.subarray(from, from + this.size)];
    this.element.hidden = this.#pages < 2;
    say(this.#place, `${count(from + 1)}–${count(from + part.length)}`);
    this.#buttons.forEach((step, k) => (step.disabled = this.page === (k < 2 ? 0 : this.#pages - 1)));
    return part;
  }
}
