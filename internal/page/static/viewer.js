// One space on the screen: it mirrors the map, and keeps the colours and lists in step.

/** @import {Lens} from "./lens.js" */
/** @import {Inspector} from "./inspector.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Daemon, Saved, Snapshot, Status} from "./sources.js" */
import { find } from "./dom.js";
import { Model } from "./model.js";
import { showEmpty, showHistory } from "./panel.js";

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
  /** @type {Status | undefined} */
  #status;
  #fetched = { state: "", after: 0 };
  #stop = new AbortController();
  #page;

  /**
   * @param {string} space
   * @param {{source: Daemon | Saved, scene: Scene, inspector: Inspector, lens: Lens}} page
   */
  constructor(space, page) {
    this.space = space;
    this.#model.label = document.getElementById("saved")?.dataset.label ?? "";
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
    const [by, version, edges] = [this.#page.lens.wanted, this.version, this.#drawsEdges()];
    const state = JSON.stringify([status?.seq, by, version, edges]);
    const started = performance.now();
    if (!status || !this.connected || state === this.#fetched.state || started < this.#fetched.after) return;
    const [kept, lines, measure, clusters] = await Promise.all([
      source.snapshots(this.space),
      edges ? source.part(this.space, "edges", 0) : undefined,
      by === "degree" || by === "distortion" ? source.part(this.space, by, version).catch(() => {}) : undefined,
      source.part(this.space, "clusters", version),
      inspector.refresh(),
    ]);
    if (this.#stop.signal.aborted) return;
    this.kept = kept;
    if (lines?.kind === "edges") this.#model.edges = lines.ends;
    if (measure?.kind === "measure") this.#model.measures[by] = measure.values;
    if (clusters?.kind === "clusters") this.#model.relist(clusters);
    this.#model.news = kept.flatMap(({ version, time, clusters }) => (clusters ? [{ version, time, changes: clusters }] : []));
    this.#model.revision++;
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
    this.#page.lens.update(this.#model, { space: this.space, version: this.version, withEdges: this.#drawsEdges() });
    Object.assign(find("edges", HTMLInputElement), { checked: this.#drawsEdges(), disabled: (this.#status?.edges ?? 0) > MAX_EDGES });
    showHistory(this.kept, this.version);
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
