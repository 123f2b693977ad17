// Moving the camera by mouse, touch and keyboard.

/** @import {Scene} from "./scene.js" */

/**
 * @param {Scene} scene
 * @param {{hover(slot: number, x: number, y: number): void, select(slot: number): void}} on is told of slots, or −1
 */
export function steer(scene, on) {
  const { canvas, camera } = scene;
  /** @type {Map<number, {x: number, y: number}>} */
  const pointers = new Map();
  let travelled = 0;
  const pick = (/** @type {PointerEvent} */ e) => camera.pick(scene.model, e.offsetX, e.offsetY, e.pointerType === "touch" ? 24 : 10);
  /** @type {(dx: number, dy: number, flat: boolean) => void} */
  const drag = (dx, dy, flat) => (camera.solid && !flat ? camera.orbit(dx, dy) : camera.pan(dx, dy));

  canvas.addEventListener("pointerdown", (e) => {
    canvas.setPointerCapture(e.pointerId);
    if (pointers.set(e.pointerId, { x: e.offsetX, y: e.offsetY }).size === 1) travelled = 0;
  });
  canvas.addEventListener("pointermove", (e) => {
    const [from, to] = [pointers.get(e.pointerId), { x: e.offsetX, y: e.offsetY }];
    if (!from) return on.hover(pick(e), to.x, to.y);
    const other = [...pointers.values()].find((p) => p !== from);
    pointers.set(e.pointerId, to);
    travelled += Math.hypot(to.x - from.x, to.y - from.y);
    if (travelled < 4) return;
    if (other) {
      const apart = (/** @type {{x: number, y: number}} */ p) => Math.hypot(p.x - other.x, p.y - other.y) + 1;
      camera.zoom(apart(to) / apart(from), (to.x + other.x) / 2, (to.y + other.y) / 2);
      camera.pan((to.x - from.x) / 2, (to.y - from.y) / 2);
    } else {
      drag(to.x - from.x, to.y - from.y, e.shiftKey || e.buttons > 1);
    }
    on.hover(-1, 0, 0);
    scene.draw();
  });
  canvas.addEventListener("pointerup", (e) => pointers.delete(e.pointerId) && travelled < 4 && on.select(pick(e)));
  canvas.addEventListener("pointercancel", (e) => pointers.delete(e.pointerId));
  canvas.addEventListener("pointerleave", () => on.hover(-1, 0, 0));
  canvas.addEventListener("contextmenu", (e) => camera.solid && e.preventDefault());
  canvas.addEventListener(
    "wheel",
    (e) => {
      e.preventDefault();
      camera.zoom(Math.exp(-e.deltaY * (e.deltaMode === 0 ? 0.002 : 0.05)), e.offsetX, e.offsetY);
      scene.draw();
    },
    { passive: false },
  );

  addEventListener("keydown", (e) => {
    if (typing(e)) return;
    const step = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[e.key];
    const factor = { "+": 1.3, "=": 1.3, "-": 1 / 1.3 }[e.key];
    const onMap = e.target === canvas || e.target === document.body;
    if (factor) camera.zoom(factor);
    else if (step && onMap) drag(50 * step[0], 50 * step[1], e.shiftKey);
    else if (e.key === "Enter" && onMap) on.select(camera.pick(scene.model, camera.width / 2, camera.height / 2, Infinity));
    else return;
    e.preventDefault();
    scene.draw();
  });
}

/**
 * Reports whether a key belongs to a field or to the browser.
 * @param {KeyboardEvent} e
 */
export function typing(e) {
  const field = e.target instanceof HTMLSelectElement || (e.target instanceof HTMLInputElement && e.target.type !== "checkbox");
  return field || e.metaKey || e.ctrlKey !== e.altKey; // both together are AltGr
}
