// The selected nodes, a page at a time.

/** @import {Column, Columns} from "./columns.js" */
import { record } from "./columns.js";
import { hasParts } from "./csv.js";
import { make } from "./dom.js";
import { element, line, name, Pager, Rows } from "./rows.js";
import { collate, textOf } from "./text.js";

const [PAGE, MAX_COLUMNS] = [50, 40];

/** Sorting more rows than these would stop the page. */
const MAX_SORTED = 50_000;

/**
 * Returns slots in the order of their values: numbers, then text, and last those without one.
 * @param {Int32Array} slots
 * @param {Column} column
 * @param {number} way +1 or −1
 */
function sorted(slots, { codes, values, numbers }, way) {
  const kind = (/** @type {number} */ code) => (code === 0 ? 2 : Number.isNaN(numbers[code]) ? 1 : 0);
  return slots.toSorted((first, second) => {
    const [a, b] = [codes[first], codes[second]];
    if (a === b) return first - second;
    return kind(a) - kind(b) || way * (numbers[a] - numbers[b] || collate(textOf(values[a]), textOf(values[b])));
  });
}

export class Table {
  pager = new Pager("table-pages", PAGE, () => {
    this.#list();
    this.element.scrollTop = 0;
  });
  #head = new Rows(make("tr", ""));
  #body = new Rows(make("tbody", ""));
  element = make("div", "sheet", element("table", { id: "table", ariaLabel: "The selected nodes" }, make("thead", "", this.#head.list), this.#body.list));

  /** @type {{key: string, way: number} | undefined} */
  #order;
  /** @type {{columns: Columns, given: Int32Array, slots: Int32Array} | undefined} */
  #shown;
  #open;

  /** @param {(id: string) => void} open */
  constructor(open) {
    this.#open = open;
  }

  /**
   * Returns some slots in the table's order.
   * @param {Columns} columns
   * @param {Int32Array} given
   */
  ordered(columns, given) {
    if (given.length > MAX_SORTED || !columns.keys.has(this.#order?.key ?? "")) this.#order = undefined;
    return this.#order ? sorted(given, columns.column(this.#order.key), this.#order.way) : given;
  }

  /**
   * @param {Columns} columns
   * @param {Int32Array} given
   */
  show(columns, given) {
    this.#shown = { columns, given, slots: this.ordered(columns, given) };
    this.#list();
  }

  /** @param {string} key */
  #sortBy(key) {
    if (!this.#shown) return;
    const { columns, given } = this.#shown;
    columns.column(key);
    columns.read(Infinity); // a rare key gets its column only now
    this.#order = { key, way: this.#order?.key === key ? -this.#order.way : +1 };
    this.pager.page = 0;
    this.show(columns, given);
  }

  #list() {
    if (!this.#shown) return;
    const { columns, slots } = this.#shown;
    const { model } = columns;
    const nodes = this.pager.cut(slots).map((slot) => ({ slot, id: model.ids[slot], attrs: new Map(Object.entries(record(model.attrs[slot]))) }));
    const present = new Set(nodes.flatMap(({ attrs }) => [...attrs.keys()]));
    if (this.#order) present.add(this.#order.key);
    const naming = (/** @type {string} */ key) => Number(nodes.length > 0 && nodes[0].attrs.get(key) === model.nameOf(nodes[0].slot));
    const keys = [...present].sort((a, b) => naming(b) - naming(a) || collate(a, b)).slice(0, MAX_COLUMNS);
    const [withClusters, withParts] = [model.clusters.size > 0, hasParts(model)];

    const headings = keys.map((key) => {
      const way = this.#order?.key === key ? this.#order.way : 0;
      const look = make("th", "", slots.length > MAX_SORTED ? name(key) : line(undefined, name(key), ["↓", "", "↑"][way + 1]));
      if (way !== 0) look.ariaSort = way > 0 ? "ascending" : "descending";
      return { key: `attrs.${key}`, look, press: () => this.#sortBy(key) };
    });
    const own = (/** @type {string} */ key) => ({ key, look: make("th", "", key) });
    this.#head.show([own("id"), ...headings, ...(withClusters ? [own("cluster")] : []), ...(withParts ? [own("part")] : [])]);

    const cell = (/** @type {unknown} */ value) => make("td", "", name(textOf(value ?? "")));
    const rows = nodes.map(({ slot, id, attrs }) => {
      const look = make("tr", "", make("td", "", line(undefined, name(id))), ...keys.map((key) => cell(attrs.get(key))));
      if (withClusters) look.append(cell(model.clusters.get(model.clusterOf(slot))?.name));
      const group = model.clusters.get(model.layout.groups[slot]);
      if (withParts) look.append(cell(group?.parent ? group.name : ""));
      return { key: id, look, press: () => this.#open(id) };
    });
    this.#body.show(rows);
  }
}
