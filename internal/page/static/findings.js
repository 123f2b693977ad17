// How a selection's summary looks.

/** @import {Finding, Share, Spread} from "./summary.js" */
import { make } from "./dom.js";
import { element, name } from "./rows.js";
import { share, writer } from "./text.js";

/**
 * @param {string} className
 * @param {"width" | "height" | "left"} side
 * @param {number} part
 */
function sized(className, side, part) {
  const made = make("span", className);
  made.style[side] = `${(100 * Math.min(part, 1)).toFixed(1)}%`;
  return made;
}

/** @param {Share} found */
function shareLine({ label, here, overall }) {
  const bar = make("span", "bar", sized("here", "width", here), sized("overall", "left", overall));
  return make("li", "", name(label), make("span", "figure", share(here)), make("span", "figure note", share(overall)), bar);
}

/** @param {{here: Spread, overall: Spread, from: number, to: number}} numbers */
function histogram({ here, overall, from, to }) {
  const write = writer([from, to, here.low, here.high, overall.median]);
  const top = Math.max(...here.bins, ...overall.bins);
  const bins = here.bins.map((part, k) => make("span", "bin", sized("overall", "height", overall.bins[k] / top), sized("here", "height", part / top)));
  const half = here.low < here.high ? `, half from ${write(here.low)} to ${write(here.high)}` : "";
  return [
    element("div", { className: "histogram", ariaHidden: "true" }, ...bins),
    make("p", "ends note", make("span", "", write(from)), make("span", "", write(to))),
    make("p", "", `Median ${write(here.median)}${half}. `, make("span", "faint", `On the map ${write(overall.median)}.`)),
  ];
}

/** @param {Finding} finding */
export function findingCard({ title, shares, words, numbers }) {
  const heading = make("h3", "", name(title));
  const card = make("li", "finding", heading);
  if (shares) {
    heading.append(make("span", "figure note", "here"), make("span", "figure note", "map"));
    card.append(make("ul", "shares", ...shares.map(shareLine)));
  }
  if (words) {
    heading.append(make("span", "note", "typical words"));
    card.append(make("ul", "words", ...words.map((word) => make("li", "", word))));
  }
  if (numbers) card.append(...histogram(numbers));
  return card;
}
