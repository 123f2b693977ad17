// The buttons on the map that say what a drag does.

import { make } from "./dom.js";

/** @typedef {"pan" | "lasso" | "box"} Tool */

/** @type {{tool: Tool, title: string, icon: string}[]} */
const TOOLS = [
  { tool: "pan", title: "Move the map", icon: "M10 2v16M2 10h16M7.5 4.5 10 2l2.5 2.5M7.5 15.5 10 18l2.5-2.5M4.5 7.5 2 10l2.5 2.5M15.5 7.5 18 10l-2.5 2.5" },
  { tool: "lasso", title: "Select with a lasso (or Shift and drag)", icon: "M5 12C0 9 3 3 10 3s10 6 5 9c-2 1-5 1.5-7 1M8 13a1.7 1.7 0 1 0-2 1.7c1 1.5 0 3-2 3.3" },
  { tool: "box", title: "Select with a box", icon: "M3 6V3h3M8.5 3h3M14 3h3v3M17 8.5v3M17 14v3h-3M11.5 17h-3M6 17H3v-3M3 11.5v-3" },
];

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {...(string | Node)} children
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export class Tools {
  element = make("div", "");
  /** @type {Tool} */
  chosen = "pan";
  #canvas;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    Object.assign(this.element, { id: "tools", role: "group", ariaLabel: "What a drag does" });
    for (const { tool, title, icon } of TOOLS) {
      const button = make("button", "", svg("svg", { viewBox: "0 0 20 20" }, svg("path", { d: icon })));
      Object.assign(button, { id: `tool-${tool}`, type: "button", title, ariaLabel: title });
      button.addEventListener("click", () => this.choose(tool === this.chosen ? "pan" : tool));
      this.element.append(button);
    }
    this.choose("pan");
  }

  /** @param {Tool} tool */
  choose(tool) {
    this.chosen = tool;
    this.#canvas.dataset.tool = tool;
    for (const button of this.element.children) button.ariaPressed = String(button.id === `tool-${tool}`);
  }
}
