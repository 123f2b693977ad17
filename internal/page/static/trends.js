// The clusters' arrivals over time, and a small chart of each.

import { count } from "./dom.js";
import { element } from "./rows.js";
import { utc } from "./text.js";
import { svg } from "./tools.js";

/**
 * @typedef {{id: number, counts: number[], surge: number, surging?: boolean}} Trend
 * @typedef {{every: string, starts: string[], partial: boolean, clusters: Trend[]}} TrendsReply as api.TrendsReply
 */

/** The bins that the daemon chooses from. */
const UNITS = new Map(Object.entries({ "1h": "hour", "24h": "day", "168h": "week" }));

/** The most bars of a chart, as in frame.go, and the fewest that tell something. */
export const BARS = { most: 24, fewest: 3 };

/** A bar's width, as a share of its place, and the least height of one that is not zero, as a share of the highest. */
const [WIDTH, LOWEST] = [0.8, 0.07];

export class Trends {
  /** @type {number[]} the ids of the clusters that are surging */
  surging;
  #reply;
  #byCluster;

  /** @param {TrendsReply} [reply] without one there are no trends */
  constructor(reply = { every: "", starts: [], partial: false, clusters: [] }) {
    const { clusters } = reply;
    this.#reply = reply;
    this.#byCluster = new Map(clusters.map((trend) => [trend.id, trend]));
    this.surging = clusters.filter(({ surging }) => surging).map(({ id }) => id);
  }

  /**
   * Draws a cluster's arrivals as bars that rise from zero, or returns undefined if there is nothing to draw.
   * @param {number} id
   */
  chart(id) {
    const trend = this.#byCluster.get(id);
    if (!trend || trend.counts.length < BARS.fewest) return undefined;
    const { counts, surging } = trend;
    const highest = Math.max(...counts);
    const bars = counts.map((n, k) => (n > 0 ? `M${k} 1h${WIDTH}v-${Math.max(n / highest, LOWEST).toFixed(2)}h-${WIDTH}z` : ""));
    const filling = svg("path", { class: "filling", d: (this.#reply.partial && bars.pop()) || "" });
    const picture = svg("svg", { viewBox: `0 0 ${counts.length} 1`, preserveAspectRatio: "none" }, svg("path", { d: bars.join("") }), filling);
    return element("span", { className: surging ? "chart surging" : "chart", role: "img", title: this.#describe(trend) }, picture);
  }

  /** @param {Trend} trend */
  #describe({ counts, surge }) {
    const { every, starts, partial } = this.#reply;
    const unit = UNITS.get(every) ?? every;
    const latest = `${count(counts[counts.length - 1])} in the last ${unit}${partial ? " so far" : ""}`;
    return `Arrivals by ${unit} since ${utc(starts[0])}: ${latest}, ${surge.toFixed(1)} times its usual share`;
  }
}
