// Reading the attributes of a node, which the page keeps as JSON.

/**
 * Returns attributes as pairs of key and text, with numbers as they were written.
 * @param {string} json
 * @returns {[string, string][]}
 */
export function attributes(json) {
  if (json === "") return [];
  /** @type {(key: string, value: unknown, context?: {source?: string}) => unknown} */
  const exact = (_, value, context) =>
    typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER ? (context?.source ?? value) : value;
  const parsed = /\d{16}|e\+?\d{3}/i.test(json) ? JSON.parse(json, exact) : JSON.parse(json);
  return Object.entries(parsed).map(([key, value]) => [key, typeof value === "string" ? value : JSON.stringify(value)]);
}

/** The keys that name a node, the best first. */
const NAMING = [/^name$/i, /^title$/i, /^(full|display)[_ -]?name$/i];

/** These may name something else than the node, such as who wrote its text. */
const SOME_NAME = /^(?!(first|given|middle|last|family)[_ -]).*[_ -](name|title)$/i;
const NAME_PARTS = [/^(first|given)[_ -]?name$/i, /^(last|family|sur)[_ -]?name$/i];

/**
 * Returns the name among some attributes, or "".
 * @param {string} json
 * @param {string} label "id", or "attrs." and the key to use; otherwise the keys decide
 * @param {string[]} textKeys the space's setting text
 */
export function nameIn(json, label, textKeys) {
  const key = label.startsWith("attrs.") ? label.slice("attrs.".length) : undefined;
  if (label === "id" || (key === undefined && textKeys.length === 0 && !/name|title/i.test(json))) return "";
  const pairs = attributes(json).filter(([, text]) => text.trim() !== "" && text !== "null");
  const at = (/** @type {string} */ wanted) => pairs.find(([name]) => name === wanted)?.[1];
  if (key !== undefined) return at(key) ?? "";
  const under = (/** @type {RegExp} */ pattern) => pairs.find(([name]) => pattern.test(name))?.[1];
  return [...NAMING.map(under), ...textKeys.map(at), under(SOME_NAME)].find(Boolean) ?? NAME_PARTS.map(under).filter(Boolean).join(" ");
}
