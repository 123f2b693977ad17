// Reading the binary frames that frame.go writes.

/**
 * @typedef {{id: number, name: string, named?: boolean, size: number, center: number[], terms: string[], examples: string[],
 *   since: number, from?: number, added: number, placed?: number, parent?: number, parts?: number}} Listed a cluster or a part, as api.Cluster
 * @typedef {{kind: "nodes", origin: string, seq: number, version: number, dim: number, fresh: boolean, whole: boolean, clusters: Listed[] | null,
 *   textKeys: string[] | null, named: Int32Array, ids: string[], attrs: string[], times: Float64Array, coords: Float32Array, states: Uint8Array,
 *   groups: Int32Array, novelty: Float32Array}} Nodes
 * @typedef {{kind: "clusters", version: number, clusters: Listed[] | null}} Clusters
 * @typedef {{kind: "trends", reply: import("./trends.js").TrendsReply}} SavedTrends
 * @typedef {{kind: "edges", ends: Uint32Array, weights: Float32Array}} Edges
 * @typedef {{kind: "measure", name: string, values: Float32Array}} Measure
 * @typedef {Nodes | Clusters | SavedTrends | Edges | Measure} Frame
 */

/**
 * @param {ArrayBuffer} buffer a frame without its length
 * @returns {Frame}
 */
function parse(buffer) {
  let at = 0;
  const part = () => {
    const size = new DataView(buffer).getUint32(at, true);
    const bytes = buffer.slice(at + 4, at + 4 + size);
    at += 4 + 4 * Math.ceil(size / 4);
    return bytes;
  };
  const text = () => new TextDecoder().decode(part());
  const header = JSON.parse(text());
  if (header.kind === "clusters" || header.kind === "trends") return header;
  if (header.kind === "edges") return { ...header, ends: new Uint32Array(part()), weights: new Float32Array(part()) };
  if (header.kind === "measure") return { ...header, values: new Float32Array(part()) };
  return {
    ...header,
    named: new Int32Array(part()),
    ids: JSON.parse(text()),
    attrs: text().split("\n"),
    times: new Float64Array(part()),
    coords: new Float32Array(part()),
    states: new Uint8Array(part()),
    ...standings(part()),
  };
}

/** @param {ArrayBuffer} pairs of a group and a novelty */
function standings(pairs) {
  const [whole, real] = [new Int32Array(pairs), new Float32Array(pairs)];
  const groups = new Int32Array(whole.length / 2);
  const novelty = new Float32Array(groups.length);
  for (let k = 0; k < groups.length; k++) {
    groups[k] = whole[2 * k];
    novelty[k] = real[2 * k + 1];
  }
  return { groups, novelty };
}

/**
 * Yields the frames of a stream as they become whole.
 * @param {ReadableStream<Uint8Array>} stream
 * @param {() => void} [alive] is called whenever bytes arrive
 */
export async function* frames(stream, alive) {
  const reader = stream.getReader();
  let target = new Uint8Array(4);
  let filled = 0;
  let isLength = true;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    alive?.();
    for (let rest = next.value; rest.length > 0; ) {
      const taken = rest.subarray(0, target.length - filled);
      target.set(taken, filled);
      filled += taken.length;
      rest = rest.subarray(taken.length);
      if (filled < target.length) continue;
      if (!isLength) yield parse(target.buffer);
      target = new Uint8Array(isLength ? new DataView(target.buffer).getUint32(0, true) : 4);
      filled = 0;
      isLength = !isLength;
    }
  }
}
