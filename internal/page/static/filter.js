// Filters: the terms of the command line's --where, side by side in one line.

/** @import {Column, Columns} from "./columns.js" */
/** @import {Condition, Value} from "./condition.js" */
import { BadFilter, compile } from "./condition.js";
import { STATES } from "./model.js";
import { fold, loosen, parseExactly } from "./text.js";

/** @typedef {(slot: number) => boolean} Test */

const OWN_KEYS = ["id", "state", "cluster", "degree", "novelty", "time"];

const OPERATORS = new Map(Object.entries({ ">=": "gte", "<=": "lte", "!=": "not", ">": "gt", "<": "lt", "~": "contains" }));

/** A key, which may be quoted, and then perhaps a sign and a value. */
const TERM = /^("(?:[^"\\]|\\.)*"|.*?)(?:(>=|<=|!=|==|[=<>~])(.*))?$/s;

/**
 * Splits a line at the spaces that are outside quotes and brackets, and not beside a sign.
 * @param {string} line
 */
function split(line) {
  const terms = [""];
  let depth = 0;
  const tokens = line.trim().match(/"(?:[^"\\]|\\.)*"|\s+|>=|<=|!=|./gs) ?? [];
  const isSign = (/** @type {string} */ token) => token === "=" || OPERATORS.has(token);
  tokens.forEach((token, k) => {
    if (token === '"') throw new BadFilter("A double quote is not closed.");
    if (token === "[" || token === "{") depth++;
    if (token === "]" || token === "}") depth = Math.max(0, depth - 1);
    if (token.trim() !== "" || depth > 0) terms[terms.length - 1] += token;
    else if (!isSign(tokens[k - 1]) && !isSign(tokens[k + 1])) terms.push("");
  });
  if (depth > 0) throw new BadFilter("A bracket is not closed.");
  return terms;
}

/**
 * Returns what some JSON means, or undefined if it is none.
 * @param {string} text
 */
function asJSON(text) {
  try {
    return parseExactly(text);
  } catch {
    return undefined;
  }
}

/**
 * Returns the keys of a term, each with its condition as JSON.
 * @param {string} term
 * @returns {[string, unknown][]}
 */
function parseTerm(term) {
  if (term.startsWith("{")) {
    const entries = asJSON(term);
    if (entries === undefined) throw new BadFilter(`${term} is not valid JSON.`);
    return Object.entries(entries);
  }
  const [, written, sign, text] = TERM.exec(term) ?? [];
  const unquoted = (/** @type {string} */ key) => (key.startsWith('"') ? (asJSON(key) ?? key) : key);
  if (!sign) return [[unquoted(written.replace(/^!/, "")), { exists: !written.startsWith("!") }]];
  if (written === "") throw new BadFilter(`“${term}” lacks a key, as in kind${sign}film.`);
  if (text === "") throw new BadFilter(`“${term}” lacks a value.`);
  if (/^[<>=~]/.test(text)) throw new BadFilter(`The signs are =, !=, <, <=, >, >= and ~. If the value is ${text}, put it in double quotes.`);
  const json = sign === "~" && !text.startsWith('"') ? text : asJSON(text);
  if (json === undefined && /^\[.*\]$/s.test(text)) throw new BadFilter(`${text} is no list such as ["a","b"]. If it is text, put it in double quotes.`);
  const operand = json === undefined ? text : json;
  const operator = OPERATORS.get(sign);
  return [[unquoted(written), operator ? { [operator]: operand } : operand]];
}

/**
 * Joins two conditions on one key. Different operators share an object, and so make a range.
 * @param {any} a
 * @param {any} b
 */
function both(a, b) {
  const operators = (/** @type {any} */ c) => (c?.constructor === Object ? Object.keys(c) : []);
  const [first, second] = [operators(a), operators(b)];
  const apart = first.length > 0 && second.length > 0 && !first.some((operator) => second.includes(operator));
  return apart ? { ...a, ...b } : { all: [a, b] };
}

/**
 * Returns the attributes that a path can begin with.
 * @param {Columns} columns
 * @param {string} path
 */
function heads(columns, path) {
  const names = path.split(".");
  return names.map((_, k) => names.slice(0, k + 1).join(".")).filter((key) => columns.keys.has(key));
}

/**
 * Returns a key in full: "attrs." may be left out before the name of an attribute that exists.
 * @param {Columns} columns
 * @param {string} key
 */
function fullKey(columns, key) {
  if (OWN_KEYS.includes(key) || key.startsWith("attrs.")) return key;
  if (heads(columns, key).length > 0) return `attrs.${key}`;
  if (/^(and|or|&&?|\|\|?)$/i.test(key)) throw new BadFilter(`Leave out “${key}”: all conditions must hold. For one of several values, write kind=["film","book"].`);
  const keys = [...columns.commonest(), ...OWN_KEYS];
  const alike = keys.filter((known) => fold(known).startsWith(fold(key).slice(0, 3)));
  const hint = `Try ${(alike.length > 0 ? alike : keys).slice(0, 6).join(", ")}. Text with spaces needs double quotes.`;
  throw new BadFilter(`No node has the attribute “${key}”. ${hint}`);
}

/**
 * Collects what a path leads to in a value, and reports whether that exists.
 * @param {unknown} within
 * @param {string} path empty, or beginning with a dot
 * @param {Value[]} found
 * @returns {boolean}
 */
function collect(within, path, found) {
  if (within === undefined || within === null) return false;
  if (typeof within !== "object") {
    if (path === "") found.push(/** @type {Value} */ (within));
    return path === "";
  }
  if (Array.isArray(within)) return within.map((element) => collect(element, path, found)).includes(true) || path === "";
  if (path === "") return true;
  const members = Object.entries(within).filter(([name]) => `${path}.`.startsWith(`.${name}.`));
  return members.map(([name, member]) => collect(member, path.slice(1 + name.length), found)).includes(true);
}

/**
 * Returns the texts that a condition compares values with, letter by letter.
 * @param {any} condition as JSON
 * @returns {string[]}
 */
function textsIn(condition) {
  if (typeof condition === "string") return [condition];
  if (Array.isArray(condition)) return condition.flatMap(textsIn);
  return condition?.constructor === Object ? textsIn([condition.not, condition.all]) : [];
}

/** A filter on the nodes of one map. */
export class Filter {
  /** @type {Map<string, Condition>} */
  #conditions = new Map();
  /** @type {Map<string, unknown>} the conditions as JSON */
  #given = new Map();
  /** @type {Map<string, {table: Column | Columns, clock: number, passes: boolean[]}>} the verdicts for each key */
  #judged = new Map();
  #columns;

  /**
   * Throws BadFilter if the line is none.
   * @param {string} line
   * @param {Columns} columns
   */
  constructor(line, columns) {
    this.#columns = columns;
    const entries = this.#given;
    const straight = line.includes('"') ? line : line.replace(/[“”„]/g, '"'); // phones curl quotes as they are typed
    for (const [written, condition] of split(straight).flatMap(parseTerm)) {
      const key = fullKey(columns, written);
      entries.set(key, entries.has(key) ? both(entries.get(key), condition) : condition);
    }
    for (const [key, condition] of entries) this.#conditions.set(key, compile(key, condition));
  }

  get needsDegree() {
    return this.#conditions.has("degree");
  }

  /**
   * Returns the test of whether a node passes, which is good until the map changes.
   * @returns {Test}
   */
  test() {
    const tests = [...this.#conditions].map(([key, holds]) => (OWN_KEYS.includes(key) ? this.#own(key, holds) : this.#attribute(key, holds)));
    return tests.reduce((earlier, test) => (slot) => earlier(slot) && test(slot), () => true);
  }

  /** Returns a sentence about a value that is asked for and that no node has, or "". */
  hint() {
    for (const [key, condition] of this.#given) {
      if (key !== "id" && OWN_KEYS.includes(key)) continue;
      const name = key.replace(/^attrs\./, "");
      const absent = textsIn(condition).find((text) => {
        const isIt = compile(key, text);
        return this.#findValue(key, (value) => isIt([value], true)) === undefined;
      });
      if (absent === undefined) continue;
      const loose = loosen(absent).trim();
      const twin = this.#findValue(key, (value) => loosen(String(value)).trim() === loose);
      return `No node’s ${name} is “${absent}”.${twin === undefined ? "" : ` Case and accents count: did you mean “${twin}”?`}`;
    }
    return "";
  }

  /**
   * Returns some node's id or value that passes a test, or undefined.
   * @param {string} key id, or "attrs." and a path
   * @param {(value: Value) => boolean} wanted
   */
  #findValue(key, wanted) {
    if (key === "id") return this.#columns.model.ids.find((id) => id !== "" && wanted(id));
    for (const { column, rest } of this.#sources(key)) {
      for (const within of column.values) {
        /** @type {Value[]} */
        const found = [];
        collect(within, rest, found);
        const value = found.find(wanted);
        if (value !== undefined) return value;
      }
    }
    return undefined;
  }

  /**
   * Returns the columns that an attribute's path leads into, each with the rest of the path.
   * @param {string} key
   */
  #sources(key) {
    const path = key.slice("attrs.".length);
    return heads(this.#columns, path).map((head) => ({ column: this.#columns.column(head), rest: path.slice(head.length) }));
  }

  /**
   * Returns a verdict on each code of a column, or on each slot. Only those that have changed are judged again.
   * @param {string} key
   * @param {Column | Columns} table
   * @param {(k: number) => boolean} judge
   */
  #verdicts(key, table, judge) {
    const before = this.#judged.get(key);
    const { clock, passes } = before?.table === table ? before : { clock: -1, passes: /** @type {boolean[]} */ ([]) };
    for (let k = 0; k < table.stamps.length; k++) if (table.stamps[k] > clock) passes[k] = judge(k);
    this.#judged.set(key, { table, clock: table.clock, passes });
    return passes;
  }

  /**
   * @param {string} key
   * @param {Condition} holds
   * @returns {Test}
   */
  #own(key, holds) {
    const { model } = this.#columns;
    const { states, groups, novelty } = model.layout;
    if (key === "id") {
      const passes = this.#verdicts(key, this.#columns, (slot) => holds([model.ids[slot]], true));
      return (slot) => passes[slot];
    }
    if (key === "state") {
      const passes = STATES.map((state) => holds([state], true));
      return (slot) => passes[states[slot]];
    }
    if (key === "cluster") {
      const passing = [...model.clusters.values()].filter(({ id, parent }) => holds(parent ? [parent, id] : [id], true));
      const ids = new Set(passing.map(({ id }) => id));
      if (holds([], false)) ids.add(0);
      return (slot) => ids.has(groups[slot]);
    }
    if (key === "time") return (slot) => (Number.isNaN(model.times[slot]) ? holds([], false) : holds([new Date(model.times[slot]).toISOString()], true));
    // The daemon serves a novelty with the digits of a float32, so that 0.95 is not just below 0.95.
    const numberOf = key === "novelty" ? (/** @type {number} */ slot) => Math.round(1e7 * novelty[slot]) / 1e7 : (/** @type {number} */ slot) => model.measures.degree?.[slot] ?? NaN;
    return (slot) => {
      const number = numberOf(slot);
      return Number.isNaN(number) ? holds([], false) : holds([number], true);
    };
  }

  /**
   * @param {string} key
   * @param {Condition} holds
   * @returns {Test}
   */
  #attribute(key, holds) {
    const sources = this.#sources(key);
    const judge = (/** @type {(column: Column) => number} */ codeIn) => {
      /** @type {Value[]} */
      const found = [];
      let exists = false;
      for (const { column, rest } of sources) exists = collect(column.values[codeIn(column)], rest, found) || exists;
      return holds(found, exists);
    };
    if (sources.length !== 1) return (slot) => judge((column) => column.codes[slot]);

    // Each distinct value is judged once.
    const [{ column }] = sources;
    const passes = this.#verdicts(key, column, (code) => judge(() => code));
    return (slot) => passes[column.codes[slot]];
  }
}

/**
 * Returns a filter that suits a map, to show what one looks like.
 * @param {Columns} columns
 */
export function exampleFor(columns) {
  const plain = (/** @type {unknown} */ text) => /^[\p{L}\p{N}_-]{1,14}$/u.test(String(text ?? ""));
  for (const key of columns.atHand()) {
    const { values, distinct, filled } = columns.column(key);
    if (plain(key) && plain(values[1]) && distinct < filled / 2 && !OWN_KEYS.includes(key)) return `${key}=${values[1]}`;
  }
  return "novelty>=0.9";
}
