// The drawer below the map that tells about the selection, and hands it over.

/** @import {Columns} from "./columns.js" */
/** @import {Model} from "./model.js" */
/** @import {Selection} from "./selection.js" */
/** @import {Attempt} from "./sources.js" */
import { copy, csvLines, download } from "./csv.js";
import { byId, count, make, say } from "./dom.js";
import { findingCard } from "./findings.js";
import { reason } from "./requests.js";
import { button, element, line, name, Rows } from "./rows.js";
import { summarize } from "./summary.js";
import { Table } from "./table.js";
import { share } from "./text.js";

/** As api.MaxNameBytes. */
const MAX_NAME_BYTES = 256;

/**
 * @typedef {object} Selected
 * @property {Columns} columns
 * @property {Int32Array} slots
 * @property {string} space
 * @property {string} filter the one in force, or ""
 * @property {boolean} complete false while attributes or degrees are still being read
 */

/**
 * @typedef {object} Actions
 * @property {(id: string) => void} open a node
 * @property {() => void} closeNode
 * @property {() => void} frame
 * @property {() => void} dropFilter
 * @property {((id: number, name: string | null, attempt: Attempt) => Promise<void>) | undefined} rename
 */

/** @param {Model} model */
function nodesOn({ size, layout: { states } }) {
  let nodes = 0;
  for (let slot = 0; slot < size; slot++) if (states[slot] > 0) nodes++;
  return nodes;
}

/** On a phone, closes the panel that would take most of the room. */
export function closePanel() {
  const more = byId("more");
  if (more.ariaExpanded === "true" && more.checkVisibility()) more.click();
}

export class Drawer {
  #count = element("h2", { id: "selected-count", role: "status" });
  #chips = new Rows(element("ul", { id: "picks" }));
  #notice = element("p", { id: "selection-notice", role: "status" });
  #summary = new Rows(element("ul", { id: "summary", ariaLabel: "The selection against the whole map", tabIndex: 0 }));
  #name = element("input", { id: "cluster-name", type: "text", ariaLabel: "The cluster's name", placeholder: "Empty for the automatic name", autocomplete: "off" });
  #cancel = button({ id: "cancel-name" }, "Cancel", () => this.#leaveForm());
  #form = element("form", { id: "renaming", hidden: true }, this.#name, element("button", { type: "submit" }, "Save"), this.#cancel);
  #saving = new AbortController();
  #rename = button({ id: "rename" }, "Rename", () => this.#askName());
  #fold = button({ id: "fold", title: "Show or hide the summary and the table" }, "", () => this.#toggle());
  #folded = false;
  #table;
  #selection;
  #actions;
  /** @type {Selected | undefined} */
  #shown;
  /** What the selection was made by, when it was last shown. */
  #made = "";
  #details = { timer: 0, after: 0 };

  /**
   * @param {Selection} selection
   * @param {Actions} actions
   */
  constructor(selection, actions) {
    this.#selection = selection;
    this.#actions = actions;
    this.#table = new Table(actions.open);
    const close = () => {
      actions.dropFilter();
      selection.set([]);
      byId("map").focus();
    };
    const tools = make("div", "actions", this.#rename);
    tools.append(
      button({ id: "frame-selection", title: "Zoom to the selection" }, "Zoom", actions.frame),
      button({ id: "copy", title: "Copy as CSV" }, "Copy", () => this.#copy()),
      button({ id: "download", title: "Download as CSV" }, "CSV", () => this.#download()),
    );
    const corner = make("div", "corner", this.#fold, button({ id: "deselect", title: "Clear the selection" }, "×", close));
    const head = make("div", "head", this.#count, this.#chips.list, this.#form, this.#notice, tools, corner);
    const body = make("div", "body", this.#summary.list, make("div", "rows", this.#table.element, this.#table.pager.element));
    byId("selection").append(head, body);
    this.#setFolded(matchMedia("(max-width: 700px), (max-height: 560px)").matches);

    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#saveName();
    });
    this.#form.addEventListener("keydown", (event) => {
      if (event.key !== "Escape") return;
      event.stopPropagation();
      this.#leaveForm();
    });
    this.#name.addEventListener("input", () => this.#stopSaving());
  }

  /** @param {Selected | undefined} selected */
  show(selected) {
    const made = selected ? `${this.#selection.turn} ${selected.filter}` : "";
    if (made !== this.#made) {
      this.#made = made;
      this.#table.pager.page = 0;
      this.#details.after = 0;
      this.#setRenaming(false);
    }
    this.#shown = selected;
    byId("selection").hidden = !selected;
    if (!selected) return;
    const { columns, slots, filter, complete } = selected;
    const ofAll = make("span", complete ? "note of-all" : "note", complete ? `${share(slots.length / Math.max(1, nodesOn(columns.model)))} of the map` : "so far");
    const text = `${count(slots.length)} selected `;
    if (this.#count.textContent !== text + ofAll.textContent) this.#count.replaceChildren(text, ofAll);
    this.#rename.hidden = !this.#actions.rename || !this.#renamable();
    if (this.#rename.hidden && !this.#form.hidden) this.#setRenaming(false);
    for (const id of ["frame-selection", "copy", "download"]) byId(id).toggleAttribute("disabled", slots.length === 0 || !complete);
    this.#showChips(filter);
    this.#planDetails();
  }

  /** @param {string} filter */
  #showChips(filter) {
    const chip = (/** @type {string} */ key, /** @type {string} */ label, /** @type {() => void} */ press) => {
      const main = line(undefined, name(label), "×");
      main.ariaLabel = `Remove ${label}`;
      return { key, press, look: make("li", "", main) };
    };
    const chips = this.#selection.picks.map((pick) => chip(pick.key, pick.label, () => this.#selection.toggle(pick, true)));
    if (filter !== "") chips.push(chip("filter", `where ${filter}`, this.#actions.dropFilter));
    this.#chips.show(chips);
  }

  /** The summary and the table follow the highlight, and take a tenth of the time at most while the map changes. */
  #planDetails() {
    clearTimeout(this.#details.timer);
    const fill = () => {
      if (!this.#shown || this.#folded) return;
      const started = performance.now();
      const { columns, slots } = this.#shown;
      const findings = slots.length > 0 && columns.progress === 1 ? summarize(columns, slots) : [];
      this.#summary.show(findings.map((finding, k) => ({ key: String(k), look: findingCard(finding) })));
      this.#table.show(columns, slots);
      this.#details.after = started + 10 * (performance.now() - started);
    };
    this.#details.timer = window.setTimeout(fill, Math.max(this.#details.after - performance.now(), 0));
  }

  /** On a phone, the open panel and the inspector also hide the details, so these give way. */
  #toggle() {
    const visible = () => Boolean(this.#summary.list.parentElement?.checkVisibility());
    this.#setFolded(visible());
    if (this.#folded) return;
    closePanel();
    if (!visible()) this.#actions.closeNode();
  }

  /** @param {boolean} folded */
  #setFolded(folded) {
    this.#folded = folded;
    this.#fold.ariaExpanded = String(!folded);
    byId("selection").classList.toggle("folded", folded);
    this.#planDetails();
  }

  /**
   * @param {string} text
   * @param {boolean} [bad]
   */
  #tell(text, bad = false) {
    say(this.#notice, text);
    this.#notice.classList.toggle("fault", bad);
  }

  /** Returns the selection as CSV, in the table's order. */
  async #csv() {
    if (!this.#shown) return undefined;
    const { columns, slots, space } = this.#shown;
    this.#tell("Writing…");
    const lines = await csvLines(columns.model, this.#table.ordered(columns, slots));
    return { text: lines.join(""), rows: `${count(slots.length)} ${slots.length === 1 ? "row" : "rows"}`, space };
  }

  async #copy() {
    const csv = await this.#csv();
    if (!csv) return;
    if (await copy(csv.text)) this.#tell(`Copied ${csv.rows}.`);
    else this.#tell("The browser refused to copy. Download the CSV instead.", true);
  }

  async #download() {
    const csv = await this.#csv();
    if (!csv) return;
    download(`${csv.space || "map"}-selection.csv`, csv.text);
    this.#tell(`Wrote ${csv.rows}.`);
  }

  /** Returns the selected cluster as the live map has it, unless it is gone there or in the version shown. */
  #renamable() {
    const [model, id] = [this.#shown?.columns.model, this.#selection.cluster];
    return model?.clusters.has(id) ? model.live.clusters.get(id) : undefined;
  }

  #stopSaving() {
    this.#saving.abort();
    this.#tell("");
  }

  /** @param {boolean} renaming */
  #setRenaming(renaming) {
    this.#stopSaving();
    this.#form.hidden = !renaming;
    this.#chips.list.hidden = renaming;
  }

  #leaveForm() {
    this.#setRenaming(false);
    this.#rename.focus();
  }

  #askName() {
    this.#setRenaming(Boolean(this.#form.hidden));
    this.#name.value = this.#renamable()?.name ?? "";
    this.#name.select();
    this.#name.focus();
  }

  async #saveName() {
    this.#stopSaving();
    const called = this.#name.value.trim();
    if (new TextEncoder().encode(called).length > MAX_NAME_BYTES) return this.#tell(`A name has up to ${MAX_NAME_BYTES} bytes.`, true);
    const { signal } = (this.#saving = new AbortController());
    const waiting = (/** @type {string} */ why) => this.#tell(why && `Not saved yet: ${why}. Trying again…`, why !== "");
    try {
      await this.#actions.rename?.(this.#selection.cluster, called || null, { signal, waiting });
      this.#leaveForm();
      if (this.#shown?.columns.model.kept) this.#tell("Renamed in the live map.");
    } catch (fault) {
      if (signal.aborted) return;
      const cancelled = fault instanceof DOMException && fault.name === "AbortError"; // at the question for a token
      if (cancelled) this.#leaveForm();
      else this.#tell(`Not saved: ${reason(fault)}.`, true);
    }
  }
}
