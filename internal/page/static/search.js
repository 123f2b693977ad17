// The fields for searching and filtering, and the search's results.

/** @import {Model} from "./model.js" */
/** @import {NearestTexts} from "./phrase.js" */
/** @import {Row} from "./rows.js" */
import { byId, count, figure, make, say } from "./dom.js";
import { button, element, line, name, Pager, Rows } from "./rows.js";

const PAGE = 10;

/**
 * @param {string} id
 * @param {string} placeholder
 */
const field = (id, placeholder) => element("input", { id, placeholder, type: "search", autocomplete: "off", autocapitalize: "off", spellcheck: false });

export class Search {
  text = field("search", "Name, words or key=value");
  filter = field("filter", "kind=film year>=1990");

  #found = element("p", { id: "found", role: "status" });
  #fault = element("p", { id: "filter-fault", role: "status", hidden: true });
  #matches = new Rows(element("ul", { id: "matches", className: "scroll" }));
  #nearest = new Rows(element("ul", { className: "scroll" }));
  #nearestState = element("p", { id: "nearest-texts-state", role: "status" });
  #nearestSection = element("section", { id: "nearest-texts", hidden: true }, make("h3", "", "Nearest texts"), this.#nearestState, this.#nearest.list);
  #pager = new Pager("match-pages", PAGE, () => this.#list());
  #selectAll;
  #results;
  #open;
  /** @type {{model: Model, slots: Int32Array} | undefined} */
  #shown;

  /**
   * @param {object} on
   * @param {(field: HTMLInputElement) => void} on.typed
   * @param {() => void} on.entered must bring the results up to date
   * @param {(id: string) => void} on.open
   * @param {(slots: Int32Array) => void} on.select
   */
  constructor(on) {
    this.#open = on.open;
    this.#selectAll = button({ id: "select-found", className: "quiet" }, "Select all", () => this.#shown && on.select(this.#shown.slots));
    this.#results = element("section", { id: "results", ariaLabel: "Search results", hidden: true });
    this.#results.append(make("div", "heading", this.#found, this.#selectAll), this.#matches.list, this.#pager.element, this.#nearestSection);
    const labelled = (/** @type {string} */ label, /** @type {HTMLElement} */ input) => make("label", "field", make("span", "", label), input);
    byId("find").append(labelled("Search", this.text), this.#results, labelled("Filter", this.filter), this.#fault);
    this.filter.setAttribute("aria-describedby", this.#fault.id);

    this.filter.addEventListener("input", () => on.typed(this.filter));
    this.text.addEventListener("input", () => {
      this.#pager.page = 0;
      on.typed(this.text);
    });
    this.text.addEventListener("keydown", (event) => {
      if (event.isComposing || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
      event.preventDefault();
      on.entered();
      const [first] = this.#lines();
      if (event.key === "Enter") first?.click();
      else first?.focus();
    });
    this.#results.addEventListener("keydown", (event) => {
      const lines = this.#lines();
      const at = lines.findIndex((line) => line === event.target);
      if (at < 0 || (event.key !== "ArrowUp" && event.key !== "ArrowDown")) return;
      event.preventDefault();
      event.stopPropagation();
      (event.key === "ArrowDown" ? lines[at + 1] : (lines[at - 1] ?? this.text))?.focus();
    });
  }

  /**
   * @param {Model} model
   * @param {Int32Array | undefined} slots what was found; undefined without a search
   * @param {number} progress the share of the nodes that was looked at
   */
  show(model, slots, progress) {
    this.#shown = slots && { model, slots };
    this.#results.hidden = !slots;
    this.#selectAll.hidden = !slots?.length || progress < 1;
    say(this.#found, `${count(slots?.length ?? 0)} found${progress < 1 ? ` so far, in ${Math.floor(100 * progress)}% of the map` : ""}`);
    this.#list();
  }

  /**
   * @param {Model} model
   * @param {NearestTexts | undefined} nearest undefined unless a phrase is sought
   */
  showNearest(model, nearest) {
    const { nodes = [], fault = "", known = true, refusal } = nearest ?? {};
    this.#nearestSection.hidden = !nearest;
    this.#nearestState.className = fault ? "fault" : "hint";
    if (fault) say(this.#nearestState, `Not ${known ? "up to date" : "loaded"}: ${fault}. Trying again…`);
    else if (!known) say(this.#nearestState, "Searching…");
    else say(this.#nearestState, nodes.length > 0 ? "" : `There are none${refusal ? `: ${refusal}` : ""}.`);
    this.#nearest.show(nodes.map(({ slot, distance }) => this.#row(model, slot, figure(distance))));
  }

  /**
   * @param {string} fault what is wrong with the filter, or ""
   * @param {string} example a filter that suits the map
   */
  showFilter(fault, example) {
    say(this.#fault, fault);
    this.#fault.hidden = fault === "";
    this.filter.ariaInvalid = String(fault !== "");
    this.filter.placeholder = example;
  }

  /** Returns the buttons of both lists. */
  #lines() {
    return [this.#matches, this.#nearest].flatMap(({ list }) => [...list.querySelectorAll("button")]);
  }

  #list() {
    if (!this.#shown) return this.#matches.show([]);
    const { model, slots } = this.#shown;
    const note = (/** @type {number} */ slot) => (model.textKeys.length > 0 ? "" : model.ids[slot]); // a text needs the room
    this.#matches.show(this.#pager.cut(slots).map((slot) => this.#row(model, slot, note(slot))));
  }

  /**
   * @param {Model} model
   * @param {number} slot
   * @param {string} note
   * @returns {Row}
   */
  #row(model, slot, note) {
    const [id, called] = [model.ids[slot], model.nameOf(slot)];
    const look = make("li", "", line(undefined, name(called), make("span", "note", note === called ? "" : note)));
    return { key: id, look, press: () => this.#open(id) };
  }
}
