// The fields for searching and filtering, and the search's results.

/** @import {Model} from "./model.js" */
/** @import {NearestTexts} from "./phrase.js" */
/** @import {Row} from "./rows.js" */
import { byId, count, counted, figure, make, say } from "./dom.js";
import { button, element, line, name, Pager, Rows } from "./rows.js";

/**
 * @typedef {object} Found
 * @property {Int32Array} slots the nodes that match and pass the filter
 * @property {number} hidden how many match, but do not pass
 * @property {Int32Array} clusters the ids of the clusters and parts whose names match
 */

/** The rows on a page of nodes, and on one of clusters. */
const [PAGE, CLUSTER_PAGE] = [10, 3];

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
  #hint = element("p", { id: "filter-hint", className: "hint", role: "status", hidden: true });
  #clusters = new Rows(make("ul", ""));
  #clusterPager = new Pager("cluster-pages", CLUSTER_PAGE, () => this.#list());
  #clusterSection = element("section", { id: "found-clusters", hidden: true }, make("h3", "", "Clusters"), this.#clusters.list, this.#clusterPager.element);
  #matches = new Rows(element("ul", { id: "matches", className: "scroll" }));
  #nearest = new Rows(element("ul", { className: "scroll" }));
  #nearestState = element("p", { id: "nearest-texts-state", role: "status" });
  #nearestSection = element("section", { id: "nearest-texts", hidden: true }, make("h3", "", "Nearest texts"), this.#nearestState, this.#nearest.list);
  #pager = new Pager("match-pages", PAGE, () => this.#list());
  #selectAll;
  #results;
  #on;
  /** @type {{model: Model, found: Found} | undefined} */
  #shown;

  /**
   * @param {object} on
   * @param {(field: HTMLInputElement) => void} on.typed
   * @param {() => void} on.entered must bring the results up to date
   * @param {(id: string) => void} on.open
   * @param {(id: number) => void} on.cluster
   * @param {() => void} on.selectAll
   */
  constructor(on) {
    this.#on = on;
    this.#selectAll = button({ id: "select-found", className: "quiet" }, "Select all", on.selectAll);
    this.#results = element("section", { id: "results", ariaLabel: "Search results", hidden: true });
    this.#results.append(this.#clusterSection, make("div", "heading", this.#found, this.#selectAll), this.#matches.list, this.#pager.element, this.#nearestSection);
    const labelled = (/** @type {string} */ label, /** @type {HTMLElement} */ input) => make("label", "field", make("span", "", label), input);
    byId("find").append(labelled("Search", this.text), this.#results, labelled("Filter", this.filter), this.#fault, this.#hint);
    this.filter.setAttribute("aria-describedby", `${this.#fault.id} ${this.#hint.id}`);

    this.filter.addEventListener("input", () => on.typed(this.filter));
    this.text.addEventListener("input", () => {
      this.#pager.page = this.#clusterPager.page = 0;
      on.typed(this.text);
    });
    this.text.addEventListener("keydown", (event) => {
      if (event.isComposing || (event.key !== "Enter" && event.key !== "ArrowDown")) return;
      event.preventDefault();
      on.entered();
      const [first] = this.#lines();
      if (event.key === "Enter") (this.#matches.list.querySelector("button") ?? first)?.click();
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
   * @param {Found | undefined} found undefined without a search
   * @param {number} progress the share of the nodes that was looked at
   * @param {boolean} complete false while the search or the filter lacks some of the map
   */
  show(model, found, progress, complete) {
    this.#shown = found && { model, found };
    this.#results.hidden = !found;
    if (!found) return [this.#matches, this.#clusters].forEach((rows) => rows.show([]));
    const { slots, hidden, clusters } = found;
    this.#selectAll.hidden = slots.length === 0 || !complete;
    this.#clusterSection.hidden = clusters.length === 0;
    const soFar = progress < 1 ? ` so far, in ${Math.floor(100 * progress)}% of the map` : " so far";
    const butFor = hidden > 0 ? `; the filter hides ${count(hidden)}` : "";
    say(this.#found, `${clusters.length > 0 ? "Nodes: " : ""}${count(slots.length)} found${complete ? butFor : soFar}`);
    this.#list();
  }

  /**
   * @param {Model} model
   * @param {NearestTexts | undefined} nearest undefined unless a phrase is sought
   */
  showNearest(model, nearest) {
    const { nodes = [], fault = "", known = true, refusal, hidden = 0 } = nearest ?? {};
    this.#nearestSection.hidden = !nearest;
    this.#nearestState.className = fault ? "fault" : "hint";
    if (fault) say(this.#nearestState, `Not ${known ? "up to date" : "loaded"}: ${fault}. Trying again…`);
    else if (!known) say(this.#nearestState, "Searching…");
    else if (hidden > 0) say(this.#nearestState, `The filter hides ${count(hidden)} of the ${count(hidden + nodes.length)} nearest.`);
    else say(this.#nearestState, nodes.length > 0 ? "" : `There are none${refusal ? `: ${refusal}` : ""}.`);
    this.#nearest.show(nodes.map(({ slot, distance }) => this.#row(model, slot, figure(distance))));
  }

  /**
   * @param {string} fault what is wrong with the filter, or ""
   * @param {string} hint why a good one may not do what was meant, or ""
   * @param {string} example a filter that suits the map
   */
  showFilter(fault, hint, example) {
    say(this.#hint, hint);
    this.#hint.hidden = hint === "";
    say(this.#fault, fault);
    this.#fault.hidden = fault === "";
    this.filter.ariaInvalid = String(fault !== "");
    this.filter.placeholder = example;
  }

  /** Returns the buttons of all lists. */
  #lines() {
    return [this.#clusters, this.#matches, this.#nearest].flatMap(({ list }) => [...list.querySelectorAll("button")]);
  }

  #list() {
    if (!this.#shown) return;
    const { model, found } = this.#shown;
    const note = (/** @type {number} */ slot) => (model.textKeys.length > 0 ? "" : model.ids[slot]); // a text needs the room
    this.#matches.show(this.#pager.cut(found.slots).map((slot) => this.#row(model, slot, note(slot))));
    const clusters = this.#clusterPager.cut(found.clusters).flatMap((id) => model.clusters.get(id) ?? []);
    const rows = clusters.map(({ id, name: called, size, parent }) => {
      const look = make("li", "", line(undefined, name(called), make("span", "note", `${parent ? "part, " : ""}${counted(size, "node")}`)));
      return { key: String(id), look, press: () => this.#on.cluster(id) };
    });
    this.#clusters.show(rows);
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
    return { key: id, look, press: () => this.#on.open(id) };
  }
}
