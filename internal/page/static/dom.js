// Building the page. Users' text only ever becomes text nodes.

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
  button.addEventListener("click", press);
  return make("li", "", button);
}

/**
 * Fills a list anew, and keeps the keyboard at its place in it.
 * @param {HTMLElement} list
 * @param {HTMLElement[]} items
 */
export function refill(list, items) {
  if (items.length === list.children.length && items.every((item, k) => item.isEqualNode(list.children[k]))) return;
  const focused = [...list.children].findIndex((item) => item.contains(document.activeElement));
  list.replaceChildren(...items);
  if (focused >= 0) items[Math.min(focused, items.length - 1)]?.querySelector("button")?.focus();
}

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
