// What the page tells about single nodes: under the pointer, and when selected.

/** @import {Scene} from "./scene.js" */
/** @import {Relation, Relatives, Source} from "./sources.js" */
import { byId, choice, counted, definitions, figure, make, refill, say } from "./dom.js";
import { attributes, STATES } from "./model.js";
import { RelativesList } from "./relatives.js";
import { utc } from "./text.js";

/** @typedef {{space: string, version: number, stamp: number, hasEdges: boolean, hasVectors: boolean}} Context */

/** The pixels that the selected node keeps from its card. */
const CLEARANCE = 24;

export class Inspector {
  /** Is called with the id of a cluster or a part that was pressed. */
  onCluster = (/** @type {number} */ _id) => {};
  /** Is called when another node is selected, or none. */
  onSelect = () => {};
  /** Carries out the user's going from one node to another. */
  asStep = (/** @type {() => void} */ go) => go();

  #scene;
  #source;
  #card = byId("detail");
  /** @type {Context | undefined} */
  #context;
  #lists;
  #byKeyboard = false;
  /** @type {Element | null} what had the focus before the card took it */
  #opener = null;

  /**
   * @param {Scene} scene
   * @param {Source} source
   */
  constructor(scene, source) {
    this.#scene = scene;
    this.#source = source;
    /** @type {Relation[]} */
    const relations = ["similar", "linked", "suggested", "nearest"];
    this.#lists = relations.map((relation) => new RelativesList(relation, (nodes) => this.#rows(relation, nodes)));
    byId("close").addEventListener("click", () => this.close());
    addEventListener("keydown", () => (this.#byKeyboard = true), true);
    addEventListener("pointerdown", () => (this.#byKeyboard = false), true);
    new ResizeObserver(() => this.#makeRoom()).observe(this.#card);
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
    const name = model.nameOf(slot);
    const cluster = model.clusters.get(model.clusterOf(slot));
    const facts = attributes(model.attrs[slot]).filter(([, text]) => text !== name);
    if (name !== model.ids[slot]) facts.unshift(["id", model.ids[slot]]);
    const brief = definitions(facts.slice(0, 12).map(([key, text]) => [key, text.slice(0, 200)]));
    tip.replaceChildren(make("h2", "", name.slice(0, 200)), make("p", "hint", cluster ? `in ${cluster.name}` : ""), make("dl", "", ...brief));
    tip.style.left = tip.style.top = "0";
    tip.style.left = `${Math.max(0, x + 14 + tip.offsetWidth > camera.width ? x - 14 - tip.offsetWidth : x + 14)}px`;
    tip.style.top = `${Math.max(0, Math.min(y + 14, camera.height - tip.offsetHeight))}px`;
  }

  /**
   * Opens a node's card, as the user has asked.
   * @param {number} slot or −1 for none
   * @param {boolean} [fly] whether to fly there, even if the card does not cover it
   */
  select(slot, fly = false) {
    if (slot < 0) return this.restore(slot);
    const { camera, model, marks } = this.#scene;
    const go = () => {
      this.restore(slot);
      if (this.#byKeyboard) this.focus();
      const [x, y] = camera.pixel(model, slot);
      const covered = x > this.#card.offsetLeft - CLEARANCE && y > this.#card.offsetTop - CLEARANCE;
      if ((fly || covered) && model.layout.states[slot] > 0) camera.visit(model, slot);
    };
    if (marks.selected >= 0 && marks.selected !== slot) this.asStep(go);
    else go();
  }

  /**
   * Flies to a node and opens its card, if it is there.
   * @param {string} id
   */
  visit(id) {
    const slot = this.#scene.model.slot(id);
    if (slot >= 0) this.select(slot, true);
  }

  get isOpen() {
    return !this.#card.hidden;
  }

  /** Closes the card. If that has the keyboard, it gives it back. */
  close() {
    const [opener, focused] = [this.#opener, this.#card.contains(document.activeElement)];
    this.#opener = null;
    this.select(-1);
    if (focused) (opener instanceof HTMLElement && opener.checkVisibility() ? opener : this.#scene.canvas).focus();
  }

  /**
   * Opens a node's card, and moves neither the camera nor the focus.
   * @param {number} slot or −1 for none
   */
  restore(slot) {
    this.#scene.marks.selected = slot;
    this.#card.hidden = slot < 0;
    byId("about").hidden = false;
    byId("about").scrollTop = 0;
    for (const list of this.#lists) list.hide();
    this.describe();
    this.#fetch();
    this.onSelect();
    this.#makeRoom();
    this.#scene.draw();
  }

  /**
   * Says that a node which the address names is not there.
   * @param {string} id
   */
  miss(id) {
    this.#card.hidden = false;
    byId("about").hidden = true;
    say(byId("selected"), id);
    say(byId("selected-id"), "The map has no such node.");
  }

  /** Takes the keyboard to the card, if that is open. */
  focus() {
    if (!this.#card.contains(document.activeElement)) this.#opener = document.activeElement;
    this.#card.focus({ preventScroll: true });
  }

  /**
   * Takes the state of the map, and fetches the lists again if that has changed.
   * @param {Context} context
   */
  follow(context) {
    this.#context = context;
    this.#fetch();
  }

  /** Brings up to date what the card has from the model. */
  describe() {
    const { model, marks } = this.#scene;
    const slot = marks.selected;
    if (slot < 0) return;
    const { coords, states, dim, groups, novelty } = model.layout;
    const [id, name] = [model.ids[slot], model.nameOf(slot)];
    say(byId("selected"), name);
    say(byId("selected-id"), name === id ? "" : id);
    const within = [...new Set([model.clusterOf(slot), groups[slot]])].flatMap((group) => model.clusters.get(group) ?? []);
    const rows = within.map(({ id, name, size, parent }) =>
      choice(() => this.onCluster(id), make("span", "kind", parent ? "part" : "cluster"), make("span", "name", name), make("span", "note", counted(size, "node"))),
    );
    refill(byId("within"), rows);
    const position = [...coords.subarray(3 * slot, 3 * slot + Math.min(dim, 3))].map(figure).join(", ") + (dim > 3 ? ", …" : "");
    const facts = attributes(model.attrs[slot]);
    if (!Number.isNaN(model.times[slot])) facts.push(["arrived", utc(model.times[slot])]);
    if (!Number.isNaN(novelty[slot])) facts.push(["novelty", novelty[slot].toFixed(2) + (model.isNovel(slot) ? " (novel)" : "")]);
    facts.push(["at", states[slot] > 0 ? `${position} (${STATES[states[slot]]})` : "not in this version"]);
    refill(byId("facts"), definitions(facts));
  }

  #fetch() {
    const { model, marks } = this.#scene;
    const context = this.#context;
    if (marks.selected < 0 || !context) return;
    const { space, version, hasEdges, hasVectors } = context;
    const id = model.ids[marks.selected];
    // Without edges, the suggestions would only repeat the nearest vectors.
    const wanted = { similar: hasVectors, linked: hasEdges || !hasVectors, suggested: hasEdges, nearest: model.layout.states[marks.selected] > 0 };
    for (const list of this.#lists) {
      const { relation } = list;
      const question = JSON.stringify([space, id, relation === "nearest" ? version : version > 0]);
      if (wanted[relation]) list.want(question, context, (signal) => this.#source.related(relation, { space, version, id }, signal));
      else list.hide();
    }
  }

  /**
   * @param {Relation} relation
   * @param {Relatives["nodes"]} nodes
   */
  #rows(relation, nodes) {
    const { model, marks } = this.#scene;
    const slots = model.slots(nodes.flatMap(({ id, via = [] }) => [id, ...via.slice(0, 1)]));
    const slotOf = (/** @type {string} */ id) => slots.get(id) ?? -1;
    if (relation === "linked") {
      marks.linked = nodes.map(({ id }) => slotOf(id));
      this.#scene.draw();
    }
    return nodes.map(({ id, value, via }) => {
      const through = slotOf(via?.[0] ?? "");
      const why = through < 0 ? "" : `via ${model.nameOf(through)}`;
      const slot = slotOf(id);
      const name = slot < 0 ? id : model.nameOf(slot);
      return choice(() => this.visit(id), make("span", "name", name), make("span", "note", via ? why : figure(value)));
    });
  }

  /** Tells the camera what the card covers: the right of a wide map, or the bottom of a narrow one. */
  #makeRoom() {
    const { camera, canvas } = this.#scene;
    const { hidden, offsetLeft, offsetTop } = this.#card;
    const below = offsetLeft === 0;
    camera.inset = { right: hidden || below ? 0 : canvas.clientWidth - offsetLeft, bottom: hidden || !below ? 0 : canvas.clientHeight - offsetTop };
  }
}
