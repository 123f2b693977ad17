// Building the page. Users' text only ever becomes text nodes.

import { whenReleased } from "./press.js";

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function find(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no ${id}`);
  return found;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(string | Node)} children
 */
export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/**
 * A list item that can be pressed.
 * @param {() => void} press
 * @param {...Node} parts
 */
export function choice(press, ...parts) {
  const button = make("button", "", ...parts);
  button.onclick = press; // so that refill can pass it on
  return make("li", "", button);
}

/**
 * Fills a list anew, but not during a press on it. Items that read alike stay, and do what the new ones would.
 * The keyboard keeps its place.
 * @param {HTMLElement} list
 * @param {HTMLElement[]} items
 */
export const refill = (list, items) => whenReleased(list, () => fill(list, items));

/**
 * @param {HTMLElement} list
 * @param {HTMLElement[]} items
 */
function fill(list, items) {
  const old = [...list.children];
  const focused = old.findIndex((item) => item.contains(document.activeElement));
  items.forEach((item, k) => {
    if (k >= old.length) list.append(item);
    else if (item.isEqualNode(old[k])) takeHandlers(old[k], item);
    else old[k].replaceWith(item);
  });
  for (const item of old.slice(items.length)) item.remove();
  if (focused >= 0 && !list.contains(document.activeElement)) {
    list.children[Math.min(focused, items.length - 1)]?.querySelector("button")?.focus({ preventScroll: true });
  }
}

/**
 * @param {Element} kept
 * @param {Element} twin that reads alike
 */
function takeHandlers(kept, twin) {
  if (kept instanceof HTMLElement && twin instanceof HTMLElement) kept.onclick = twin.onclick;
  [...kept.children].forEach((child, k) => takeHandlers(child, twin.children[k]));
}

/**
 * Sets an element's text only if that differs, since a screen reader tells of each change.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * @param {number} n
 * @param {string} noun whose plural ends in s
 */
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {[string, string][]} pairs */
export const definitions = (pairs) => pairs.flatMap(([term, text]) => [make("dt", "", term), make("dd", "", text)]);

/**
 * @param {HTMLSelectElement} select
 * @param {[value: string, label: string][]} options
 * @param {string} value
 */
export function offer(select, options, value) {
  refill(select, options.map(([key, label]) => new Option(label, key)));
  select.value = value;
}

/** @param {number} n */
export const count = (n) => n.toLocaleString("en");

/** @param {number} n */
export const figure = (n) => (Math.abs(n) >= 1000 && Math.abs(n) < 1e15 ? String(Math.round(n)) : String(Number(n.toPrecision(3))));

/** @param {number} share */
export const percent = (share) => `${(100 * share).toFixed(1)}%`;
