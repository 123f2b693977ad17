// The names on the map. Each takes the first free place beside what it names, or is left out.

/** @import {Anchor} from "./anchors.js" */
/** @import {Name} from "./names.js" */
/** @import {Box} from "./room.js" */
/** @import {Scene} from "./scene.js" */
/** @import {Point} from "./screen.js" */
import { findStandIns } from "./anchors.js";
import { FAMILY, typeset } from "./lettering.js";
import { groupNames, NARROW, nodeNames, nodesAreFew, usualColor } from "./names.js";
import { Room } from "./room.js";
import { svg } from "./tools.js";

/** @typedef {{name: Name, lines: string[], box: Box, place: number}} Placed */
/** @typedef {Placed & {element: SVGElement, look: string}} Label */

/** The height of a line, in ems. */
const LEADING = 1.2;

/** The pixels that a name keeps from others, and from the edge of the screen. */
const GAPS = { cluster: 12, part: 12, node: 5, edge: 3 };

/** The share of its gap that is enough on a narrow screen, and for a name that is shown, so that it does not flicker. */
const TIGHT = 0.6;

/** The names of groups cover at most this share of the screen, so that the map still shows. */
const MAX_COVER = 0.2;

/** The most names of groups that are tried in one frame. */
const MAX_TRIED = 600;

/** The radius, in pixels, of a group that a name can hide. */
const SMALL = 12;

/** A name that is shown yields only to one that is this many times heavier. */
const TENURE = 2;

/** Where a group's name may stand, in halves of its width and height from its anchor. It stays close to the anchor. */
const AROUND = [[0, 0], [0, -0.6], [0, 0.6], [0.5, 0], [-0.5, 0], [0, -1], [0, 1], [1, 0], [-1, 0], [0.7, -1], [-0.7, -1], [0.7, 1], [-0.7, 1]];

/** The places of AROUND that are tried first for a group so small that its name would hide it. */
const CLEAR = [6, 5];

/** A node's name stands to its right, or else to its left, above or below. */
const BESIDE = [[1, 0], [-1, 0], [0, -1], [0, 1]];

/** The words above a marked name, and the pixels that each of their letters takes. */
const MARKS = { born: "new", surging: "surge" };
const MARK_LETTER = 11;

export class Labels {
  element = svg("svg", { id: "names", "aria-hidden": "true", "font-family": FAMILY });
  /** Whether the nodes are few enough to be named. */
  sparse = false;
  /** @type {Map<string, Label>} */
  #shown = new Map();
  /** @type {Map<number, number>} */
  #standIns = new Map();
  /** What the last arrangement depended on, apart from panning. */
  #view = "";
  /** All that it depended on. */
  #seen = { inputs: "", anchors: new Map() };

  /**
   * @param {Scene} scene
   * @param {Map<number, Anchor>} anchors
   * @param {Box[]} covered by buttons and cards
   */
  update(scene, anchors, covered) {
    const { camera, model, marks } = scene;
    const inputs = JSON.stringify([scene.screen.revision, scene.labelled, scene.pointed, marks.selected, marks.linked, covered]);
    if (inputs === this.#seen.inputs && anchors === this.#seen.anchors) return;
    this.#seen = { inputs, anchors };
    this.sparse = nodesAreFew(scene, this.sparse);
    this.#standIns = findStandIns(model, scene.screen, this.#standIns);
    const names = scene.labelled ? [...groupNames(scene, anchors, this.#standIns), ...nodeNames(scene, this.sparse)] : [];
    // While the map is only panned, names that come into view displace none.
    const view = [camera.scale, model.revision, scene.dimmed].join();
    const tenure = view === this.#view ? 1e9 : TENURE;
    this.#view = view;
    const weight = (/** @type {Name} */ name) => name.weight * (this.#shown.has(name.key) ? tenure : 1);
    names.sort((a, b) => a.tier - b.tier || weight(b) - weight(a));
    this.#show(scene, this.#arrange(scene, names, covered));
  }

  /**
   * @param {Scene} scene
   * @param {Name[]} names in the order in which they get room
   * @param {Box[]} covered
   */
  #arrange({ camera }, names, covered) {
    const room = new Room();
    for (const box of covered) room.take(box);
    /** @type {Placed[]} */
    const placed = [];
    let area = MAX_COVER * camera.width * camera.height;
    let tried = 0;
    for (const name of names) {
      const isNode = name.kind === "node";
      const before = this.#shown.get(name.key);
      if (!isNode && !before && (area < 0 || tried++ > MAX_TRIED)) continue;
      const setting = typeset(name.text, name.type);
      const mark = name.marks?.map((kind) => MARKS[kind]).join(" · ") ?? "";
      const lines = mark ? [mark, ...setting.lines] : setting.lines;
      const width = Math.max(setting.width, mark.length * MARK_LETTER);
      const height = lines.length * LEADING * name.type.size;
      const places = isNode ? [...BESIDE.keys()] : [...(name.radius < SMALL ? CLEAR : []), ...AROUND.keys()];
      const gap = GAPS[name.kind] * (camera.width < NARROW ? TIGHT : 1) * (before ? TIGHT : 1);
      for (const place of before ? [before.place, ...places] : places) {
        const box = boxAt(name, place, width, height, camera);
        if (!box || !room.isFree(box, gap)) continue;
        room.take(box);
        placed.push({ name, lines, box, place });
        if (isNode) room.take({ left: name.x - name.radius, top: name.y - name.radius, right: name.x + name.radius, bottom: name.y + name.radius });
        else area -= width * height;
        break;
      }
    }
    return placed;
  }

  /**
   * @param {Scene} scene
   * @param {Placed[]} placed
   */
  #show(scene, placed) {
    const before = this.#shown;
    this.#shown = new Map();
    for (const label of placed) {
      const { name, lines, box } = label;
      const old = before.get(name.key);
      const element = old?.element ?? this.element.appendChild(svg("g", {}));
      const tint = name.sample && (scene.tint?.(name.id) ?? usualColor(scene.colors, name.sample));
      const look = [name.type.size, name.type.weight, name.faint, name.marks, tint, ...lines].join("\n");
      if (look !== old?.look) write(element, label, tint);
      element.setAttribute("transform", `translate(${((box.left + box.right) / 2).toFixed(1)} ${box.top.toFixed(1)})`);
      element.classList.toggle("pointed", name.key === scene.pointed);
      before.delete(name.key);
      this.#shown.set(name.key, { ...label, element, look });
    }
    for (const { element } of before.values()) element.remove();
  }

  /**
   * Returns the name that stands at a pixel.
   * @param {Point} at
   */
  at({ x, y }) {
    for (const { name, box } of this.#shown.values()) {
      if (x >= box.left && x <= box.right && y >= box.top && y <= box.bottom) return name;
    }
    return undefined;
  }
}

/**
 * Returns the box of a name at one of its places. A group's is pushed onto the screen; a node's has to be there.
 * @param {Name} name
 * @param {number} place
 * @param {number} width
 * @param {number} height
 * @param {{width: number, height: number}} screen
 * @returns {Box | undefined}
 */
function boxAt(name, place, width, height, screen) {
  const isNode = name.kind === "node";
  const [across, down] = (isNode ? BESIDE : AROUND)[place];
  const clearance = isNode ? name.radius + 3 : Math.min(name.radius, SMALL / 2);
  const x = name.x + across * (width / 2 + (isNode ? clearance : 0)) - width / 2;
  const y = name.y + down * (height / 2 + clearance) - height / 2;
  const left = Math.min(Math.max(x, GAPS.edge), screen.width - GAPS.edge - width);
  const top = Math.min(Math.max(y, GAPS.edge), screen.height - GAPS.edge - height);
  if (isNode && (left !== x || top !== y)) return undefined;
  return { left, top, right: left + width, bottom: top + height };
}

/**
 * @param {SVGElement} element
 * @param {Placed} label
 * @param {number[] | undefined} tint
 */
function write(element, { name, lines }, tint) {
  const { size, weight } = name.type;
  element.setAttribute("class", name.faint ? `of-${name.kind} of-dimmed` : `of-${name.kind}`);
  element.setAttribute("font-size", String(size));
  element.setAttribute("font-weight", String(weight));
  element.style.setProperty("--tint", tint ? `rgb(${tint.join(" ")})` : null);
  element.replaceChildren(...lines.map((line, k) => svg("text", { y: String((k + 0.78) * LEADING * size) }, line)));
  if (name.marks?.length) element.children[0].setAttribute("class", name.marks.join(" "));
}
