// One space on the screen: it keeps the model current, and all that shows the model in step.

/** @import {Frame, Nodes} from "./frames.js" */
/** @import {Inspector} from "./inspector.js" */
/** @import {Layout} from "./layout.js" */
/** @import {Lens} from "./lens.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Snapshot, Source, Status} from "./sources.js" */
/** @import {TrendsReply} from "./trends.js" */
import { find } from "./dom.js";
import { Fetched } from "./fetched.js";
import { History } from "./history.js";
import { Mirror } from "./mirror.js";
import { Model } from "./model.js";
import { showTimeline } from "./timeline.js";
import { Trends } from "./trends.js";

/**
 * @typedef {object} Page
 * @property {Source} source
 * @property {Scene} scene
 * @property {Inspector} inspector
 * @property {Lens} lens
 * @property {string} label what names a node
 * @property {() => void} changed is called when what the address or the status tell may have changed
 */

/** The most edges that are drawn, as in frame.go, and the most that are unless asked for. */
const [MAX_EDGES, USUAL_EDGES] = [100_000, 3000];

export class Viewer {
  /** @type {Status | undefined} undefined while the space is not known to exist */
  status;
  /** @type {boolean | undefined} whether to draw edges, once the user has said */
  edgesWanted;
  /** @type {{version: number, node: string} | undefined} what to show once the map has arrived */
  awaited;
  mirror = new Mirror();
  history = this.#newHistory();

  #model = new Model();
  /** Names the data that the model holds; empty before the first frame. */
  #origin = "";
  #stop = new AbortController();
  #page;
  #fetched = {
    snapshots: new Fetched((/** @type {Snapshot[]} */ kept) => this.#takeSnapshots(kept)),
    clusters: new Fetched((/** @type {Frame | undefined} */ frame) => this.#takeClusters(frame, this.#model.live)),
    "version’s clusters": new Fetched((/** @type {Frame | undefined} */ frame) => this.#takeClusters(frame, this.#model.kept)),
    trends: new Fetched((/** @type {TrendsReply | undefined} */ reply) => this.#takeTrends(reply)),
    "departed nodes": new Fetched((/** @type {Frame | undefined} */ frame) => this.#takePart(frame)),
    edges: new Fetched((/** @type {Frame | undefined} */ frame) => this.#takePart(frame)),
    degree: new Fetched((/** @type {Frame | undefined} */ frame) => this.#takePart(frame)),
    distortion: new Fetched((/** @type {Frame | undefined} */ frame) => this.#takePart(frame)),
  };
  /** Rises with each frame. */
  #frames = 0;
  /** The node of the address, while its card says that the map lacks it. It may yet arrive, or be in another version. */
  #sought = "";

  /**
   * @param {string} space
   * @param {Page} page
   */
  constructor(space, page) {
    this.space = space;
    this.#page = page;
    this.#startOver();
    this.mirror.follow(page.source, space, this.#stop.signal, (frame) => this.#takeChanges(frame));
  }

  close() {
    this.#stop.abort();
    this.#stopRequests();
  }

  /** What could not be fetched, as a sentence, or "". */
  get fault() {
    if (this.mirror.fault) return `The map is not being updated: ${this.mirror.fault}.`;
    const [name, failed] = Object.entries(this.#fetched).find(([, part]) => part.fault) ?? [];
    return this.history.fault || (failed ? `The ${name} could not be loaded: ${failed.fault}.` : "");
  }

  /** @param {Status | undefined} status undefined if the space does not exist */
  update(status) {
    const drewEdges = this.#drawsEdges();
    this.status = status;
    this.mirror.active = status !== undefined;
    if (!status) this.mirror.forget();
    if (!status && this.#origin !== "") this.#startOver();
    if (drewEdges !== this.#drawsEdges()) this.#restyle();
    this.#fetch();
  }

  /** Applies what the user has changed, without waiting for the next status. */
  refresh() {
    this.#restyle();
    this.#fetch();
  }

  /**
   * Goes to a version and a node, as soon as the map is there.
   * @param {number} version
   * @param {string} node an id, or "" for none
   */
  visit(version, node) {
    this.awaited = { version, node };
    if (this.#origin === "") return;
    this.awaited = undefined;
    this.history.go(version, { exactly: true });
    const slot = node === "" ? -1 : this.#model.slot(node);
    if (slot !== this.#page.scene.marks.selected) this.#page.inspector.restore(slot);
    this.#sought = slot < 0 ? node : "";
    if (this.#sought) this.#page.inspector.miss(node);
  }

  /** Opens the sought node if it is there by now, unless the user has closed its card or opened another. */
  #seek() {
    const { scene, inspector } = this.#page;
    if (!inspector.isOpen || scene.marks.selected >= 0) this.#sought = "";
    const slot = this.#sought ? this.#model.slot(this.#sought) : -1;
    if (slot >= 0) inspector.restore(slot);
  }

  #stopRequests() {
    this.history.close();
    for (const part of Object.values(this.#fetched)) part.stop();
  }

  /** Forgets all of the data that was shown. */
  #startOver() {
    const { scene, inspector, label } = this.#page;
    if (this.#origin !== "") scene.camera.restore("");
    this.#stopRequests();
    this.#origin = "";
    this.history = this.#newHistory();
    this.#model = scene.model = new Model();
    this.#model.label = label;
    scene.camera.fit(this.#model);
    inspector.hover(-1, 0, 0);
    inspector.select(-1);
    this.#restyle();
  }

  /** @returns {History} */
  #newHistory() {
    return new History({
      catchUp: () => this.#catchUp(),
      fetch: async (version, signal) => {
        const frame = await this.#page.source.part(this.space, "positions", version, signal);
        if (!frame) return undefined;
        if (frame.kind !== "nodes" || frame.origin !== this.#origin) throw new Error("the space has other data now");
        return frame;
      },
      show: (frame) => {
        this.#keepingSelected(() => this.#model.show(frame));
        this.#page.scene.camera.fit(this.#model);
        this.refresh();
      },
      changed: () => {
        showTimeline(this.history, this.#model);
        this.#page.changed();
      },
    });
  }

  /** @param {() => void} change may put the selected node in another slot, or take it away */
  #keepingSelected(change) {
    const { scene, inspector } = this.#page;
    const id = this.#model.ids[scene.marks.selected] ?? "";
    change();
    const slot = id === "" ? -1 : this.#model.slot(id);
    if (slot !== scene.marks.selected) inspector.restore(slot);
    this.#seek();
  }

  /** Fetches the list of snapshots if it lacks the latest. After a failure the old list serves. */
  async #catchUp() {
    const { history } = this;
    const latest = Math.max(this.#model.live.version, this.status?.version ?? 0);
    if (history.kept[0]?.version >= latest) return;
    const kept = await this.#page.source.snapshots(this.space, this.#stop.signal).catch(() => undefined);
    if (kept && history === this.history) this.#takeSnapshots(kept);
  }

  /** @param {Nodes} frame */
  #takeChanges(frame) {
    const { scene, inspector } = this.#page;
    if (this.#origin !== "" && frame.origin !== this.#origin) this.#startOver();
    this.#origin = frame.origin;
    this.#frames++;
    this.#model.ages = (this.status?.settings?.window ?? "off") !== "off";
    const solved = frame.whole || frame.version !== this.#model.live.version;
    if (this.#model.apply(frame).has(scene.marks.selected)) inspector.select(-1);
    if (this.awaited) this.visit(this.awaited.version, this.awaited.node);
    else this.#seek();
    scene.camera.fit(this.#model); // afterwards, so that it leaves room for the card
    this.#restyle();
    if (solved) this.#fetch();
    this.#page.changed();
  }

  /** @param {Snapshot[]} kept */
  #takeSnapshots(kept) {
    const same = kept.length === this.history.kept.length && kept[0]?.version === this.history.kept[0]?.version;
    if (same) return;
    this.history.keep(kept);
    this.#model.news = kept.flatMap(({ version, time, clusters }) => (clusters ? [{ version, time, changes: clusters }] : []));
    this.#restyle();
  }

  /** @param {TrendsReply | undefined} reply */
  #takeTrends(reply) {
    this.#model.chart(new Trends(reply));
    this.#restyle();
  }

  /**
   * @param {Frame | undefined} frame
   * @param {Layout | undefined} layout that it was asked for
   */
  #takeClusters(frame, layout) {
    if (frame?.kind === "clusters" && layout && this.#model.relist(layout, frame)) this.#restyle();
  }

  /** @param {Frame | undefined} frame */
  #takePart(frame) {
    const model = this.#model;
    const before = model.revision;
    if (frame?.kind === "nodes" && frame.origin === this.#origin) this.#keepingSelected(() => model.takeDeparted(frame));
    if (frame?.kind === "edges") model.edges = frame.ends;
    if (frame?.kind === "measure") model.measures[frame.name] = frame.values;
    if (frame?.kind === "edges" || frame?.kind === "measure") model.revision++;
    if (model.revision !== before) this.#restyle();
  }

  /** Fetches what the changes of the live map do not carry, if it may be out of date. */
  #fetch() {
    const { status, space, history } = this;
    if (!status || this.#origin === "") return;
    const { source, lens, inspector } = this.#page;
    const { snapshots, clusters, trends, edges, degree, distortion } = this.#fetched;
    const stamp = status.seq + this.#frames; // either may be the first to tell of a change
    /** @type {(fetched: Fetched<Frame | undefined>, wanted: boolean, part: string, version: number) => void} */
    const keep = (fetched, wanted, part, version) =>
      wanted ? fetched.want(`${part} ${version}`, stamp, (signal) => source.part(space, part, version, signal)) : fetched.stop();
    snapshots.want(`up to ${this.#model.live.version}`, status.version, (signal) => source.snapshots(space, signal));
    keep(clusters, true, "clusters", 0); // only those of the live map can be renamed
    keep(this.#fetched["version’s clusters"], history.shown > 0 && !history.gone, "clusters", history.shown);
    if (history.shown === 0) trends.want("live", stamp, (signal) => source.trends(space, signal));
    else trends.stop();
    keep(this.#fetched["departed nodes"], history.shown > 0 && !history.gone, "departed", history.shown);
    keep(edges, this.#drawsEdges(), "edges", 0);
    keep(degree, lens.needs("degree") && !history.gone, "degree", history.shown);
    keep(distortion, lens.needs("distortion") && !history.gone, "distortion", history.shown);
    inspector.follow({ space, version: history.shown, stamp, hasEdges: status.edges > 0, hasVectors: status.vectors > 0 });
  }

  #drawsEdges() {
    const edges = this.status?.edges ?? 0;
    return edges <= MAX_EDGES && (this.edgesWanted ?? this.#page.source.drawsEdges ?? edges <= USUAL_EDGES);
  }

  #restyle() {
    const { lens, inspector } = this.#page;
    const withEdges = this.#drawsEdges();
    lens.update(this.#model, { space: this.space, version: this.history.shown, withEdges });
    Object.assign(find("edges", HTMLInputElement), { checked: withEdges, disabled: (this.status?.edges ?? 0) > MAX_EDGES });
    showTimeline(this.history, this.#model);
    inspector.describe();
  }
}
