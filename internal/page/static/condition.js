// What a filter asks of the values of one key. The rules are those of internal/query/where.

import { fold, numberIn } from "./text.js";

/**
 * @typedef {string | number | boolean} Value
 * @typedef {(values: Value[], exists: boolean) => boolean} Condition
 */

/** A filter that cannot be used. Its message is for the user. */
export class BadFilter extends Error {}

const STATES = ["solved", "placed", "pinned"];

/** The orders of a value against the limit that each bound admits. */
const BOUNDS = new Map(Object.entries({ gt: [1], gte: [0, 1], lt: [-1], lte: [-1, 0] }));

/**
 * @template T
 * @param {T} a
 * @param {T} b
 */
const order = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

/**
 * Is exact for integers of any size.
 * @param {Value} a
 * @param {Value} b
 */
function orderNumbers(a, b) {
  const [x, y] = [numberIn(a), numberIn(b)];
  const long = x === y && Math.abs(x) > Number.MAX_SAFE_INTEGER && [a, b].every((v) => /^[-+]?\d+$/.test(String(v)));
  return long ? order(BigInt(a), BigInt(b)) : order(x, y);
}

/** @param {Value} value */
const numeric = (value) => !Number.isNaN(numberIn(value));

/**
 * Compares two texts letter by letter, and anything else by what it means.
 * @param {Value} a
 * @param {Value} b
 */
function equal(a, b) {
  if (typeof a === "string" && typeof b === "string") return a === b;
  if (numeric(a) || numeric(b)) return numeric(a) && numeric(b) && orderNumbers(a, b) === 0;
  return String(a).toLowerCase() === String(b).toLowerCase();
}

/** @param {string} text */
const isDate = (text) => /^\d{4}($|-\d\d($|-\d\d))/.test(text);

/**
 * Reads ISO text as milliseconds, or NaN. Without a zone it is in UTC.
 * @param {string} text
 */
function instant(text) {
  const parts = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|([-+]\d\d):?(\d\d)?)?)?$/.exec(text);
  if (!parts) return NaN;
  const [, day, time = "00:00", hours = "+00", minutes = "00"] = parts;
  return Date.parse(`${day}T${time}${hours}:${minutes}`);
}

/**
 * Returns how values are ordered against a limit: NaN unless both are numbers, dates, or other text.
 * @param {string | number} limit
 * @returns {(value: Value) => number}
 */
function against(limit) {
  const text = String(limit);
  const timed = text.length > "2000-01-01".length;
  const moment = timed ? instant(text) : NaN;
  const date = isDate(text) && (!timed || !Number.isNaN(moment));
  const isNumber = numeric(limit);
  return (value) => {
    if (isNumber && numeric(value)) return orderNumbers(value, limit);
    const own = String(value);
    if (date && isDate(own)) {
      if (!timed) return order(own.slice(0, text.length), text);
      return Number.isNaN(instant(own)) ? order(own, text) : order(instant(own), moment);
    }
    return isNumber || date || typeof value !== "string" ? NaN : order(own, text);
  };
}

/**
 * Refuses what a key's values can never be.
 * @param {string} key
 * @param {Value} value
 */
function checkValue(key, value) {
  if (key === "state" && !STATES.includes(String(value))) throw new BadFilter(`A state is solved, placed or pinned, not “${value}”.`);
  if (key === "cluster" && !numeric(value)) throw new BadFilter(`“cluster” takes the id of a cluster, which is a number, not “${value}”.`);
  if ((key === "degree" || key === "novelty") && !numeric(value)) throw new BadFilter(`“${key}” takes a number, not “${value}”.`);
}

/**
 * Returns how nodes' times are ordered against a date, a time or Unix seconds.
 * @param {Value} limit
 */
function againstTime(limit) {
  const text = /^\d{9,11}(\.\d+)?$/.test(String(limit)) ? new Date(1000 * Number(limit)).toISOString() : String(limit);
  if (!/^\d{4}(-\d\d){0,2}$/.test(text) && Number.isNaN(instant(text))) {
    throw new BadFilter(`“time” takes a date such as 2026-03-01, not “${limit}”. An attribute of that name is attrs.time.`);
  }
  return against(text);
}

/**
 * @param {string} key
 * @param {Value} literal
 * @returns {(value: Value) => boolean}
 */
function equalTo(key, literal) {
  if (key !== "time") return (value) => equal(value, literal);
  const compare = againstTime(literal); // a date means all of it
  return (value) => compare(value) === 0;
}

/**
 * @param {string} key
 * @param {any[]} literals
 * @returns {Condition}
 */
function anyOf(key, literals) {
  const none = (/** @type {any} */ literal) => literal === null || (key === "cluster" && numberIn(literal) === 0);
  const orMissing = literals.some(none);
  const wanted = literals.filter((literal) => !none(literal));
  for (const literal of wanted) {
    if (typeof literal === "object") throw new BadFilter(`A list holds text, numbers, true, false or null, not ${JSON.stringify(literal)}.`);
    checkValue(key, literal);
  }
  const tests = wanted.map((literal) => equalTo(key, literal));
  return (values, exists) => (orMissing && !exists) || values.some((value) => tests.some((test) => test(value)));
}

/**
 * Returns the test that a bound, or "contains", makes of one value.
 * @param {string} key
 * @param {string} operator
 * @param {unknown} operand
 * @returns {(value: Value) => boolean}
 */
function valueTest(key, operator, operand) {
  const admitted = BOUNDS.get(operator);
  if ((typeof operand !== "string" && typeof operand !== "number") || (admitted && operand === "")) {
    throw new BadFilter(`“${key}” must be compared with a number or text, not ${JSON.stringify(operand)}.`);
  }
  if (!admitted) {
    if (key !== "id" && !key.startsWith("attrs.")) throw new BadFilter(`~ applies only to ids and attributes, and not to “${key}”.`);
    const part = fold(String(operand));
    return (value) => fold(String(value)).includes(part);
  }
  if (key === "state") throw new BadFilter("States have no order. Use = or !=.");
  checkValue(key, operand);
  const compare = key === "time" ? againstTime(operand) : against(operand);
  return (value) => admitted.includes(compare(value));
}

/**
 * Prepares a condition from its JSON, or throws BadFilter.
 * @param {string} key id, state, cluster, degree, novelty, time, or "attrs." and a name
 * @param {any} given
 * @returns {Condition}
 */
export function compile(key, given) {
  if (Array.isArray(given)) return anyOf(key, given);
  if (given === null || typeof given !== "object") return anyOf(key, [given]);
  /** @type {Condition[]} */
  const parts = [];
  /** @type {((value: Value) => boolean)[]} one and the same value must pass these */
  const tests = [];
  for (const [operator, operand] of Object.entries(given)) {
    if (BOUNDS.has(operator) || operator === "contains") {
      tests.push(valueTest(key, operator, operand));
    } else if (operator === "exists" && typeof operand === "boolean") {
      parts.push((_, exists) => exists === operand);
    } else if (operator === "not") {
      const denied = compile(key, operand);
      parts.push((values, exists) => !denied(values, exists));
    } else if (operator === "all" && Array.isArray(operand)) {
      parts.push(...operand.map((part) => compile(key, part)));
    } else {
      throw new BadFilter(`“${operator}” is no operator for ${JSON.stringify(operand)}. There are gt, gte, lt, lte, not, exists, contains and all.`);
    }
  }
  if (Object.keys(given).length === 0) throw new BadFilter(`The condition on “${key}” is empty.`);
  if (tests.length > 0) parts.push((values) => values.some((value) => tests.every((test) => test(value))));
  return (values, exists) => parts.every((part) => part(values, exists));
}
