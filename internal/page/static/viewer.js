// One space on the screen: it mirrors the map, and keeps the colours and lists in step.

/** @import {RGB} from "./colors.js" */
/** @import {Inspector} from "./inspector.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Daemon, Saved, Snapshot, Status} from "./sources.js" */
import { Palette, survey } from "./colors.js";
import { byId, count, find, offer, refill } from "./dom.js";
import { Model } from "./model.js";
import { showEmpty, showHistory, showLegend } from "./panel.js";

/** The most edges that are drawn, as in frame.go, and the most that are unless asked for. */
const [MAX_EDGES, USUAL_EDGES] = [100_000, 3000];

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));

export class Viewer {
  /** The snapshot shown; 0 is the live map. */
  version = 0;
  /** @type {Snapshot[]} */
  kept = [];
  connected = false;
  /** @type {boolean | undefined} whether to draw edges, once the user has said */
  edgesWanted;

  #model = new Model();
  #palette = new Palette("state");
  /** @type {Float32Array | undefined} */
  #measure;
  /** @type {RGB | undefined} */
  #lit;
  /** @type {Status | undefined} */
  #status;
  #fetched = { state: "", after: 0 };
  #stop = new AbortController();
  #page;

  /**
   * @param {string} space
   * @param {string} color what to colour by; empty leaves it to the attributes
   * @param {{source: Daemon | Saved, scene: Scene, inspector: Inspector}} page
   */
  constructor(space, color, page) {
    this.space = space;
    this.color = color;
    this.#page = page;
    page.scene.model = this.#model;
    Object.assign(page.scene.camera, { following: true, fitted: 0, goal: undefined });
    page.inspector.select(-1);
    this.restyle();
    this.#follow();
  }

  close() {
    this.#stop.abort();
  }

  async #follow() {
    const { source, scene, inspector } = this.#page;
    for (const { signal } = this.#stop; !signal.aborted; await sleep(this.#status ? 500 : 20)) {
      if (!this.#status) continue;
      try {
        for await (const frame of source.follow(this.space, signal)) {
          if (frame.kind !== "nodes" || signal.aborted || (!frame.whole && frame.named.length === 0)) continue;
          const started = performance.now();
          if (this.#model.apply(frame).has(scene.marks.selected)) inspector.select(-1);
          this.connected = true;
          scene.camera.fit(this.#model);
          this.restyle();
          // Meanwhile the daemon gathers what changes into one frame.
          if (!document.hidden) await sleep(2 * (performance.now() - started));
        }
      } catch (fault) {
        if (!signal.aborted) console.info("lost the map:", fault);
      }
      this.connected = false;
    }
  }

  /**
   * Takes the space's status, and fetches what the stream does not carry if that has changed.
   * @param {Status | undefined} status undefined if the space does not exist
   */
  async update(status) {
    const { source, inspector } = this.#page;
    this.#status = status;
    showEmpty(this.space, !status || status.nodes === 0);
    const [by, version, edges] = [this.#palette.by, this.version, this.#drawsEdges()];
    const state = JSON.stringify([status?.seq, by, version, edges]);
    const started = performance.now();
    if (!status || !this.connected || state === this.#fetched.state || started < this.#fetched.after) return;
    const [kept, lines, measure] = await Promise.all([
      source.snapshots(this.space),
      edges ? source.part(this.space, "edges", 0) : undefined,
      by === "degree" || by === "distortion" ? source.part(this.space, by, version).catch(() => {}) : undefined,
      inspector.refresh(),
    ]);
    if (this.#stop.signal.aborted) return;
    this.kept = kept;
    if (lines?.kind === "edges") this.#model.edges = lines.ends;
    if (measure?.kind === "measure" && by === this.#palette.by) this.#measure = measure.values;
    this.restyle();
    this.#fetched = { state, after: started + 10 * (performance.now() - started) };
  }

  /** Applies what the user has changed, without waiting for the next status. */
  refresh() {
    this.restyle();
    this.#fetched.after = 0;
    this.update(this.#status).catch(() => {}); // the next status tries again
  }

  #drawsEdges() {
    const edges = this.#status?.edges ?? 0;
    return edges <= MAX_EDGES && (this.edgesWanted ?? edges <= USUAL_EDGES);
  }

  restyle() {
    const { scene } = this.#page;
    const { keys, best } = survey(this.#model);
    if (!this.color && best !== undefined) this.color = `attrs.${best}`;
    const by = this.color || "state";
    if (by !== this.#palette.by) [this.#palette, this.#measure, this.#lit] = [new Palette(by), undefined, undefined];
    const choices = [...new Set([...keys.map((key) => `attrs.${key}`), "state", "degree", "distortion", by])];
    const label = (/** @type {string} */ value) => value.replace(/^attrs\.(?!(state|degree|distortion)$)/, "");
    offer(find("color", HTMLSelectElement), choices.map((value) => [value, label(value)]), by);
    const coloring = this.#palette.coloring(this.#model, this.#measure);
    if (!coloring.classes.some(({ color }) => color === this.#lit)) this.#lit = undefined;
    showLegend(coloring, this.#lit, (color) => {
      this.#lit = color === this.#lit ? undefined : color;
      this.restyle();
    });
    const [found, lit] = [this.#search(), this.#lit];
    const highlighted = (/** @type {number} */ slot) => (!found || found[slot] > 0) && (!lit || coloring.colorOf(slot) === lit);
    scene.color(coloring.colorOf, found || lit ? highlighted : undefined, this.#drawsEdges());
    Object.assign(find("edges", HTMLInputElement), { checked: this.#drawsEdges(), disabled: (this.#status?.edges ?? 0) > MAX_EDGES });
    showHistory(this.kept, this.version);
  }

  /** Lists what the search finds, and returns a mark for each such slot. */
  #search() {
    const { scene, inspector } = this.#page;
    const text = find("search", HTMLInputElement).value.trim();
    byId("results").hidden = text === "";
    if (text === "") return undefined;
    const slots = this.#model.search(text);
    const marks = new Uint8Array(this.#model.size);
    for (const slot of slots) marks[slot] = 1;
    byId("found").textContent = `${count(slots.length)} found`;
    const { ids } = this.#model;
    refill(byId("matches"), slots.slice(0, 50).map((slot) => inspector.link(ids[slot], slot, scene.nameOf(slot) === ids[slot] ? "" : ids[slot])));
    return marks;
  }

  /** @param {"older" | "newer" | "live"} way */
  async step(way) {
    const { source, scene } = this.#page;
    const versions = (await source.snapshots(this.space)).map((s) => s.version);
    const older = versions.find((v) => this.version === 0 || v < this.version) ?? this.version;
    const newer = this.version === 0 ? 0 : (versions.findLast((v) => v > this.version) ?? 0);
    const version = { older, newer, live: 0 }[way];
    const frame = version > 0 ? await source.part(this.space, "positions", version) : undefined;
    if (this.#stop.signal.aborted) return;
    this.version = version;
    this.#model.show(frame?.kind === "nodes" ? frame : undefined);
    scene.camera.fit(this.#model);
    this.refresh();
  }
}
