// Moving the camera and selecting, by mouse, touch and keyboard.

/** @import {Scene} from "./scene.js" */
/** @import {Point} from "./screen.js" */

/** @typedef {{hover(slot: number, x: number, y: number): void, select(slot: number): void}} Listener is told of slots, or −1 */

/** In pixels: how far from a node a press may be, and how far it may slip before it is a drag. */
const [MOUSE, FINGER] = [{ reach: 10, slip: 4 }, { reach: 24, slip: 10 }];

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/**
 * @param {Scene} scene
 * @param {Listener} on
 */
export function steer(scene, on) {
  const { canvas, camera } = scene;
  const gesture = new Gesture(scene, on);
  const active = () => scene.enabled && camera.fitted > 0;

  canvas.addEventListener("pointerdown", (e) => active() && gesture.start(e));
  canvas.addEventListener("pointermove", (e) => active() && gesture.move(e));
  canvas.addEventListener("pointerup", (e) => gesture.end(e));
  canvas.addEventListener("pointercancel", () => gesture.cancel());
  canvas.addEventListener("pointerleave", () => gesture.leave());
  // A browser aims the click of a tap after pointerup, so it would land on a card that opened then.
  canvas.addEventListener("click", () => active() && gesture.click());
  // Chromium takes a quick drag for a fling, in spite of touch-action, and spends the next tap on stopping that.
  canvas.addEventListener("touchmove", (e) => gesture.dragging && e.cancelable && e.preventDefault(), { passive: false });
  canvas.addEventListener("contextmenu", (e) => camera.solid && e.preventDefault());
  canvas.addEventListener(
    "wheel",
    (e) => {
      if (!active()) return;
      e.preventDefault();
      const pinch = e.ctrlKey && Math.abs(e.deltaY) < 50; // on a touchpad, which reports it in small steps
      const rate = e.deltaMode !== WheelEvent.DOM_DELTA_PIXEL ? 0.05 : pinch ? 0.01 : 0.002;
      camera.zoom(Math.exp(-e.deltaY * rate), e.offsetX, e.offsetY);
      gesture.leave();
      scene.draw();
    },
    { passive: false },
  );

  addEventListener("keydown", (e) => {
    if (e.key === "Escape" && gesture.dragging) {
      gesture.cancel();
      e.preventDefault(); // so that it undoes nothing else
    }
    if (typing(e) || !active()) return;
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[e.key];
    const factor = { "+": 1.3, "=": 1.3, "-": 1 / 1.3 }[e.key];
    const onMap = e.target === canvas || e.target === document.body;
    const { width, height } = camera.free();
    if (factor) camera.zoom(factor);
    else if (step && onMap && camera.solid && !e.shiftKey) camera.orbit(50 * step[0], 50 * step[1]);
    else if (step && onMap) camera.pan(50 * step[0], 50 * step[1]);
    else if (e.key === "Enter" && onMap) on.select(scene.pick({ x: width / 2, y: height / 2 }, Infinity));
    else return;
    e.preventDefault();
    scene.draw();
  });
}

/** What the pointers do, from the first that is pressed to the last that is lifted. */
class Gesture {
  /** @type {Map<number, Point>} */
  #pointers = new Map();
  /** @type {{at: Point, reach: number, slip: number} | undefined} until it becomes a drag */
  #press;
  /** @type {{box: boolean, how: "replace" | "add", path: Point[]} | undefined} */
  #region;
  #scene;
  #on;

  /**
   * @param {Scene} scene
   * @param {Listener} on
   */
  constructor(scene, on) {
    this.#scene = scene;
    this.#on = on;
  }

  /** Whether a pointer is down, and has gone too far for a click. */
  get dragging() {
    return this.#pointers.size > 0 && !this.#press;
  }

  /** @param {PointerEvent} e */
  start(e) {
    const { canvas, tools } = this.#scene;
    const at = { x: e.offsetX, y: e.offsetY };
    if (e.isPrimary) this.#pointers.clear(); // the end of an earlier one may have gone to a menu
    canvas.setPointerCapture(e.pointerId);
    this.#pointers.set(e.pointerId, at);
    this.#forget();
    if (this.#pointers.size > 1 || e.button !== 0) return;
    this.#press = { at, ...(e.pointerType === "touch" ? FINGER : MOUSE) };
    const chosen = tools.chosen !== "pan";
    const adding = e.ctrlKey || e.metaKey || (chosen && e.shiftKey);
    if (chosen || e.shiftKey) this.#region = { box: tools.chosen === "box", how: adding ? "add" : "replace", path: [at] };
  }

  /** @param {PointerEvent} e */
  move(e) {
    const scene = this.#scene;
    const { camera } = scene;
    const from = this.#pointers.get(e.pointerId);
    const to = { x: e.offsetX, y: e.offsetY };
    if (!from || e.buttons === 0) return this.#hover(to);
    if (this.#press && distance(this.#press.at, to) < this.#press.slip) return;
    this.#press = undefined;
    const other = [...this.#pointers.values()].find((p) => p !== from);
    this.#pointers.set(e.pointerId, to);
    if (this.#region) {
      const { box, path } = this.#region;
      const [first] = path;
      path.push(to);
      scene.outline = box ? [first, { x: to.x, y: first.y }, to, { x: first.x, y: to.y }] : path;
    } else if (other) {
      camera.zoom((distance(to, other) + 1) / (distance(from, other) + 1), (from.x + other.x) / 2, (from.y + other.y) / 2);
      camera.pan((to.x - from.x) / 2, (to.y - from.y) / 2);
    } else if (camera.solid && e.buttons === 1) {
      camera.orbit(to.x - from.x, to.y - from.y);
    } else {
      camera.pan(to.x - from.x, to.y - from.y);
    }
    this.leave();
    scene.draw();
  }

  /** @param {PointerEvent} e */
  end(e) {
    const scene = this.#scene;
    const { outline } = scene;
    const region = this.#region;
    this.#pointers.delete(e.pointerId);
    if (!region || outline.length === 0) return;
    this.#forget();
    scene.onRegion(scene.within(outline), region.how);
  }

  click() {
    const press = this.#press;
    this.#forget();
    if (!press) return;
    const { slot, cluster } = this.#scene.target(press.at, press.reach);
    if (cluster > 0) this.#scene.onCluster(cluster);
    else this.#on.select(slot);
  }

  cancel() {
    this.#pointers.clear();
    this.#forget();
  }

  leave() {
    this.#scene.point("");
    this.#on.hover(-1, 0, 0);
  }

  /** @param {Point} at */
  #hover(at) {
    const { slot, name } = this.#scene.target(at, MOUSE.reach);
    this.#scene.point(name);
    this.#on.hover(slot, at.x, at.y);
  }

  #forget() {
    this.#press = undefined;
    this.#region = undefined;
    this.#scene.outline = [];
    this.#scene.draw();
  }
}

/**
 * Reports whether a key belongs to a field or to the browser.
 * @param {KeyboardEvent} e
 */
export function typing(e) {
  const field = e.target instanceof HTMLSelectElement || (e.target instanceof HTMLInputElement && e.target.type !== "checkbox");
  return field || e.metaKey || e.ctrlKey !== e.altKey; // both together are AltGr
}
