// Where each cluster and part is on the map: a member in the midst of its densest stretch.
// Names hang on that member, so they glide with it and turn with the map.

/** @import {Model} from "./model.js" */
/** @import {Screen} from "./screen.js" */
import { apart } from "./bounds.js";

/** About this many members stand for a cluster, for one of its many parts, and for all that is on the screen. */
const SAMPLE = { cluster: 160, part: 48, screen: 1000 };

/** A group with this share of the nodes on the screen is named there, wherever its anchor is. */
const PROMINENT = 0.15;

/**
 * @typedef {object} Anchor
 * @property {number} slot
 * @property {number} radius within which half of the members lie, in units of the map
 * @property {number[]} sample some members
 */

/**
 * Returns the anchors by the ids of clusters and parts. One stays as it was while that is nearly as good.
 * @param {Model} model
 * @param {Map<number, Anchor>} before
 */
export function findAnchors(model, before) {
  const { coords, groups, states } = model.layout;
  /** @type {Map<number, Anchor>} */
  const anchors = new Map();
  for (const [id, sample] of samples(model)) {
    const centre = densest(coords, sample);
    const distances = distancesFrom(coords, sample, centre);
    const nearest = sample[distances.indexOf(Math.min(...distances))];
    distances.sort();
    const old = before.get(id)?.slot ?? -1;
    const member = states[old] > 0 && (groups[old] === id || model.clusterOf(old) === id);
    const radius = Math.sqrt(distances[Math.floor(sample.length / 2)]);
    const stays = member && Math.sqrt(apart(coords, old, centre)) <= 1.2 * radius;
    anchors.set(id, { slot: stays ? old : nearest, radius, sample });
  }
  return anchors;
}

/**
 * Returns a member on the screen for each finest group that has much of the screen's nodes. It carries
 * the name while the anchor is out of view, and keeps it for as long as it is in view itself.
 * @param {Model} model
 * @param {Screen} screen
 * @param {Map<number, number>} before slots by id
 */
export function findStandIns(model, screen, before) {
  const { coords, groups } = model.layout;
  const step = Math.ceil(screen.size / SAMPLE.screen);
  /** @type {Map<number, number[]>} */
  const seen = new Map();
  for (let k = 0; k < screen.size; k += step) {
    const slot = screen.slots[k];
    const members = seen.get(groups[slot]) ?? [];
    members.push(slot);
    seen.set(groups[slot], members);
  }
  /** @type {Map<number, number>} */
  const standIns = new Map();
  for (const [id, slot] of before) if (groups[slot] === id && screen.has(slot)) standIns.set(id, slot);
  for (const [id, members] of seen) {
    if (standIns.has(id) || members.length * step < PROMINENT * screen.size) continue;
    const centre = densest(coords, members);
    standIns.set(id, members.reduce((best, slot) => (apart(coords, slot, centre) < apart(coords, best, centre) ? slot : best)));
  }
  return standIns;
}

/**
 * Draws members by a hash of their slots, so that a sample changes only as much as its group does.
 * @param {Model} model
 */
function samples(model) {
  const { groups, states } = model.layout;
  /** @typedef {{share: number, slots: number[], parent?: Draw}} Draw */
  /** @type {Map<number, Draw>} */
  const drawn = new Map();
  for (const { id, size, parent } of model.clusters.values()) drawn.set(id, { share: (parent ? SAMPLE.part : SAMPLE.cluster) / size, slots: [] });
  for (const [id, group] of drawn) group.parent = drawn.get(model.clusters.get(id)?.parent ?? 0);
  for (let slot = 0; slot < model.size; slot++) {
    const group = states[slot] > 0 ? drawn.get(groups[slot]) : undefined;
    if (!group) continue;
    const lot = hash(slot);
    if (lot < group.share || group.slots.length === 0) group.slots.push(slot);
    const { parent } = group;
    if (parent && (lot < parent.share || parent.slots.length === 0)) parent.slots.push(slot);
  }
  return [...drawn].filter(([, { slots }]) => slots.length > 0).map(([id, { slots }]) => /** @type {const} */ ([id, slots.slice(0, 4 * SAMPLE.cluster)]));
}

/**
 * Returns a number from 0 up to 1 that follows no pattern in the slots.
 * @param {number} slot
 */
export function hash(slot) {
  const mixed = Math.imul(slot + 1, 0x9e3779b1);
  return (Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 0) / 2 ** 32;
}

/**
 * Takes the mean of ever fewer members, those nearest to the last mean. Where a group lies
 * in several islands, this ends on the largest, and not in the water between them.
 * @param {Float32Array} coords
 * @param {number[]} slots
 */
function densest(coords, slots) {
  let kept = slots;
  let centre = mean(coords, kept);
  for (let round = 0; round < 4 && kept.length > 3; round++) {
    const distances = distancesFrom(coords, kept, centre);
    const limit = distances.slice().sort()[Math.floor(0.7 * kept.length)];
    kept = kept.filter((_, k) => distances[k] <= limit);
    centre = mean(coords, kept);
  }
  return centre;
}

/**
 * Returns the squared distances.
 * @param {Float32Array} coords
 * @param {number[]} slots
 * @param {number[]} point
 */
function distancesFrom(coords, slots, point) {
  const distances = new Float64Array(slots.length);
  for (let k = 0; k < slots.length; k++) distances[k] = apart(coords, slots[k], point);
  return distances;
}

/**
 * @param {Float32Array} coords
 * @param {number[]} slots
 */
function mean(coords, slots) {
  const sum = [0, 0, 0];
  for (const slot of slots) for (let c = 0; c < 3; c++) sum[c] += coords[3 * slot + c];
  return sum.map((v) => v / slots.length);
}
