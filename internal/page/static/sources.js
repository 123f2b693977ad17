// Where a map comes from: a daemon, or the page itself.

/** @import {Edges, Frame, Nodes} from "./frames.js" */
/** @import {Changes} from "./model.js" */
import { frames } from "./frames.js";

/**
 * @typedef {{space: string, version: number, frame: number, seq: number, nodes: number, edges: number, placed: number,
 *   rejected: number, lag: number, drift: number, solving: {done: number} | null, notice?: string}} Status
 * @typedef {{version: number, time: string, moved: {median: number}, clusters?: Changes}} Snapshot
 * @typedef {{id: string, value: number}} Related
 * @typedef {{linked: Related[], more: boolean, nearest: Related[]}} Surroundings
 * @typedef {Daemon | Saved} Source
 */

/** The daemon wants a token. */
export class Locked extends Error {}

/** The most edges of one node that are shown. */
const MAX_LINKED = 500;

/**
 * @param {string} path
 * @param {Record<string, string | number>} [parameters]
 * @param {AbortSignal} [signal]
 */
async function get(path, parameters = {}, signal = AbortSignal.timeout(60_000)) {
  const query = new URLSearchParams(Object.entries(parameters).map(([name, value]) => [name, String(value)]));
  const token = sessionStorage.getItem("token");
  const response = await fetch(`${path}?${query}`, { signal, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.status === 401) throw new Locked();
  if (!response.ok) throw new Error((await response.json()).error.message);
  return response;
}

/** @param {Response} response */
const bodyOf = (response) => response.body ?? new Blob().stream();

export class Daemon {
  canRename = true;

  /**
   * @param {string} space
   * @param {number} cluster
   * @param {string | null} name null gives back the automatic one
   */
  async rename(space, cluster, name) {
    const token = sessionStorage.getItem("token");
    const body = JSON.stringify({ op: "name_cluster", cluster, name });
    const response = await fetch(`v1/spaces/${space}/events?wait=true`, { method: "POST", body, headers: token ? { Authorization: `Bearer ${token}` } : {} });
    const reply = await response.json();
    const refusal = reply.error ?? reply.rejected?.[0];
    if (refusal) throw new Error(refusal.message ?? refusal.error.message);
  }

  /** @returns {Promise<Status[]>} */
  async spaces() {
    return (await (await get("v1/spaces", {}, AbortSignal.timeout(5000))).json()).spaces;
  }

  /**
   * Yields the frames of the live map, until the signal or a fault ends them.
   * @param {string} space
   * @param {AbortSignal} signal
   */
  async *follow(space, signal) {
    const silence = new AbortController();
    let timer = 0;
    const alive = () => {
      clearTimeout(timer);
      timer = window.setTimeout(() => silence.abort(), 45_000); // three heartbeats
    };
    alive();
    yield* frames(bodyOf(await get(`page/spaces/${space}/stream`, {}, AbortSignal.any([signal, silence.signal]))), alive);
  }

  /**
   * @param {string} space
   * @param {string} part positions, edges, degree or distortion
   * @param {number} version 0 for the live map
   * @returns {Promise<Frame | void>}
   */
  async part(space, part, version) {
    return (await frames(bodyOf(await get(`page/spaces/${space}/${part}`, { version }))).next()).value;
  }

  /**
   * @param {string} space
   * @returns {Promise<Snapshot[]>} the newest first
   */
  async snapshots(space) {
    return (await (await get(`v1/spaces/${space}/snapshots`)).json()).snapshots;
  }

  /**
   * @param {string} space
   * @param {string} id
   * @param {number} version
   * @returns {Promise<Surroundings>}
   */
  async around(space, id, version) {
    /** @type {{edges: {target: string, weight: number}[], next: string}} */
    const linked = await (await get(`v1/spaces/${space}/edges`, { id, limit: MAX_LINKED })).json();
    /** @type {{nodes: {id: string, distance: number}[]}} */
    const near = await (await get(`v1/spaces/${space}/near`, { id, version })).json();
    return {
      linked: linked.edges.map((e) => ({ id: e.target, value: e.weight })),
      more: linked.next !== "",
      nearest: near.nodes.map((n) => ({ id: n.id, value: n.distance })),
    };
  }
}

/** Answers as a Daemon does, from frames that were saved with the page. */
export class Saved {
  canRename = false;

  /** @type {Daemon["rename"]} */
  rename = () => Promise.reject(new Error("a saved page cannot be changed"));

  /** @param {HTMLElement} script */
  static async read(script) {
    const text = atob(script.textContent ?? "");
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < bytes.length; k++) bytes[k] = text.charCodeAt(k);
    /** @type {Frame[]} */
    const all = [];
    for await (const frame of frames(new Blob([bytes]).stream())) all.push(frame);
    return new Saved(script.dataset.name ?? "", all);
  }

  /**
   * @param {string} name
   * @param {Frame[]} all the nodes, the edges, and then the measures
   */
  constructor(name, all) {
    this.name = name;
    this.all = all;
    this.nodes = /** @type {Nodes} */ (all[0]);
    this.edges = /** @type {Edges} */ (all[1]);
  }

  /** @returns {Promise<Status[]>} */
  async spaces() {
    const counts = { nodes: this.nodes.ids.length, edges: this.edges.weights.length };
    return [{ space: this.name, ...counts, version: 0, frame: 0, seq: 0, placed: 0, rejected: 0, lag: 0, drift: 0, solving: null }];
  }

  async *follow() {
    yield this.nodes;
    await new Promise(() => {}); // nothing ever follows
  }

  /**
   * @param {string} _space
   * @param {string} part
   */
  async part(_space, part) {
    return this.all.find((frame) => (frame.kind === "measure" ? frame.name : frame.kind) === part);
  }

  /** @returns {Promise<Snapshot[]>} */
  async snapshots() {
    return [];
  }

  /**
   * @param {string} _space
   * @param {string} id
   * @returns {Promise<Surroundings>}
   */
  async around(_space, id) {
    const { ids, coords } = this.nodes;
    const { ends, weights } = this.edges;
    const self = ids.indexOf(id);
    /** @type {Related[]} */
    const linked = [];
    ends.forEach((slot, k) => slot === self && linked.push({ id: ids[ends[k ^ 1]], value: weights[k >> 1] }));
    /** @type {Related[]} */
    let nearest = [];
    ids.forEach((other, slot) => {
      const off = (/** @type {number} */ c) => coords[3 * slot + c] - coords[3 * self + c];
      const value = Math.hypot(off(0), off(1), off(2));
      if (slot === self || value >= nearest[9]?.value) return;
      nearest = [...nearest, { id: other, value }].sort((a, b) => a.value - b.value).slice(0, 10);
    });
    return { linked: linked.slice(0, MAX_LINKED), more: linked.length > MAX_LINKED, nearest };
  }
}
