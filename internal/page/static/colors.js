// The page's colours, and what a way of colouring gives.

/**
 * @typedef {[number, number, number]} RGB
 * @typedef {object} Entry a line of the legend
 * @property {string} key of the pick that has its nodes
 * @property {string} label
 * @property {RGB[]} colors one, or those that a range runs through
 * @property {number} count
 * @property {boolean} [aside] whether the label is ours, and no value
 * @typedef {object} Coloring
 * @property {(slot: number) => RGB} colorOf
 * @property {Entry[]} entries
 * @property {(text: string, limit: number) => Entry[]} [further] the largest classes without an entry that have some text
 * @property {"classes" | "numbers"} [otherwise] another way to show the same values
 */

/** @param {string} list */
const parse = (list) => list.split(" ").map((hex) => /** @type {RGB} */ ([0, 2, 4].map((at) => parseInt(hex.slice(at, at + 2), 16))));

// internal/files/picture has the same colours.
export const CLASSES = parse("3f74e0 f29a18 e5484d 2fa86b 9b62e3 1fb5c9 e668b3 a3b520 a8703f 7f9cc0 0f7f7a ffb090");
const RAMP = parse("3b4cc0 2a9bb5 58b85c e0b420 e5484d");

/** For classes without a colour of their own, and for nodes without a value. */
export const [OTHER, MISSING] = parse("757c89 b4b9c3");

const SHADES = Array.from({ length: 256 }, (_, k) => {
  const at = (k / 256) * (RAMP.length - 1);
  const [low, high] = [RAMP[Math.floor(at)], RAMP[Math.floor(at) + 1]];
  return /** @type {RGB} */ (low.map((v, c) => Math.round(v + (at % 1) * (high[c] - v))));
});

/**
 * Returns a colour of the ramp.
 * @param {number} at from 0 to 1
 */
export const shade = (at) => SHADES[Math.max(0, Math.min(255, Math.floor(256 * at)))];

/** @param {RGB} color */
export const css = (color) => `rgb(${color.join(" ")})`;
