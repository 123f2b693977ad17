// What the map is seen through: its colours, a search, and a selection. It keeps these and their lists in step with the map.

/** @import {Inspector} from "./inspector.js" */
/** @import {Model} from "./model.js" */
/** @import {Pick} from "./picks.js" */
/** @import {Scene} from "./scene.js" */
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
import { awaits, keyOf, pickOf, region } from "./picks.js";
import { Search } from "./search.js";
import { bulk, Selection } from "./selection.js";

/** In milliseconds: a turn of reading attributes, the least time between pictures meanwhile, and a pause in typing. */
const [TURN, GLIMPSE, PAUSE] = [30, 800, 200];

/** Up to so many nodes, a search follows every key. */
const SMALL = 50_000;

/** How many regions are remembered, so that Back and Forward can bring them back. */
const REGIONS = 10;

/** The ways of choosing nodes. An address that does not say which was last has used them in this order. */
const WAYS = ["select", "filter", "search"];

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
const begin = (model) => ({ model, columns: new Columns(model), clusterColors: new ClusterColors(), memory: new Memory(), usual: "", regions: /** @type {Pick[]} */ ([]) });

export class Lens {
  /** What the user has asked for. An empty colour leaves the choice to the map. */
  #asked = { color: "", search: "", filter: "" };
  /** @type {{space: string, withEdges: boolean} & Record<string, unknown>} what the last update was given */
  #view = { space: "", withEdges: false };
  /** The ways of choosing nodes, in the order of their last use. The latest is highlighted, and is the first to be undone. */
  #order = WAYS;
  #timers = { reading: 0, typing: 0, glimpse: 0 };
  /** @type {Int32Array | undefined} */
  #selected;

  #page;
  #map;
  #selection = new Selection(() => {
    this.#use("select");
    this.#ask({});
  });
  #search = new Search({
    typed: (field) => this.#typed(field),
    entered: () => this.#takeTyped(),
    open: (id) => this.#page.inspector.visit(id),
    cluster: (id) => this.selectCluster(id),
    selectAll: () => this.#selection.set([this.#pick(keyOf("search", this.#asked.search))]),
  });
  #legend = new Legend(
    (color) => this.#ask({ color }),
    (key, adding) => this.#selection.toggle(this.#pick(key), adding),
  );
  #news = new News({
    node: (id) => this.#page.inspector.visit(id),
    novel: () => this.#visit([keyOf("novel")]),
    clusters: (ids) => this.#visit(ids.map((id) => keyOf("cluster", id))),
  });
  #clusters = new ClusterList(this.#selection, (id, adding) => {
    this.#selection.toggle(this.#pick(keyOf("cluster", id)), adding);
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
      open: (id) => page.inspector.visit(id),
      closeNode: () => page.inspector.select(-1),
      frame: () => this.#frame(),
      dropFilter: () => this.#ask({ filter: "" }),
      rename: source.canRename ? (id, name, attempt) => source.rename(this.#view.space, id, name, attempt) : undefined,
    });
    scene.onCluster = (id) => this.selectCluster(id);
    scene.onRegion = (slots, how) => {
      const drawn = slots.length > 0 ? [region(this.#map.model, slots)] : [];
      this.#map.regions = [...this.#map.regions, ...drawn].slice(-REGIONS);
      this.#selection.set([...(how === "add" ? this.#selection.picks : []), ...drawn]);
    };
  }

  /** The user's choices, for the address. */
  get state() {
    const last = this.#asked.search === "" || this.#last === "search" ? "" : this.#last;
    return { ...this.#asked, select: this.#selection.picks.map(({ key }) => key), last };
  }

  set state({ color, search, filter, select, last }) {
    this.#set({ color, search, filter });
    this.#selection.restore([...new Set(select)].map((key) => this.#pick(key)));
    this.#order = WAYS;
    if (WAYS.includes(last)) this.#use(last);
    this.#refresh();
  }

  /**
   * Reports whether the colours, the selection or the filter need a measure in model.measures.
   * @param {"degree" | "distortion"} measure
   */
  needs(measure) {
    const picked = this.#selection.picks.some(({ by }) => by === measure);
    return this.#asked.color === measure || picked || (measure === "degree" && Boolean(this.#filter().filter?.needsDegree));
  }

  /** Drops the search, the filter or the last pick, whichever came last, and reports whether there was one. */
  undo() {
    const last = this.#last;
    if (last === "select") this.#selection.set(this.#selection.picks.slice(0, -1));
    else if (last) this.#ask({ [last]: "" });
    return last !== "";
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
    this.#visit([keyOf("cluster", id)]);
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
      this.#selection.restore([]);
    }
    this.#refresh();
  }

  /** The latest of the ways of choosing nodes that are in force, or "". */
  get #last() {
    /** @type {Record<string, {length: number}>} */
    const chosen = { ...this.#asked, select: this.#selection.picks };
    return this.#order.findLast((way) => chosen[way].length > 0) ?? "";
  }

  /** @param {string} way */
  #use(way) {
    this.#order = [...this.#order.filter((other) => other !== way), way];
  }

  /** @param {{color?: string, search?: string, filter?: string}} choices */
  #set(choices) {
    const { search = this.#asked.search, filter = this.#asked.filter } = choices;
    if (filter !== this.#asked.filter) this.#use("filter");
    if (search !== this.#asked.search) this.#use("search");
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

  /** @param {string} key */
  #pick(key) {
    const { columns, regions } = this.#map;
    return [...this.#selection.picks, ...regions].find((pick) => pick.key === key) ?? pickOf(columns, key);
  }

  /** @param {string[]} keys of the picks to select */
  #visit(keys) {
    this.#selection.set(keys.map((key) => this.#pick(key)));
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

  /**
   * Returns what the search finds within the filter, and all the nodes of that.
   * @param {string} now changes with the map
   * @param {((slot: number) => boolean) | undefined} passes the filter
   */
  #seek(now, passes) {
    const { model, columns, memory } = this.#map;
    const { search } = this.#asked;
    const matching = memory.get("matching", [search], () => (search === "" ? undefined : new Matching(search, columns)));
    const found = memory.get("found", [now, matching, passes], () => {
      if (!matching) return undefined;
      const all = matching.find();
      const slots = passes ? all.filter(passes) : all;
      return { slots, hidden: all.length - slots.length, clusters: matching.clusters() };
    });
    this.#phrases.seek(this.#view.space, matching?.isPhrase && model.textKeys.length > 0 ? search : "", model);
    const nearest = memory.get("nearest", [model.revision, this.#phrases.turn, passes], () => this.#phrases.results(model, passes));
    const sought = memory.get("sought", [found, nearest], () => (found && nearest ? [...found.slots, ...nearest.nodes.map(({ slot }) => slot)] : found?.slots));
    return { found, nearest, sought };
  }

  #show() {
    const map = this.#map;
    const { model, columns, memory } = map;
    const { scene } = this.#page;
    const selection = this.#selection;
    const now = `${model.revision} ${columns.clock} ${columns.progress}`;

    map.usual = memory.get("usual", [now], () => usualColor(columns, map.usual));
    const choice = this.#asked.color || map.usual;
    const palette = memory.get("palette", [choice], () => new Palette(choice, columns));
    const picked = selection.picks.map(({ key }) => key);
    const coloring = memory.get("coloring", [now, palette, JSON.stringify(picked)], () => palette.coloring(map.clusterColors, picked));

    const { filter, fault } = this.#filter();
    const passes = memory.get("passes", [now, filter], () => filter?.test());
    const selected = memory.get("selected", [now, selection.turn, passes], () => selection.slots(model, passes));
    this.#selected = selected;
    const { found, nearest, sought } = this.#seek(now, passes);

    const lit = this.#last === "search" ? sought : (selected ?? sought);
    memory.get("scene", [coloring, lit, this.#view.withEdges, model.edges], () => {
      const marks = new Uint8Array(model.size);
      lit?.forEach((slot) => (marks[slot] = 1));
      scene.tint = (id) => coloring.tints?.get(id);
      scene.color(coloring.colorOf, lit && ((slot) => marks[slot] === 1), this.#view.withEdges);
    });

    const read = columns.progress === 1;
    const filtered = read && !(filter?.needsDegree && awaits(model, "degree"));
    const complete = filtered && !selection.picks.some(({ by = "" }) => awaits(model, by));
    memory.get("legend", [coloring, selection.turn, read], () => this.#legend.show(columns, palette, coloring, selection));
    memory.get("clusters", [model.clusters, model.trends, palette, selection.turn], () => this.#clusters.show(model, coloring.tints));
    memory.get("news", [model.revision, model.news, model.trends], () => this.#news.show(columns));
    memory.get("search", [found, filtered], () => this.#search.show(model, found, columns.progress, filtered));
    memory.get("nearest texts", [nearest], () => this.#search.showNearest(model, nearest));
    const hint = memory.get("hint", [filter, read, selected?.length], () => (read && filter ? filter.hint() : ""));
    memory.get("fault", [fault, hint, now], () => this.#search.showFilter(read ? fault : "", hint, exampleFor(columns)));
    const shown = selected && { columns, slots: selected, space: this.#view.space, filter: filter ? this.#asked.filter : "", complete };
    memory.get("drawer", [selected], () => this.#drawer.show(shown));
  }
}
