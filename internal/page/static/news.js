// What is new: surges, novel nodes, and what has become of the clusters.

/** @import {Columns} from "./columns.js" */
/** @import {Changes, Model} from "./model.js" */
/** @import {Row} from "./rows.js" */
import { byId, count, make } from "./dom.js";
import { element, line, name, Rows } from "./rows.js";

/** The most novel nodes that are named, and the most changes that are listed. */
const [NAMED, MAX_CHANGES] = [3, 50];

/** How many rows show without scrolling. Novel nodes are named only in those that the clusters leave free. */
const IN_VIEW = 5;

/**
 * Tells a snapshot's changes, each with the clusters that came of it.
 * @param {Model} model
 * @param {Changes} changes
 */
function told(model, { count: total, born, back = [], gone, merged, split, surging = [], names }) {
  if (born.length === total && gone.length === 0) return []; // in a first snapshot all are born
  const now = (/** @type {number} */ id) => model.clusters.get(id)?.name || names?.[id] || `cluster ${id}`;
  const then = (/** @type {number} */ id) => names?.[id] || now(id);
  const but = (/** @type {number[]} */ ids, /** @type {number} */ one) => ids.filter((id) => id !== one).map(now).join(", ");
  const over = surging.filter((id) => !model.trends.surging.includes(id)); // the others head the list
  return [
    ...over.map((id) => ({ kind: "surged", text: now(id), ids: [id] })),
    ...born.map((id) => ({ kind: "born", text: now(id), ids: [id] })),
    ...back.map((id) => ({ kind: "back", text: now(id), ids: [id] })),
    ...split.map(({ from, into }) => ({ kind: "split", text: `${but(into, from)} from ${now(from)}`, ids: into })),
    ...merged.map(({ from, into }) => ({ kind: "merged", text: `${but(from, into)} into ${then(into)}`, ids: [into] })),
    ...gone.map((id) => ({ kind: "gone", text: now(id), ids: [id] })),
  ];
}

export class News {
  #rows = new Rows(element("ul", { id: "news", className: "scroll" }));
  #section = element("details", { open: true, hidden: true }, make("summary", "", "What is new"), this.#rows.list);
  #on;

  /** @param {{clusters: (ids: number[]) => void, novel: () => void, node: (id: string) => void}} on */
  constructor(on) {
    this.#on = on;
    byId("clusters").append(this.#section);
  }

  /** @param {Columns} columns */
  show(columns) {
    const [surges, changes] = [this.#surges(columns.model), this.#changes(columns.model)];
    const novel = this.#novel(columns).slice(0, Math.max(1, IN_VIEW - surges.length - changes.length));
    const rows = [...surges, ...novel, ...changes];
    this.#section.hidden = rows.length === 0;
    this.#rows.show(rows);
  }

  /**
   * @param {Model} model
   * @returns {Row[]}
   */
  #surges({ clusters, trends }) {
    return trends.surging
      .flatMap((id) => clusters.get(id) ?? [])
      .map(({ id, name: called }) => {
        const main = line(undefined, make("span", "badge surge", "surge"), name(called || `cluster ${id}`), trends.chart(id) ?? "");
        return { key: `surge ${id}`, look: make("li", "", main), press: () => this.#on.clusters([id]) };
      });
  }

  /**
   * @param {Columns} columns
   * @returns {Row[]}
   */
  #novel({ model, stamps }) {
    const novel = [];
    for (let slot = 0; slot < model.size; slot++) if (model.isNovel(slot)) novel.push(slot);
    if (novel.length === 0) return [];
    const all = line(undefined, make("span", "badge novel", "novel"), name(`${count(novel.length)} ${novel.length > 1 ? "nodes are" : "node is"} unlike the rest`));
    const latest = novel.sort((a, b) => (stamps[b] ?? 0) - (stamps[a] ?? 0)).slice(0, NAMED);
    const row = (/** @type {number} */ slot) => {
      const id = model.ids[slot];
      return { key: `node ${id}`, look: make("li", "newcomer", line(undefined, name(model.nameOf(slot)))), press: () => this.#on.node(id) };
    };
    return [{ key: "novel", look: make("li", "", all), press: this.#on.novel }, ...latest.map(row)];
  }

  /**
   * @param {Model} model
   * @returns {Row[]}
   */
  #changes(model) {
    const past = model.news.filter(({ version }) => version <= model.layout.version);
    const changes = past.flatMap(({ version, time, changes }) => told(model, changes).map((change) => ({ version, time, ...change })));
    return changes.slice(0, MAX_CHANGES).map(({ version, time, kind, text, ids }) => {
      const there = ids.filter((id) => model.clusters.has(id));
      const when = element("span", { className: "note", title: `Version ${version}, ${new Date(time).toLocaleString()}` }, `v${version}`);
      const main = line(undefined, make("span", `badge ${kind}`, kind), name(text), when);
      main.toggleAttribute("disabled", there.length === 0);
      return { key: `${version} ${kind} ${ids}`, look: make("li", "", main), press: () => this.#on.clusters(there) };
    });
  }
}
