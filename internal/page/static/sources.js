// Where a map comes from: a daemon, or else the page itself (saved.js).

/** @import {Frame} from "./frames.js" */
/** @import {Changes} from "./model.js" */
/** @import {Request} from "./requests.js" */
/** @import {TrendsReply} from "./trends.js" */
import { frames } from "./frames.js";
import { ask, persist, refusedAs, tokens } from "./requests.js";
import { BARS } from "./trends.js";

/**
 * @typedef {{space: string, version: number, frame: number, seq: number, nodes: number, edges: number, vectors: number, placed: number,
 *   rejected: number, lag: number, encoding?: number, drift: number, solving: {done: number} | null, notice?: string,
 *   settings?: {window: string}}} Status
 * @typedef {{version: number, time: string, nodes: number, edges: number, moved: {median: number}, clusters?: Changes}} Snapshot
 * @typedef {{server: string, prefix: string, domain: string, token: boolean, limited: boolean}} Contact how the command line reaches
 *   the daemon, and whether the page's token covers only some spaces
 * @typedef {{signal: AbortSignal, waiting: (why: string) => void}} Attempt at a change, as in persist
 * @typedef {"linked" | "similar" | "suggested" | "nearest"} Relation by an edge, by vector, by a likely edge, or on the map
 * @typedef {{nodes: {id: string, value: number, via?: string[]}[], more?: boolean}} Relatives
 * @typedef {{nodes: {id: string, distance: number}[], refusal?: string}} Near
 * @typedef {Daemon | import("./saved.js").Saved} Source
 */

/** The most edges of one node that are shown. */
export const MAX_LINKED = 500;

/** @type {(path: string, request?: Request) => Promise<any>} */
const json = (path, request = {}) => ask(path, request, (response) => response.json());

/** @type {(path: string, request: Request) => Promise<Frame>} */
const frame = (path, request) =>
  ask(path, request, async (response, alive) => {
    let last;
    for await (last of frames(response.body ?? new Blob().stream(), alive));
    if (!last) throw new Error("the frame is not whole");
    return last;
  });

export class Daemon {
  canRename = true;
  /** @type {boolean | undefined} whether edges are drawn at first; by default that depends on their number */
  drawsEdges;
  /** @type {import("./unlock.js").Unlock["toWrite"]} makes a change with a token that may write */
  withRight = (write, signal) => write(tokens.writing, signal);

  /** @returns {Promise<Status[]>} */
  async spaces() {
    return (await json("v1/spaces", { patience: 5000 })).spaces;
  }

  /** @returns {Promise<Contact>} */
  contact() {
    return json("page/daemon/contact");
  }

  /**
   * Returns what has changed of the live map since a frame, or all of it.
   * @param {string} space
   * @param {{origin: string, seq: number}} last
   * @param {Request} request
   * @returns {Promise<Frame | undefined>}
   */
  changes(space, last, request) {
    return frame(`page/spaces/${space}/changes`, { ...request, query: { origin: last.origin, after: last.seq } });
  }

  /**
   * Returns undefined if the version is not kept.
   * @param {string} space
   * @param {string} part positions, departed, clusters, edges, degree or distortion
   * @param {number} version 0 for the live map
   * @param {AbortSignal} signal
   * @returns {Promise<Frame | undefined>}
   */
  part(space, part, version, signal) {
    return frame(`page/spaces/${space}/${part}`, { query: { version }, signal, patience: 60_000 }).catch((fault) => {
      if (refusedAs(fault, "unknown_version")) return undefined;
      throw fault;
    });
  }

  /**
   * @param {string} space
   * @param {AbortSignal} signal
   * @returns {Promise<Snapshot[]>} the newest first
   */
  async snapshots(space, signal) {
    return (await json(`v1/spaces/${space}/snapshots`, { signal })).snapshots ?? [];
  }

  /**
   * @param {string} space
   * @param {AbortSignal} signal
   * @returns {Promise<TrendsReply | undefined>}
   */
  trends(space, signal) {
    return json(`v1/spaces/${space}/trends`, { query: { bins: BARS.most }, signal });
  }

  /**
   * Returns the nodes whose texts are nearest to a phrase. That the phrase is refused is an answer too, since asking again would not help.
   * @param {string} space
   * @param {string} text
   * @param {AbortSignal} signal
   * @returns {Promise<Near>}
   */
  nearText(space, text, signal) {
    return json(`v1/spaces/${space}/near`, { body: JSON.stringify({ text }), signal }).catch((fault) => {
      if (refusedAs(fault, "bad_request")) return { nodes: [], refusal: fault.message };
      throw fault;
    });
  }

  /**
   * Returns undefined where a node has no such relation. Only the nearest on the map have a version.
   * @param {Relation} relation
   * @param {{space: string, version: number, id: string}} node
   * @param {AbortSignal} signal
   * @returns {Promise<Relatives | undefined>}
   */
  async related(relation, node, signal) {
    try {
      return await this.#related(relation, node, signal);
    } catch (fault) {
      const lacksVector = relation === "similar" && refusedAs(fault, "bad_request");
      const hasExpired = node.version > 0 && refusedAs(fault, "unknown_node");
      if (!lacksVector && !hasExpired && !refusedAs(fault, "unknown_version")) throw fault;
    }
  }

  /**
   * @param {Relation} relation
   * @param {{space: string, version: number, id: string}} node
   * @param {AbortSignal} signal
   * @returns {Promise<Relatives>}
   */
  async #related(relation, { space, version, id }, signal) {
    /** @type {(verb: string, query: Request["query"]) => Promise<{next: string, edges: any[], nodes: any[]}>} */
    const get = (verb, query) => json(`v1/spaces/${space}/${verb}`, { query: { id, ...query }, signal });
    if (relation === "linked") {
      const { edges, next } = await get("edges", { limit: MAX_LINKED });
      return { nodes: edges.map((e) => ({ id: e.target, value: e.weight })), more: next !== "" };
    }
    if (relation === "suggested") {
      return { nodes: (await get("suggest", {})).nodes.map((n) => ({ id: n.id, value: n.score, via: n.via })) };
    }
    const { nodes } = await get("near", relation === "similar" ? { original: true } : { version });
    return { nodes: nodes.map((n) => ({ id: n.id, value: n.distance })) };
  }

  /**
   * @param {string} space
   * @param {number} cluster
   * @param {string | null} name null gives back the automatic one
   * @param {Attempt} attempt
   */
  rename(space, cluster, name, { signal, waiting }) {
    const body = JSON.stringify({ op: "name_cluster", cluster, name });
    return this.withRight(async (token, signal) => {
      const reply = await persist(() => json(`v1/spaces/${space}/events`, { query: { wait: true }, body, token, signal }), signal, waiting);
      if (reply.rejected?.length > 0) throw new Error(reply.rejected[0].message);
    }, signal);
  }
}
