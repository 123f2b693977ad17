// Comparing and writing users' text and numbers.

/** Letters whose accent Unicode does not take apart from them, and those that only case folding changes. */
const PLAIN = new Map(Object.entries({ ø: "o", ł: "l", đ: "d", ħ: "h", ı: "i", æ: "ae", œ: "oe", ß: "ss", ς: "σ" }));

/** The marks of scripts after Arabic, such as the vowels of Devanagari, make different words. */
const END_OF_ARABIC = "\u06ff";

/**
 * Returns text without case and accents, as internal/query/where does.
 * @param {string} text
 */
export function fold(text) {
  if (!/[^\0-\x7f]/.test(text)) return text.toLowerCase();
  const bare = text.normalize("NFKD").replace(/\p{Mn}/gu, (mark) => (mark <= END_OF_ARABIC ? "" : mark));
  const plain = bare.toLowerCase().replace(/[øłđħıæœßς]/g, (letter) => PLAIN.get(letter) ?? letter);
  return plain.normalize("NFC");
}

/**
 * Folds text, and makes all kinds of apostrophe one.
 * @param {string} text
 */
export const loosen = (text) => fold(text.replace(/[’‘‛ʼʻʹ′`´＇]/g, "'"));

/**
 * Returns the number that a value is or reads as, or else NaN.
 * @param {unknown} value
 */
export function numberIn(value) {
  if (typeof value === "number") return value;
  if (typeof value !== "string" || !/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(value)) return NaN;
  const number = Number(value);
  return Number.isFinite(number) ? number : NaN;
}

/**
 * Returns a value as a person would read it.
 * @param {unknown} value
 */
export const textOf = (value) => (typeof value === "object" ? JSON.stringify(value) : String(value));

/**
 * Parses JSON. An integer too long for a number becomes its digits, as text.
 * @param {string} json
 * @returns {any}
 */
export function parseExactly(json) {
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const exact = (_, value, context) => (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? (context?.source ?? value) : value);
  return /(^|[^\d.])\d{16}|\de\+?\d{3}/i.test(json) ? JSON.parse(json, exact) : JSON.parse(json);
}

/**
 * @param {number} n
 * @param {number} digits the significant ones. With few, a large number is abridged, as in 1.25M. Otherwise its whole part is not rounded.
 */
function written(n, digits) {
  const size = Math.abs(n);
  if (size >= 1e6 && size < 1e15 && digits <= 5) return n.toLocaleString("en", { notation: "compact", maximumSignificantDigits: digits });
  if (size >= 1e15 && digits <= 5) return Number(n.toPrecision(digits)).toExponential();
  if (size >= 1e21 || (size > 0 && size < 1e-4)) return Number(n.toPrecision(digits)).toExponential();
  const whole = Math.trunc(size).toString().length;
  const rounded = Number(n.toPrecision(Math.max(digits, whole)));
  return size < 10_000 ? String(rounded) : rounded.toLocaleString("en", { maximumFractionDigits: 17 });
}

/**
 * Returns a way to write numbers with the fewest digits that tell some of them apart.
 * @param {number[]} numbers
 * @returns {(n: number) => string}
 */
export function writer(numbers) {
  const distinct = [...new Set(numbers)];
  let digits = 3;
  while (digits < 17 && new Set(distinct.map((n) => written(n, digits))).size < distinct.length) digits++;
  return (n) => written(n, digits);
}

/**
 * Writes a share, and never rounds it to none or to all.
 * @param {number} part from 0 to 1
 */
export function share(part) {
  if (part > 0 && part < 0.001) return "<0.1%";
  if (part > 0.99 && part < 1) return ">99%";
  return `${(100 * part).toFixed(part > 0 && part < 0.01 ? 1 : 0)}%`;
}

/**
 * Writes a time in UTC, as filters and the command line have it.
 * @param {number | string} time Unix milliseconds, or RFC 3339
 */
export const utc = (time) => new Date(time).toISOString().replace(/T(.{8}).*/, " $1 UTC");

/** Orders text as people do, with 9 before 10. */
export const collate = new Intl.Collator("en", { numeric: true }).compare;
