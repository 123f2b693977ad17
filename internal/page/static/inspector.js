// What the page tells about single nodes: under the pointer, and when selected.

/** @import {Scene} from "./scene.js" */
/** @import {Related, Surroundings} from "./sources.js" */
import { byId, choice, count, definitions, figure, make, refill } from "./dom.js";
import { attributes, STATES } from "./model.js";

export class Inspector {
  #scene;
  #around;

  /**
   * @param {Scene} scene
   * @param {(id: string) => Promise<Surroundings>} around
   */
  constructor(scene, around) {
    this.#scene = scene;
    this.#around = around;
    byId("close").addEventListener("click", () => {
      this.select(-1);
      scene.canvas.focus();
    });
  }

  /**
   * @param {number} slot
   * @param {number} x
   * @param {number} y
   */
  hover(slot, x, y) {
    const { model, camera, marks } = this.#scene;
    const tip = byId("tip");
    if (slot !== marks.hovered) this.#scene.draw();
    marks.hovered = slot;
    tip.hidden = slot < 0;
    if (slot < 0) return;
    const facts = attributes(model.attrs[slot]).slice(0, 12);
    tip.replaceChildren(make("h2", "", model.ids[slot]), make("dl", "", ...definitions(facts.map(([key, text]) => [key, text.slice(0, 200)]))));
    tip.style.left = tip.style.top = "0";
    tip.style.left = `${Math.max(0, x + 14 + tip.offsetWidth > camera.width ? x - 14 - tip.offsetWidth : x + 14)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, camera.height - tip.offsetHeight))}px`;
  }

  /** @param {number} slot or −1 for none */
  select(slot) {
    Object.assign(this.#scene.marks, { selected: slot, linked: [] });
    byId("detail").hidden = slot < 0;
    this.#scene.draw();
    this.refresh();
  }

  /**
   * A list item that leads to a node.
   * @param {string} id
   * @param {number} known its slot now, or −1
   * @param {string} note
   */
  link(id, known, note) {
    const scene = this.#scene;
    const go = () => {
      const slot = scene.model.slot(id);
      if (!(scene.model.layout.states[slot] > 0)) return;
      scene.camera.visit(scene.model, slot);
      this.select(slot);
    };
    return choice(go, make("span", "name", known < 0 ? id : scene.nameOf(known)), make("span", "note", note));
  }

  /** Brings the selected node's card up to date. */
  async refresh() {
    const { model, marks } = this.#scene;
    const slot = marks.selected;
    if (slot < 0) return;
    const { coords, states, dim } = model.layout;
    const position = [...coords.subarray(3 * slot, 3 * slot + Math.min(dim, 3))].map(figure).join(", ") + (dim > 3 ? ", …" : "");
    const where = states[slot] > 0 ? `${position} (${STATES[states[slot]]})` : "not in this snapshot";
    byId("selected").textContent = model.ids[slot];
    refill(byId("facts"), definitions([...attributes(model.attrs[slot]), ["at", where]]));
    const found = await this.#around(model.ids[slot]).catch(() => ({ linked: [], more: false, nearest: [] }));
    if (marks.selected !== slot || model !== this.#scene.model) return;
    const slots = new Map([...found.linked, ...found.nearest].map(({ id }) => [id, model.slot(id)]));
    const items = (/** @type {Related[]} */ list) => list.map(({ id, value }) => this.link(id, slots.get(id) ?? -1, figure(value)));
    byId("linked-title").textContent = `${found.more ? "The first " : ""}${count(found.linked.length)} edges, with their weights`;
    refill(byId("linked"), items(found.linked));
    refill(byId("nearest"), items(found.nearest));
    marks.linked = found.linked.map(({ id }) => slots.get(id) ?? -1);
    this.#scene.draw();
  }
}
