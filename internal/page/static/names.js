// Which names the view asks for: those of clusters, closer up those of their parts, and at last the nodes' own.

/** @import {Anchor} from "./anchors.js" */
/** @import {Type} from "./lettering.js" */
/** @import {Scene} from "./scene.js" */
import { hash } from "./anchors.js";

/**
 * @typedef {object} Name
 * @property {string} key the same from frame to frame
 * @property {"cluster" | "part" | "node"} kind
 * @property {number} id a node's is its slot
 * @property {string} text
 * @property {Type} type
 * @property {number} x the pixel that it belongs to
 * @property {number} y
 * @property {number} radius of what it names, in pixels
 * @property {number} tier lower tiers get their room first
 * @property {number} weight and within a tier, the heavier
 * @property {number[]} [sample] some members of a group
 * @property {("born" | "surging")[]} [marks]
 * @property {boolean} [faint]
 */

const TIERS = { selected: 0, found: 1, cluster: 2, part: 3, linked: 4, node: 5 };

/** Nodes are named once the screen has this many square pixels for each. */
const ROOM_PER_NODE = 1600;

/** The names of up to this many highlighted nodes go before those of clusters. */
const FEW = 30;

/** Parts are named once their cluster has this radius in pixels, and the view is this much closer than the whole map. */
const PARTS = { radius: 45, zoom: 1.4 };

/** A group's weight is its size, times these. */
const FAVOUR = { born: 10, surging: 1000, faint: 0.001 };

/** On a screen narrower than this, type is smaller. */
export const NARROW = 600;

/** @type {Type} */
const NODE_TYPE = { size: 11, weight: 400, width: 18, lines: 1 };

/**
 * @param {Scene} scene
 * @param {Map<number, Anchor>} anchors
 * @param {Map<number, number>} standIns slots for the anchors that are out of view
 * @returns {Name[]}
 */
export function groupNames(scene, anchors, standIns) {
  const { camera, model, screen } = scene;
  const pixel = camera.projection(model);
  const zoom = camera.scale / camera.fitted;
  const narrow = camera.width < NARROW;
  const radiusOf = (/** @type {number} */ id) => (anchors.get(id)?.radius ?? 0) * camera.scale;
  const overflows = (/** @type {number} */ id) => zoom > 2 * PARTS.zoom && radiusOf(id) > Math.min(camera.width, camera.height) / 2;
  const clusters = [...model.clusters.values()].filter((group) => !group.parent);
  const [largest] = clusters;
  /** @type {Name[]} */
  const names = [];
  for (const [id, { slot, sample }] of anchors) {
    const group = model.clusters.get(id);
    const bearer = screen.has(slot) ? slot : standIns.get(id);
    if (!group || bearer === undefined) continue;
    const [x, y] = pixel(bearer);
    const parent = model.clusters.get(group.parent ?? 0);
    if (parent && (zoom < PARTS.zoom || radiusOf(parent.id) < PARTS.radius)) continue;
    if (parent?.name === group.name && !overflows(parent.id)) continue;
    if (group.parts && overflows(id)) continue; // its parts tell more
    const kind = parent ? "part" : "cluster";
    const rank = Math.min(group.size / largest.size, 1);
    const size = Math.round(narrow ? 10 + 2 * rank : 11 + 5 * rank);
    const type = parent ? { size: narrow ? 11 : 12, weight: 500, width: 12, lines: 2 } : { size, weight: 650, width: narrow ? 9.5 : 11, lines: 3 };
    const faint = scene.dimmed && !sample.some((member) => screen.isLit(member));
    /** @type {Name["marks"]} */
    const marks = [];
    if (group.born) marks.push("born");
    if (model.trends.surging.includes(id)) marks.push("surging");
    const weight = marks.reduce((product, mark) => product * FAVOUR[mark], group.size) * (faint ? FAVOUR.faint : 1);
    names.push({ key: `group ${id}`, kind, id, text: group.name, type, x, y, radius: radiusOf(id), tier: TIERS[kind], weight, sample, marks, faint });
  }
  return names;
}

/**
 * Returns the colour that most of some nodes have, if there is one.
 * @param {Uint8Array} colors
 * @param {number[]} slots
 */
export function usualColor(colors, slots) {
  /** @type {Map<number, number>} */
  const votes = new Map();
  for (const slot of slots) {
    const color = (colors[4 * slot] << 16) | (colors[4 * slot + 1] << 8) | colors[4 * slot + 2];
    const count = (votes.get(color) ?? 0) + 1;
    if (2 * count > slots.length) return [...colors.subarray(4 * slot, 4 * slot + 3)];
    votes.set(color, count);
  }
  return undefined;
}

/**
 * Reports whether the lit nodes are few enough for their names.
 * @param {Scene} scene
 * @param {boolean} before whether they were; they then stay a little longer, so as not to flicker
 */
export function nodesAreFew({ camera, screen }, before) {
  return screen.lit * ROOM_PER_NODE <= (before ? 1.4 : 1) * camera.width * camera.height;
}

/**
 * @param {Scene} scene
 * @param {boolean} all whether to name all lit nodes, or only the selected one and those linked to it
 * @returns {Name[]}
 */
export function nodeNames(scene, all) {
  const { camera, model, screen, marks } = scene;
  /** @type {Map<number, number>} */
  const tiers = new Map();
  const usual = scene.dimmed && screen.lit <= FEW ? TIERS.found : TIERS.node;
  for (let k = 0; all && k < screen.size; k++) if (screen.isLit(screen.slots[k])) tiers.set(screen.slots[k], usual);
  for (const slot of marks.linked.slice(0, FEW)) tiers.set(slot, Math.min(TIERS.linked, tiers.get(slot) ?? Infinity));
  tiers.set(marks.selected, TIERS.selected);

  const pixel = camera.projection(model);
  const dot = scene.pointSize() / 2;
  /** @type {Name[]} */
  const names = [];
  for (const [slot, tier] of tiers) {
    if (!screen.has(slot)) continue;
    const [x, y] = pixel(slot);
    const selected = tier === TIERS.selected;
    const type = selected ? { ...NODE_TYPE, size: 12, weight: 650 } : NODE_TYPE;
    const radius = selected ? dot + 4 : dot;
    names.push({ key: `node ${slot}`, kind: "node", id: slot, text: scene.nameOf(slot), type, x, y, radius, tier, weight: hash(slot) });
  }
  return names;
}
