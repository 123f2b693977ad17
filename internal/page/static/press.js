// A live map keeps changing the page, and answers arrive at any time. Yet a press must go to the control that it began on.

/** The pixels that a pointer may slip during a press. */
const SLIP = 10;

/** A tap's click comes within so many milliseconds after its pointerup. */
const CLICK_DELAY = 100;

/** @type {{control: Element, x: number, y: number} | undefined} the last press, until its click */
let press;
let holding = false;
let releasing = 0;
/** @type {Map<Element, () => void>} the last change that each list has put off */
const waiting = new Map();

/**
 * Changes a list at once or, if one of its controls is being pressed, after that.
 * @param {Element} list
 * @param {() => void} change replaces one that is still waiting
 */
export function whenReleased(list, change) {
  waiting.delete(list);
  if (holding && press && list.contains(press.control)) waiting.set(list, change);
  else change();
}

function release() {
  holding = false;
  for (const [list, change] of waiting) whenReleased(list, change);
}

/** @param {PointerEvent} event */
function begin({ target, clientX, clientY }) {
  const control = target instanceof Element ? target.closest("button:enabled, summary") : null;
  press = control ? { control, x: clientX, y: clientY } : undefined;
  holding = true;
  clearTimeout(releasing);
}

function end() {
  clearTimeout(releasing);
  releasing = window.setTimeout(release, CLICK_DELAY);
}

/**
 * Passes a click on to the control that has moved away from under a still pointer.
 * @param {MouseEvent} event
 */
function deliver(event) {
  if (!press || event.detail === 0) return; // the keyboard's and the page's own clicks have no count
  const { control, x, y } = press;
  press = undefined;
  if (event.composedPath().includes(control) || Math.hypot(event.clientX - x, event.clientY - y) > SLIP) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  control.dispatchEvent(new MouseEvent("click", event));
}

addEventListener("pointerdown", begin, true);
addEventListener("click", deliver, true);
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, end);
