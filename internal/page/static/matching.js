// Which nodes and clusters a search finds, and in what order.

/** @import {Column, Columns} from "./columns.js" */
import { FIELD } from "./columns.js";
import { loosen, numberIn, textOf } from "./text.js";

/** How well a node matches, the best first. 0 is not at all. */
const [VERY_ID, NAME, NAME_REORDERED, ID, NAME_BEGINS, NAME_WORDS, VALUE, NAME_PARTS, ELSEWHERE] = [1, 2, 3, 4, 5, 6, 7, 8, 9];

/** Among up to this many results, a shorter name comes first. */
const MAX_SORTED = 20_000;

/** @param {string} text */
const wordsIn = (text) => text.split(/[^\p{L}\p{N}\p{M}']+/u).filter((word) => word !== "");

/**
 * Reports whether some text has a word at the start of one of its own.
 * @param {string} text
 * @param {string} word
 */
const begins = (text, word) => text.startsWith(word) || text.includes(` ${word}`);

/**
 * Returns the value that some text after "=" begins with, and the rest. It is what is quoted,
 * or else the most words that some node has as a value.
 * @param {string} text loosened
 * @param {Columns} columns
 */
function valueIn(text, { texts }) {
  const [, quoted, after] = /^\s*"([^"]*)"(.*)$/s.exec(text) ?? [];
  if (quoted !== undefined) return [quoted, after];
  const words = text.trim().split(" ");
  for (let n = words.length; n > 0 && words.length > 1; n--) {
    const value = words.slice(0, n).join(" ");
    const [whole, listed] = [FIELD + value + FIELD, `"${value}"`];
    if (texts.some((own) => own.includes(whole) || own.includes(listed))) return [value, words.slice(n).join(" ")];
  }
  return [text.trim(), ""];
}

/**
 * Splits a search into its words, and its terms key=value. A sign "=" after anything but a key is part of a word.
 * @param {string} text
 * @param {Columns} columns
 */
function parse(text, columns) {
  const known = [...columns.keys.keys(), "id"].map((key) => ({ key, loose: loosen(key) }));
  const [first, ...pieces] = loosen(text).replace(/[“”„]/g, '"').split("=");
  /** @type {{keys: string[], text: string}[]} what comes before any key, and after each */
  const runs = [{ keys: [], text: first }];
  for (const piece of pieces) {
    const run = runs[runs.length - 1];
    const head = ` ${run.text.trimEnd()}`;
    const ending = known.filter(({ loose }) => head.endsWith(` ${loose}`) || head.endsWith(` attrs.${loose}`));
    if (ending.length === 0) {
      run.text += `=${piece}`;
      continue;
    }
    const longest = Math.max(...ending.map(({ loose }) => loose.length));
    run.text = head.slice(0, head.length - longest).replace(/ attrs\.$/, "");
    runs.push({ keys: ending.filter(({ loose }) => loose.length === longest).map(({ key }) => key), text: piece });
  }
  let free = runs[0].text;
  const terms = runs.slice(1).map(({ keys, text }) => {
    const [value, rest] = valueIn(text, columns);
    free += ` ${rest}`;
    return { keys, value };
  });
  const words = free.split(/[\s"]+/).map((word) => word.replace(/(?<=.)[,;]$/, ""));
  return { terms, words: words.filter((word) => word !== "") };
}

/** One search of one map. It looks again only at the nodes that have changed. */
export class Matching {
  #ranks = new Uint8Array(0);
  #clock = 0;
  #columns;
  /** @type {{value: string, number: number, byId: boolean, columns: Column[]}[]} */
  #terms = [];
  /** @type {string[]} */
  #words = [];
  #phrase = "";
  #sorted = "";
  /** What was known of the map when the text was parsed. */
  #basis = "";

  /**
   * @param {string} text
   * @param {Columns} columns
   */
  constructor(text, columns) {
    this.text = text;
    this.#columns = columns;
    this.#parse();
  }

  /** Whether it has only words, and so a meaning that texts can be near to. */
  get isPhrase() {
    return this.#terms.length === 0;
  }

  /** Which words are keys and values depends on the map, so the text is parsed again as that becomes known. */
  #parse() {
    const columns = this.#columns;
    const basis = () => `${columns.keys.size} ${columns.progress === 1}`;
    if (basis() === this.#basis) return;
    const { terms, words } = parse(this.text, columns);
    this.#terms = terms.map(({ keys, value }) => ({ value, number: numberIn(value), byId: keys.includes("id"), columns: keys.map((key) => columns.column(key)) }));
    this.#words = words;
    this.#phrase = words.join(" ");
    this.#sorted = wordsIn(this.#phrase).sort().join(" ");
    this.#clock = 0;
    this.#basis = basis(); // a rare key's column has to be read first
  }

  /** Returns the ids of the clusters and parts whose names have all its words: those with just that name first, and then the largest. */
  clusters() {
    if (!this.isPhrase || this.#words.length === 0) return new Int32Array(0);
    const named = [...this.#columns.model.clusters.values()].map(({ id, name, size }) => ({ id, size, name: loosen(name) }));
    const found = named.filter(({ name }) => this.#words.every((word) => name.includes(word)));
    found.sort((a, b) => Number(b.name === this.#phrase) - Number(a.name === this.#phrase) || b.size - a.size);
    return Int32Array.from(found, ({ id }) => id);
  }

  /** Returns the slots that match, the best first. */
  find() {
    this.#parse();
    const { model, stamps, clock, texts } = this.#columns;
    const { states } = model.layout;
    if (this.#ranks.length < stamps.length) {
      const ranks = new Uint8Array(Math.ceil(1.25 * stamps.length));
      ranks.set(this.#ranks);
      this.#ranks = ranks;
    }
    const ranks = this.#ranks;
    const starts = new Int32Array(ELSEWHERE + 2);
    for (let slot = 0; slot < stamps.length; slot++) {
      if (stamps[slot] > this.#clock) ranks[slot] = this.#rank(slot);
      if (ranks[slot] > 0 && states[slot] > 0) starts[ranks[slot] + 1]++;
    }
    this.#clock = clock;
    for (let rank = 1; rank < starts.length; rank++) starts[rank] += starts[rank - 1];
    const found = new Int32Array(starts[ELSEWHERE + 1]);
    for (let slot = 0; slot < stamps.length; slot++) if (ranks[slot] > 0 && states[slot] > 0) found[starts[ranks[slot]]++] = slot;
    const length = (/** @type {number} */ slot) => texts[slot].indexOf(FIELD, 1);
    if (found.length <= MAX_SORTED && this.#words.length > 0) found.sort((a, b) => ranks[a] - ranks[b] || length(a) - length(b) || a - b);
    return found;
  }

  /** @param {number} slot */
  #rank(slot) {
    const text = this.#columns.texts[slot];
    const [words, phrase] = [this.#words, this.#phrase];
    if (this.#columns.model.ids[slot] === this.text) return VERY_ID;
    for (const word of words) if (!text.includes(word)) return 0;
    for (const term of this.#terms) if (!this.#meets(slot, term)) return 0;
    if (words.length === 0) return this.#terms.length > 0 ? ELSEWHERE : 0;

    const end = text.indexOf(FIELD, 1);
    const name = text.slice(1, end);
    if (name === phrase) return NAME;
    const inName = words.every((word) => name.includes(word));
    const alike = inName && name.length <= phrase.length + 2 * words.length;
    if (alike && wordsIn(name).sort().join(" ") === this.#sorted) return NAME_REORDERED;
    const whole = text.indexOf(FIELD + phrase + FIELD);
    if (whole === end) return ID;
    if (name.startsWith(phrase)) return NAME_BEGINS;
    if (inName && words.every((word) => begins(name, word))) return NAME_WORDS;
    if (whole >= 0) return VALUE;
    return inName ? NAME_PARTS : ELSEWHERE;
  }

  /**
   * Reports whether a node's value, or an element of it, is all of a term's.
   * @param {number} slot
   * @param {{value: string, number: number, byId: boolean, columns: Column[]}} term
   */
  #meets(slot, { value, number, byId, columns }) {
    const { model, texts } = this.#columns;
    if (Number.isNaN(number) && !texts[slot].includes(value)) return false;
    if (byId && loosen(model.ids[slot]) === value) return true;
    const is = (/** @type {unknown} */ own) => (typeof own === "number" ? own === number : loosen(textOf(own)).trim() === value);
    return columns.some(({ codes, values }) => {
      const own = values[codes[slot]];
      return own !== undefined && (is(own) || (Array.isArray(own) && own.some(is)));
    });
  }
}
