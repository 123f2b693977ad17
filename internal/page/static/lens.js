// What the map is seen through: its colours, a search, and a selection. It keeps these and their lists in step with the map.

/** @import {Inspector} from "./inspector.js" */
/** @import {Model} from "./model.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Pick} from "./selection.js" */
/** @import {Source} from "./sources.js" */
import { ClusterColors } from "./clustercolors.js";
import { ClusterList } from "./clusterlist.js";
import { Columns } from "./columns.js";
import { BadFilter } from "./condition.js";
import { closePanel, Drawer } from "./drawer.js";
import { exampleFor, Filter } from "./filter.js";
import { Legend } from "./legend.js";
import { Matching } from "./matching.js";
import { News } from "./news.js";
import { Palette, usualColor } from "./palette.js";
import { PhraseSearch } from "./phrase.js";
import { Search } from "./search.js";
import { bulk, ofCluster, Selection, these } from "./selection.js";

/** In milliseconds: a turn of reading attributes, the least time between pictures meanwhile, and a pause in typing. */
const [TURN, GLIMPSE, PAUSE] = [30, 800, 200];

/** Up to so many nodes, a search follows every key. */
const SMALL = 50_000;

/** Results by name, each kept until one of its inputs changes. */
class Memory {
  /** @type {Map<string, {inputs: unknown[], result: any}>} */
  #kept = new Map();

  /**
   * @template T
   * @param {string} name
   * @param {unknown[]} inputs
   * @param {() => T} compute
   * @returns {T}
   */
  get(name, inputs, compute) {
    const kept = this.#kept.get(name);
    if (kept && inputs.every((input, k) => input === kept.inputs[k])) return kept.result;
    const result = compute();
    this.#kept.set(name, { inputs, result });
    return result;
  }
}

/**
 * All that belongs to one map.
 * @param {Model} model
 */
const begin = (model) => ({ model, columns: new Columns(model), clusterColors: new ClusterColors(), memory: new Memory(), usual: "" });

export class Lens {
  /** What the user has asked for. An empty colour leaves the choice to the map. */
  #asked = { color: "", search: "", filter: "" };
  /** @type {{space: string, withEdges: boolean} & Record<string, unknown>} what the last update was given */
  #view = { space: "", withEdges: false };
  /** Whether the search is highlighted, if there is also a selection. The later of the two is. */
  #searchLit = true;
  #timers = { reading: 0, typing: 0, glimpse: 0 };
  /** @type {Int32Array | undefined} */
  #selected;
  #picksMade = 0;

  #page;
  #map;
  #selection = new Selection(() => {
    this.#searchLit = false;
    this.#refresh();
  });
  #search = new Search({
    typed: (field) => this.#typed(field),
    entered: () => this.#takeTyped(),
    open: (id) => this.#open(id),
    select: (slots) => this.#selection.set([this.#fixed(`found by “${this.#asked.search}”`, slots)]),
  });
  #legend = new Legend((color) => this.#ask({ color }));
  #news = new News({
    node: (id) => this.#open(id),
    novel: () => this.#visit([{ key: "novel", label: "novel nodes", rule: () => (slot) => this.#map.model.isNovel(slot) }]),
    clusters: (ids) => this.#visit(ids.map((id) => ofCluster(this.#map.model, id))),
  });
  #clusters = new ClusterList(this.#selection, (id, adding) => {
    this.#selection.toggle(ofCluster(this.#map.model, id), adding);
    if (!adding) this.#frame();
  });
  #drawer;
  #phrases;

  /** @param {{scene: Scene, inspector: Inspector, source: Source, changed: () => void}} page */
  constructor(page) {
    const { scene, source } = page;
    this.#page = page;
    this.#map = begin(scene.model);
    this.#phrases = new PhraseSearch(source, () => this.#refresh());
    this.#drawer = new Drawer(this.#selection, {
      open: (id) => this.#open(id),
      closeNode: () => page.inspector.select(-1),
      frame: () => this.#frame(),
      dropFilter: () => this.#ask({ filter: "" }),
      rename: source.canRename ? (id, name, attempt) => source.rename(this.#view.space, id, name, attempt) : undefined,
    });
    scene.onCluster = (id) => this.selectCluster(id);
    scene.onRegion = (slots, how) => {
      const kept = how === "add" ? this.#selection.picks : [];
      this.#selection.set(slots.length > 0 ? [...kept, this.#fixed("region", slots)] : kept);
    };
  }

  /** The user's choices, for the address. */
  get state() {
    return { ...this.#asked };
  }

  set state({ color, search, filter }) {
    this.#set({ color, search, filter });
    this.#refresh();
  }

  /**
   * Reports whether the colours or the filter need a measure in model.measures.
   * @param {"degree" | "distortion"} measure
   */
  needs(measure) {
    return this.#asked.color === measure || (measure === "degree" && Boolean(this.#filter().filter?.needsDegree));
  }

  /** Drops the search, the filter and the selection. */
  clear() {
    this.#selection.set([]);
    this.#ask({ search: "", filter: "" });
  }

  focusSearch() {
    this.#search.text.focus();
    this.#search.text.select();
  }

  /**
   * Selects a cluster or a part, and flies to it.
   * @param {number} id
   */
  selectCluster(id) {
    this.#visit([ofCluster(this.#map.model, id)]);
    this.#clusters.reveal(id);
  }

  /**
   * Takes up whatever has changed. It costs next to nothing if nothing has.
   * @param {Model} model
   * @param {{space: string, version: number, withEdges: boolean}} view
   */
  update(model, { space, withEdges }) {
    const view = { space, withEdges, revision: model.revision, news: model.news, trends: model.trends };
    if (model === this.#map.model && Object.entries(view).every(([key, value]) => this.#view[key] === value)) return;
    this.#view = view;
    if (model !== this.#map.model) {
      this.#map = begin(model);
      this.#selection.set([]);
    }
    this.#refresh();
  }

  /** @param {{color?: string, search?: string, filter?: string}} choices */
  #set(choices) {
    const { search = this.#asked.search, filter = this.#asked.filter } = choices;
    if (filter !== this.#asked.filter) this.#searchLit = false;
    if (search !== this.#asked.search) this.#searchLit = true;
    Object.assign(this.#asked, choices);
    if ("search" in choices && this.#search.text.value.trim() !== search) this.#search.text.value = search;
    if ("filter" in choices && this.#search.filter.value.trim() !== filter) this.#search.filter.value = filter;
  }

  /** @param {{color?: string, search?: string, filter?: string}} choices that the user has made */
  #ask(choices) {
    this.#set(choices);
    this.#refresh();
    this.#page.changed();
  }

  /** @param {HTMLInputElement} field */
  #typed(field) {
    clearTimeout(this.#timers.typing);
    if (field === this.#search.text && this.#map.model.size <= SMALL) this.#takeTyped();
    else this.#timers.typing = window.setTimeout(() => this.#takeTyped(), PAUSE);
  }

  #takeTyped() {
    clearTimeout(this.#timers.typing);
    this.#ask({ search: this.#search.text.value.trim(), filter: this.#search.filter.value.trim() });
  }

  /**
   * @param {string} label
   * @param {Int32Array} slots
   * @returns {Pick}
   */
  #fixed(label, slots) {
    return { key: `fixed ${++this.#picksMade}`, label, rule: these(this.#map.model, slots) };
  }

  /** @param {Pick[]} picks */
  #visit(picks) {
    this.#selection.set(picks);
    this.#frame();
  }

  /** Flies to the selection, once the map has made room for the drawer. */
  #frame() {
    const fly = () => {
      const { scene } = this.#page;
      const [{ model }, slots] = [this.#map, this.#selected];
      if (slots?.length) scene.camera.frame(model, this.#selection.cluster > 0 ? bulk(model, slots) : slots);
      scene.draw();
    };
    closePanel();
    requestAnimationFrame(() => setTimeout(fly));
  }

  /** @param {string} id */
  #open(id) {
    this.#page.inspector.link(id, -1, "").querySelector("button")?.click();
  }

  /** Reads on in the attributes, and shows what is known. */
  #refresh() {
    this.#map.columns.read(TURN);
    const started = performance.now();
    this.#show();
    this.#timers.glimpse = started + Math.max(GLIMPSE, 20 * (performance.now() - started));
    this.#readOn();
  }

  #readOn() {
    const { columns } = this.#map;
    clearTimeout(this.#timers.reading);
    if (columns.progress === 1) return;
    this.#timers.reading = window.setTimeout(() => {
      columns.read(TURN);
      if (columns.progress === 1 || performance.now() > this.#timers.glimpse) this.#refresh();
      else this.#readOn();
    });
  }

  /** @returns {{filter?: Filter, fault: string}} */
  #filter() {
    const { columns, memory } = this.#map;
    const line = this.#asked.filter;
    return memory.get("filter", [line, columns.keys.size], () => {
      try {
        return { filter: line === "" ? undefined : new Filter(line, columns), fault: "" };
      } catch (fault) {
        if (fault instanceof BadFilter) return { fault: fault.message };
        throw fault;
      }
    });
  }

  #show() {
    const map = this.#map;
    const { model, columns, memory } = map;
    const { scene } = this.#page;
    const selection = this.#selection;
    const { search } = this.#asked;
    const now = `${model.revision} ${columns.clock} ${columns.progress}`;

    map.usual = memory.get("usual", [now], () => usualColor(columns, map.usual));
    const choice = this.#asked.color || map.usual;
    const palette = memory.get("palette", [choice], () => new Palette(choice, columns));
    const prefix = `${palette.by} value `;
    const picked = selection.picks.filter(({ key }) => key.startsWith(prefix)).map(({ key }) => key.slice(prefix.length));
    const coloring = memory.get("coloring", [now, palette, JSON.stringify(picked)], () => palette.coloring(map.clusterColors, picked));

    const matching = memory.get("matching", [search, columns.keys.size, columns.progress === 1], () => (search === "" ? undefined : new Matching(search, columns)));
    const found = memory.get("found", [now, matching], () => matching?.find());
    this.#phrases.seek(this.#view.space, matching?.isPhrase && model.textKeys.length > 0 ? search : "", model);
    const nearest = memory.get("nearest", [model.revision, this.#phrases.turn], () => this.#phrases.results(model));
    const sought = memory.get("sought", [found, nearest], () => (found && nearest ? [...found, ...nearest.nodes.map(({ slot }) => slot)] : found));
    const { filter, fault } = this.#filter();
    const selected = memory.get("selected", [now, selection.turn, filter], () => selection.slots(model, filter?.test()));
    this.#selected = selected;

    const lit = this.#searchLit ? (sought ?? selected) : (selected ?? sought);
    memory.get("scene", [coloring, lit, this.#view.withEdges, model.edges], () => {
      const marks = new Uint8Array(model.size);
      lit?.forEach((slot) => (marks[slot] = 1));
      scene.tint = (id) => coloring.tints?.get(id);
      scene.color(coloring.colorOf, lit && ((slot) => marks[slot] === 1), this.#view.withEdges);
    });

    const read = columns.progress === 1;
    const complete = read && (!filter?.needsDegree || model.measures.degree !== undefined);
    memory.get("legend", [coloring, selection.turn], () => this.#legend.show(columns, palette, coloring, selection));
    memory.get("clusters", [model.clusters, model.trends, palette, selection.turn], () => this.#clusters.show(model, coloring.tints));
    memory.get("news", [model.revision, model.news, model.trends], () => this.#news.show(columns));
    memory.get("search", [found], () => this.#search.show(model, found, columns.progress));
    memory.get("nearest texts", [nearest], () => this.#search.showNearest(model, nearest));
    memory.get("fault", [fault, now], () => this.#search.showFilter(read ? fault : "", exampleFor(columns)));
    const shown = selected && { columns, slots: selected, space: this.#view.space, filter: filter ? this.#asked.filter : "", complete };
    memory.get("drawer", [selected], () => this.#drawer.show(shown));
  }
}
