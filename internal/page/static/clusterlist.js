// The list of clusters and their parts.

/** @import {RGB} from "./colors.js" */
/** @import {Cluster, Model} from "./model.js" */
/** @import {Row} from "./rows.js" */
/** @import {Selection} from "./selection.js" */
import { byId, count, make, say } from "./dom.js";
import { swatch } from "./legend.js";
import { keyOf } from "./picks.js";
import { adds, button, element, line, name, Rows } from "./rows.js";

/** How many clusters are listed at first. */
const LISTED = 100;

export class ClusterList {
  #rows = new Rows(element("ul", { id: "cluster-list" }));
  #total = make("span", "note");
  #limit = LISTED;
  #more = button({ className: "quiet" }, "Show more", () => {
    this.#limit *= 2;
    this.#list();
  });
  #scroll = make("div", "scroll", this.#rows.list, this.#more);
  #section = element("details", { open: true, hidden: true }, make("summary", "", "Clusters ", this.#total), this.#scroll);
  /** @type {Set<number>} the clusters whose parts are listed */
  #opened = new Set();
  /** @type {{model: Model, tints: Map<number, RGB> | undefined} | undefined} */
  #shown;
  #selection;
  #go;

  /**
   * @param {Selection} selection
   * @param {(id: number, adding: boolean) => void} go
   */
  constructor(selection, go) {
    this.#selection = selection;
    this.#go = go;
    byId("clusters").append(this.#section);
  }

  /**
   * @param {Model} model
   * @param {Map<number, RGB> | undefined} tints the clusters' colours, while the map has them
   */
  show(model, tints) {
    if (model !== this.#shown?.model) this.#opened.clear();
    this.#shown = { model, tints };
    this.#list();
  }

  /**
   * Brings a cluster or a part into the list's view.
   * @param {number} id
   */
  reveal(id) {
    const clusters = this.#shown?.model.clusters;
    const parent = clusters?.get(id)?.parent;
    if (parent) this.#opened.add(parent);
    this.#limit = Math.max(this.#limit, 1 + this.#tops().findIndex((cluster) => cluster.id === (parent ?? id)));
    this.#list();
    const row = this.#rows.list.querySelector(`[data-id="${id}"]`)?.getBoundingClientRect();
    const box = this.#scroll.getBoundingClientRect();
    if (row && (row.top < box.top || row.bottom > box.bottom)) this.#scroll.scrollTop += row.top - box.top - box.height / 3;
  }

  #tops() {
    return [...(this.#shown?.model.clusters.values() ?? [])].filter(({ parent }) => !parent);
  }

  #list() {
    if (!this.#shown) return;
    const { model } = this.#shown;
    const tops = this.#tops();
    const parts = [...model.clusters.values()].filter(({ parent }) => this.#opened.has(parent ?? 0));
    const listed = tops.slice(0, this.#limit).flatMap((top) => [top, ...parts.filter(({ parent }) => parent === top.id)]);
    this.#section.hidden = tops.length === 0;
    this.#more.hidden = tops.length <= this.#limit;
    say(this.#total, count(tops.length));
    this.#rows.list.style.setProperty("--digits", `${count(tops[0]?.size ?? 0).length}ch`); // so that the charts line up
    this.#rows.show(listed.map((cluster) => this.#row(cluster, model, tops[0].size)));
  }

  /**
   * @param {Cluster} cluster
   * @param {Model} model
   * @param {number} largest
   * @returns {Row}
   */
  #row({ id, name: called, size, parent, parts, born, since, added, placed = 0 }, { layout, trends }, largest) {
    const tint = parent ? undefined : this.#shown?.tints?.get(id);
    const main = line(this.#selection.has(keyOf("cluster", id)), ...(tint ? [swatch([tint])] : []), name(called || `cluster ${id}`));
    const growth = placed + (since < layout.version ? added : 0); // in its first version, all members may be new
    const chart = trends.chart(id);
    if (trends.surging.includes(id)) main.append(make("span", "badge surge", "surge"));
    else if (born) main.append(make("span", "badge", "new"));
    if (chart) main.append(chart);
    else if (growth > 0) main.append(element("span", { className: "growth", title: "Members that arrived with this version, or since" }, `+${count(growth)}`));
    const bar = make("span", "size");
    bar.style.width = `${((100 * size) / largest).toFixed(1)}%`;
    main.append(make("span", "note", count(size)), bar);

    const opened = this.#opened.has(id);
    const opener = parts ? element("button", { className: "opener", ariaLabel: `The ${parts} parts of ${called}`, ariaExpanded: String(opened) }) : make("span", "opener");
    const look = make("li", parent ? "part" : "", opener, main);
    look.dataset.id = String(id);
    /** @type {Row["press"]} */
    const press = (event, pressed) => {
      if (!pressed.classList.contains("opener")) return this.#go(id, adds(event));
      if (opened) this.#opened.delete(id);
      else this.#opened.add(id);
      this.#list();
    };
    return { key: String(id), look, press };
  }
}
