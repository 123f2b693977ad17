// The fields for searching and filtering, and the search's results.

/** @import {Model} from "./model.js" */
import { byId, count, make, say } from "./dom.js";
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
  #matches = new Rows(element("ul", { id: "matches" }));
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
    this.#results.append(make("div", "heading", this.#found, this.#selectAll), this.#matches.list, this.#pager.element);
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
      const first = this.#matches.list.querySelector("button");
      if (event.key === "Enter") first?.click();
      else first?.focus();
    });
    this.#matches.list.addEventListener("keydown", (event) => {
      if (event.key !== "ArrowUp" && event.key !== "ArrowDown") return;
      event.preventDefault();
      event.stopPropagation();
      const item = document.activeElement?.closest("li");
      const next = event.key === "ArrowDown" ? (item?.nextElementSibling ?? item) : item?.previousElementSibling;
      (next?.querySelector("button") ?? this.text).focus();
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
   * @param {string} fault what is wrong with the filter, or ""
   * @param {string} example a filter that suits the map
   */
  showFilter(fault, example) {
    say(this.#fault, fault);
    this.#fault.hidden = fault === "";
    this.filter.ariaInvalid = String(fault !== "");
    this.filter.placeholder = example;
  }

  #list() {
    const { model, slots } = this.#shown ?? {};
    const rows = (model && slots ? this.#pager.cut(slots) : []).map((slot) => {
      const [id, called] = [model?.ids[slot] ?? "", model?.nameOf(slot) ?? ""];
      const look = make("li", "", line(undefined, name(called), make("span", "note", called === id ? "" : id)));
      return { key: id, look, press: () => this.#open(id) };
    });
    this.#matches.show(rows);
  }
}
