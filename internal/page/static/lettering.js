// Setting a name in type: shortened, broken into lines and measured, in any script.

/** @typedef {{size: number, weight: number, width: number, lines: number}} Type width is that of the longest line, in ems */
/** @typedef {{lines: string[], width: number}} Setting */

export const FAMILY = "system-ui, sans-serif";

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
const WORDS = new Intl.Segmenter(undefined, { granularity: "word" });
const LETTERS = new Intl.Segmenter(undefined, { granularity: "grapheme" });

/** @type {Map<string, Setting>} */
const known = new Map();

/** @param {string} text */
const measure = (text) => ruler.measureText(text).width;

/**
 * @param {string} name
 * @param {Type} type
 */
export function typeset(name, type) {
  const start = name.slice(0, 200);
  const key = `${type.size} ${type.weight} ${type.width} ${type.lines} ${start}`;
  let setting = known.get(key);
  if (setting) return setting;
  ruler.font = `${type.weight} ${type.size}px ${FAMILY}`;
  // A tower of accents would reach into other names.
  const text = start.replace(/[\s\p{Cc}]+/gu, " ").replace(/(\p{M}{4})\p{M}+/gu, "$1").trim();
  const lines = wrap(text, type.width * type.size, type.lines);
  setting = { lines, width: Math.max(...lines.map(measure)) };
  if (known.size > 20_000) known.clear();
  known.set(key, setting);
  return setting;
}

/**
 * Breaks text into lines of about equal length.
 * @param {string} text
 * @param {number} width
 * @param {number} most lines
 * @returns {string[]}
 */
function wrap(text, width, most) {
  const whole = measure(text);
  if (whole <= width) return [text];
  if (most === 1) return [shorten(text, width)];
  const even = whole / Math.min(Math.ceil(whole / width), most);
  let best = { at: 0, cost: Infinity };
  for (const { index, isWordLike } of WORDS.segment(text)) {
    if (index === 0 || !isWordLike) continue;
    const line = text.slice(0, index).replace(/[(["“]$/, "");
    const length = measure(line.trimEnd());
    if (length > width) break;
    // The best break follows a comma or a colon, and the next best a space.
    const flaw = /[,:;，、：] ?$/.test(line) ? 0 : line.endsWith(" ") ? 0.3 : 0.6;
    const overflow = whole - length > (most - 1) * width ? 1 : 0;
    const cost = Math.abs(length - even) / width + flaw + overflow;
    if (line !== "" && cost < best.cost) best = { at: line.length, cost };
  }
  if (best.at === 0) return [shorten(text, 1.5 * width)];
  return [text.slice(0, best.at).trimEnd(), ...wrap(text.slice(best.at), width, most - 1)];
}

/**
 * @param {string} text
 * @param {number} width
 */
function shorten(text, width) {
  if (measure(text) <= width) return text;
  const starts = Array.from(LETTERS.segment(text), ({ index }) => index);
  const cut = (/** @type {number} */ letters) => `${text.slice(0, starts[letters]).trimEnd()}…`;
  let [fits, tooMany] = [1, starts.length];
  while (tooMany - fits > 1) {
    const middle = (fits + tooMany) >> 1;
    if (measure(cut(middle)) <= width) fits = middle;
    else tooMany = middle;
  }
  return cut(fits);
}
