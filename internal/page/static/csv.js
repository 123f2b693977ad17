// Nodes as CSV that a spreadsheet can open safely, and ways to hand it over.

/** @import {Model} from "./model.js" */
import { record } from "./columns.js";
import { textOf } from "./text.js";

// The rules are those of internal/files/format.
const FORMULA = /^'*([\t\r\n]|\s*[-=+@＝＋－＠])/;
const NUMBER = /^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d+)$/;

/**
 * Returns a value as a cell. Text that would be run as a formula gets a leading apostrophe.
 * Semicolons and tabs are quoted too, since a spreadsheet might start a cell at them.
 * @param {unknown} value
 */
function cell(value) {
  if (value === undefined || value === null) return "";
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  const text = textOf(value);
  const guarded = FORMULA.test(text) && !NUMBER.test(text) ? `'${text}` : text;
  return /[,"\n\r;\t]|^[\s#%]|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

/**
 * Returns a float32 without the digits that widening it has added.
 * @param {number} n
 */
function narrow(n) {
  const short = Number(n.toPrecision(7));
  return Math.fround(short) === n ? short : Number(n.toPrecision(9));
}

/**
 * Calls a function for each of some rows, and lets the page go on in between.
 * @param {number} rows
 * @param {(row: number) => void} visit
 */
async function inTurns(rows, visit) {
  let until = performance.now() + 40;
  for (let row = 0; row < rows; row++) {
    visit(row);
    if (row % 256 > 0 || performance.now() < until) continue;
    await new Promise((wake) => setTimeout(wake));
    until = performance.now() + 40;
  }
}

/** @param {Model} model */
export const hasParts = (model) => [...model.clusters.values()].some(({ parent }) => parent);

/**
 * Returns the lines of a table of some nodes, as they are at the call.
 * @param {Model} model
 * @param {Int32Array} slots
 */
export async function csvLines(model, slots) {
  const { dim } = model.layout;
  const [ids, attrs, clusters] = [model.ids.slice(), model.attrs.slice(), new Map(model.clusters)];
  const [coords, groups] = [model.layout.coords.slice(), model.layout.groups.slice()];
  const axes = dim === 2 || dim === 3 ? ["x", "y", "z"].slice(0, dim) : ["x1", "x2", "x3"].slice(0, dim);
  const levels = model.clusters.size === 0 ? [] : hasParts(model) ? ["cluster", "part"] : ["cluster"];
  const own = ["id", ...axes, ...levels.flatMap((level) => [level, `${level}_name`])];

  /** @type {Set<string>} */
  const seen = new Set();
  await inTurns(slots.length, (row) => Object.keys(record(attrs[slots[row]])).forEach((key) => seen.add(key)));
  const keys = [...seen].sort();
  const heading = (/** @type {string} */ key) => (own.includes(key) || key.startsWith("attrs.") ? `attrs.${key}` : key);

  const lines = [`${[...own, ...keys.map(heading)].map(cell).join(",")}\n`];
  await inTurns(slots.length, (row) => {
    const slot = slots[row];
    const values = record(attrs[slot]);
    const group = clusters.get(groups[slot]);
    const within = group?.parent ? [clusters.get(group.parent), group] : [group];
    const cells = [ids[slot], ...axes.map((_, c) => narrow(coords[3 * slot + c])), ...levels.flatMap((_, k) => [within[k]?.id, within[k]?.name])];
    lines.push(`${[...cells, ...keys.map((key) => (Object.hasOwn(values, key) ? values[key] : undefined))].map(cell).join(",")}\n`);
  });
  return lines;
}

/**
 * Offers text as a file. Excel reads it as UTF-8 only after a byte-order mark, but some programs
 * take that for a part of the first heading, so a file in plain ASCII goes without.
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([/[^\0-\x7f]/.test(text) ? "\ufeff" : "", text], { type: "text/csv;charset=utf-8" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/**
 * Puts text on the clipboard, and reports whether the browser allowed it.
 * @param {string} text
 */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // A page on plain http has no navigator.clipboard, but may still copy what is selected.
    const focused = document.activeElement;
    const area = document.createElement("textarea");
    area.className = "offstage";
    area.readOnly = true;
    area.value = " ";
    area.addEventListener("copy", (event) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
    });
    document.body.append(area);
    area.select();
    const done = document.execCommand("copy");
    area.remove();
    if (focused instanceof HTMLElement) focused.focus();
    return done;
  }
}
