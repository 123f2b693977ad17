// The choice of what to colour by, and the legend, whose entries select their nodes.

/** @import {Coloring, Entry, RGB} from "./colors.js" */
/** @import {Columns} from "./columns.js" */
/** @import {Palette} from "./palette.js" */
/** @import {Selection} from "./selection.js" */
import { css } from "./colors.js";
import { byId, count, make, say } from "./dom.js";
import { adds, button, element, line, name, Rows } from "./rows.js";
import { collate } from "./text.js";

/** What every map can be coloured by. */
export const MEASURES = ["cluster", "novelty", "state", "degree", "distortion"];

/** The most attributes on offer, and how many further classes are listed at a time. */
const [MAX_KEYS, FURTHER] = [5000, 50];

/** @param {RGB[]} colors */
export function swatch(colors) {
  const made = make("span", colors.length > 1 ? "swatch range" : "swatch");
  made.style.background = colors.length > 1 ? `linear-gradient(${colors.map(css).join(", ")})` : css(colors[0]);
  return made;
}

export class Legend {
  #select = element("select", { id: "color" });
  #entries = new Rows(element("ul", { id: "legend", ariaLabel: "Legend" }));
  #pending = element("p", { id: "legend-state", className: "hint", hidden: true });
  #further = new Rows(element("ul", { id: "further", ariaLabel: "Other values" }));
  #narrow = element("input", { id: "narrow", type: "search", placeholder: "Find a value", ariaLabel: "Find a value", autocomplete: "off" });
  #limit = FURTHER;
  #more = button({ id: "more-values", className: "quiet" }, "Show more", () => {
    this.#limit *= 2;
    this.#list();
  });
  #others = element("details", { id: "others" }, make("summary", "", "Show the other values"), this.#narrow, make("div", "scroll", this.#further.list, this.#more));
  #otherwise;
  #toggle;
  #offered = "";
  /** @type {{palette: Palette, coloring: Coloring, selection: Selection} | undefined} */
  #shown;

  /**
   * @param {(choice: string) => void} choose
   * @param {(key: string, adding: boolean) => void} toggle a pick
   */
  constructor(choose, toggle) {
    this.#toggle = toggle;
    this.#otherwise = button({ id: "otherwise", className: "quiet" }, "", () => choose(`${this.#shown?.coloring.otherwise}:${this.#shown?.palette.by}`));
    this.#select.addEventListener("change", () => choose(this.#select.value));
    this.#narrow.addEventListener("input", () => this.#list());
    this.#others.addEventListener("toggle", () => this.#list());
    byId("coloring").append(make("label", "field", make("span", "", "Colour"), this.#select), this.#entries.list, this.#pending, this.#others, this.#otherwise);
  }

  /**
   * @param {Columns} columns
   * @param {Palette} palette
   * @param {Coloring} coloring
   * @param {Selection} selection
   */
  show(columns, palette, coloring, selection) {
    if (palette !== this.#shown?.palette) {
      this.#narrow.value = "";
      this.#limit = FURTHER;
    }
    this.#shown = { palette, coloring, selection };
    this.#offer(columns, palette);
    this.#others.hidden = !coloring.further;
    this.#otherwise.hidden = !coloring.otherwise;
    say(this.#otherwise, `Show as ${coloring.otherwise ?? "classes"}`);
    this.#list();
  }

  /**
   * @param {Columns} columns
   * @param {Palette} palette
   */
  #offer(columns, palette) {
    const keys = new Set(columns.commonest().slice(0, MAX_KEYS));
    if (palette.key !== undefined) keys.add(palette.key);
    const sorted = [...keys].sort(collate);
    const offered = JSON.stringify(sorted);
    if (offered !== this.#offered) {
      const attributes = element("optgroup", { label: "Attributes" }, ...sorted.map((key) => new Option(key.slice(0, 80), `attrs.${key}`)));
      const measures = element("optgroup", { label: "The map" }, ...MEASURES.map((measure) => new Option(measure, measure)));
      this.#select.replaceChildren(measures, ...(keys.size > 0 ? [attributes] : []));
      this.#offered = offered;
    }
    if (this.#select.value !== palette.by) this.#select.value = palette.by;
  }

  #list() {
    if (!this.#shown) return;
    const { palette, coloring, selection } = this.#shown;
    const { pending } = palette;
    say(this.#pending, pending);
    this.#pending.hidden = pending === "";
    const row = (/** @type {Entry} */ entry) => {
      const parts = [swatch(entry.colors), name(entry.label), make("span", "note", count(entry.count) + (pending ? "+" : ""))];
      const look = make("li", entry.aside ? "aside" : entry.colors.length > 1 ? "ranged" : "", line(selection.has(entry.key), ...parts));
      return { key: entry.key, look, press: (/** @type {MouseEvent} */ event) => this.#toggle(entry.key, adds(event)) };
    };
    this.#entries.show(coloring.entries.map(row));
    const further = this.#others.open ? (coloring.further?.(this.#narrow.value.trim(), this.#limit + 1) ?? []) : [];
    this.#further.show(further.slice(0, this.#limit).map(row));
    this.#more.hidden = further.length <= this.#limit;
  }
}
