// The nodes' attributes by key, so that nothing else has to parse all of them.

/** @import {Model} from "./model.js" */
import { loosen, numberIn, parseExactly, textOf } from "./text.js";

/** So many keys get a column as soon as they are seen. The others get one when it is asked for, or if they are common. */
const EAGER_COLUMNS = 32;

/** The share of the nodes that have a common key. */
const COMMON = 0.05;

/** Parts the fields of a node's text. */
export const FIELD = "\0";

/**
 * Returns a node's attributes.
 * @param {string} json
 * @returns {Record<string, unknown>}
 */
export const record = (json) => (json === "" ? {} : parseExactly(json));

/**
 * Returns what equal values share, so that 7 and "7" are one.
 * @param {unknown} value
 */
function identity(value) {
  if (typeof value === "number") return value;
  const text = textOf(value);
  const number = text.length < 25 && text.charCodeAt(0) <= 57 ? Number(text) : NaN; // 57 is the digit 9
  return String(number) === text && Number.isFinite(number) ? number : text;
}

/** One attribute. Each distinct value has a code, and 0 stands for none. Codes that fall out of use are used again. */
export class Column {
  /** By slot. */
  codes = new Int32Array(0);
  /** @type {unknown[]} by code; undefined if it is not in use */
  values = [undefined];
  /** By code: what the value reads as, or NaN. */
  numbers = [NaN];
  /** By code: the clock when it got its value. */
  stamps = [0];
  clock = 0;
  /** How many distinct values are numbers, and how many nodes have one of those. */
  numeric = { values: 0, nodes: 0 };
  /** How many nodes have a value. */
  filled = 0;

  #uses = [0];
  /** @type {Map<string | number, number>} */
  #known = new Map();
  /** @type {number[]} */
  #free = [];

  get distinct() {
    return this.#known.size;
  }

  /** Whether it holds measurements, even if a few words such as "NA" stand among them. */
  get measures() {
    const words = this.distinct - this.numeric.values;
    return this.numeric.values > words && (words <= 3 || this.numeric.nodes >= 0.9 * this.filled);
  }

  /**
   * Returns a value's code, or −1.
   * @param {unknown} value
   */
  codeOf(value) {
    return this.#known.get(identity(value)) ?? -1;
  }

  /** @param {number} size the slots to make room for */
  cover(size) {
    if (size <= this.codes.length) return;
    const codes = new Int32Array(Math.ceil(1.25 * size));
    codes.set(this.codes);
    this.codes = codes;
  }

  /**
   * @param {number} slot
   * @param {unknown} value null or undefined for none
   */
  set(slot, value) {
    const old = this.codes[slot];
    this.codes[slot] = value === undefined || value === null ? 0 : this.#use(value);
    if (old > 0) this.#release(old);
  }

  /** @param {unknown} value */
  #use(value) {
    const key = identity(value);
    let code = this.#known.get(key);
    if (code === undefined) {
      code = this.#free.pop() ?? this.values.length;
      this.#known.set(key, code);
      this.values[code] = value;
      this.numbers[code] = numberIn(value);
      this.stamps[code] = ++this.clock;
      this.#uses[code] = 0;
    }
    this.#count(code, +1);
    return code;
  }

  /** @param {number} code */
  #release(code) {
    this.#count(code, -1);
    if (this.#uses[code] > 0) return;
    this.#known.delete(identity(this.values[code]));
    this.values[code] = undefined;
    this.#free.push(code);
  }

  /**
   * @param {number} code
   * @param {number} change
   */
  #count(code, change) {
    const before = this.#uses[code];
    this.#uses[code] += change;
    this.filled += change;
    if (Number.isNaN(this.numbers[code])) return;
    this.numeric.nodes += change;
    if (before === 0 || this.#uses[code] === 0) this.numeric.values += change;
  }
}

/** Follows a model. It reads in short turns, so that a large map does not stop the page. */
export class Columns {
  /** @type {Map<string, number>} how many nodes have each key */
  keys = new Map();
  /** How many nodes are read. */
  nodes = 0;
  /** @type {string[]} by slot, for searching: the name, the id and the values, loosened, each between two FIELDs */
  texts = [];
  /** @type {number[]} by slot: the clock when it was read */
  stamps = [];
  clock = 0;

  /** @type {Map<string, Column>} */
  #columns = new Map();
  /** @type {string[]} the ids that were read */
  #ids = [];
  /** @type {string[]} the attributes that were read */
  #attrs = [];
  #revision = -1;
  /** The slots from here on are still to be looked at. */
  #next = 0;
  /** @type {string[]} the keys, as JSON, whose columns lack the slots from #next on */
  #late = [];

  /** @param {Model} model */
  constructor(model) {
    this.model = model;
  }

  /** The share of the nodes that is read. */
  get progress() {
    return this.#next >= this.model.size ? 1 : this.#next / this.model.size;
  }

  /**
   * Returns a key's column, which is complete once progress is 1.
   * @param {string} key
   */
  column(key) {
    const known = this.#columns.get(key);
    if (known) return known;
    if (this.keys.has(key)) {
      this.#late.push(JSON.stringify(key));
      this.#next = 0;
    }
    return this.#add(key);
  }

  /** Returns the keys, those of the most nodes first. */
  commonest() {
    return [...this.keys].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? -1 : 1)).map(([key]) => key);
  }

  /** Returns the commonest keys whose columns need no further reading. */
  atHand() {
    return this.commonest().filter((key) => this.#columns.has(key)).slice(0, EAGER_COLUMNS);
  }

  /**
   * Reads what has changed, for about some milliseconds at most.
   * @param {number} budget
   */
  read(budget) {
    const { model } = this;
    const until = performance.now() + budget;
    for (const column of this.#columns.values()) column.cover(model.size);
    if (this.#revision !== model.textRevision) {
      const touched = this.#revision < 0 ? undefined : model.touched(this.#revision);
      const few = touched && [...touched].filter((slot) => slot < this.#next);
      if (few && few.length < 20_000) few.forEach((slot) => this.#read(slot));
      else this.#next = 0;
      this.#revision = model.textRevision;
    }
    while (this.#next < model.size) {
      this.#read(this.#next++);
      if (this.#next % 512 === 0 && performance.now() > until) return;
    }
    this.#late = [];
    if (this.keys.size <= EAGER_COLUMNS) return;
    const common = this.commonest().slice(0, EAGER_COLUMNS).filter((key) => (this.keys.get(key) ?? 0) >= COMMON * this.nodes);
    for (const key of common) this.column(key);
  }

  /** @param {string} key */
  #add(key) {
    const column = new Column();
    column.cover(this.model.size);
    this.#columns.set(key, column);
    return column;
  }

  /** @param {number} slot */
  #read(slot) {
    const { model, keys } = this;
    const [id, json] = [model.ids[slot], model.attrs[slot]];
    const same = json === this.#attrs[slot] && id === this.#ids[slot];
    if (same && !this.#late.some((key) => json.includes(key) || json.includes("\\"))) return;
    if (this.#attrs[slot]) this.#forget(slot);
    const attrs = record(json);
    const fields = ["", model.nameOf(slot), id];
    for (const key in attrs) {
      const value = attrs[key];
      if (value === null) continue;
      const had = keys.get(key) ?? 0;
      const eager = had === 0 && this.#columns.size < EAGER_COLUMNS;
      keys.set(key, had + 1);
      (this.#columns.get(key) ?? (eager ? this.#add(key) : undefined))?.set(slot, value);
      if (value !== fields[1]) fields.push(textOf(value));
    }
    fields.push("");
    this.texts[slot] = loosen(fields.join(FIELD));
    this.stamps[slot] = ++this.clock;
    this.nodes += Number(id !== "") - Number(Boolean(this.#ids[slot]));
    this.#ids[slot] = id;
    this.#attrs[slot] = json;
  }

  /** @param {number} slot */
  #forget(slot) {
    for (const [key, value] of Object.entries(record(this.#attrs[slot]))) {
      if (value === null) continue;
      const left = (this.keys.get(key) ?? 0) - 1;
      if (left > 0) this.keys.set(key, left);
      else this.keys.delete(key);
      this.#columns.get(key)?.set(slot, undefined);
    }
  }
}
