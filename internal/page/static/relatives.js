// One of the inspector's lists of related nodes.

/** @import {Relation, Relatives} from "./sources.js" */
import { byId, count, counted, refill, say } from "./dom.js";
import { Fetched } from "./fetched.js";

/** @type {Record<Relation, {title: string, none: string, today: boolean}>} today marks what a snapshot does not keep */
const WORDING = {
  similar: { title: "Nearest by vector", none: "No other node has a vector.", today: true },
  linked: { title: "Edges", none: "", today: true },
  suggested: { title: "Suggested links", none: "There are none.", today: true },
  nearest: { title: "Nearest on the map", none: "There is no other node.", today: false },
};

export class RelativesList {
  /** @type {Relatives | undefined} */
  #found;
  #question = "";
  #inHistory = false;
  #fetched = new Fetched(
    (/** @type {Relatives | undefined} */ found) => {
      this.#found = found;
      this.#show();
    },
    () => this.#show(),
  );
  #rows;

  /**
   * @param {Relation} relation which is also the id of its element
   * @param {(nodes: Relatives["nodes"]) => HTMLElement[]} rows
   */
  constructor(relation, rows) {
    this.relation = relation;
    this.#rows = rows;
  }

  hide() {
    this.#fetched.stop();
    this.#question = "";
    this.#found = undefined;
    this.#show();
  }

  /**
   * Shows the answer to a question. It never shows that to another meanwhile.
   * @param {string} question
   * @param {{stamp: number, version: number}} map
   * @param {(signal: AbortSignal) => Promise<Relatives | undefined>} fetch
   */
  want(question, { stamp, version }, fetch) {
    const inHistory = version > 0;
    const changed = question !== this.#question || inHistory !== this.#inHistory;
    if (question !== this.#question) this.#found = undefined;
    this.#question = question;
    this.#inHistory = inHistory;
    this.#fetched.want(question, stamp, fetch);
    if (changed) this.#show();
  }

  #show() {
    const { relation } = this;
    const { fault, known } = this.#fetched;
    const { title, none, today } = WORDING[relation];
    const found = this.#found;
    byId(`${relation}-section`).hidden = this.#question === "" || (known && !found);
    const size = found?.nodes.length ?? 0;
    const edges = found?.more ? `The first ${count(size)} edges` : counted(size, "edge");
    say(byId(`${relation}-title`), (relation === "linked" && found ? edges : title) + (today && this.#inHistory ? " (today)" : ""));
    const state = byId(`${relation}-state`);
    if (fault) say(state, `${found ? "Not up to date" : "Not loaded"}: ${fault}. Trying again…`);
    else if (!found) say(state, "Loading…");
    else say(state, size === 0 ? none : "");
    state.classList.toggle("lost", fault !== "");
    refill(byId(relation), this.#rows(found?.nodes ?? []));
  }
}
