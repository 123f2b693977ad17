// What is drawn over the points: rings, the selected node's edges, hints of outliers, and a lasso.

/** @import {Scene} from "./scene.js" */

/** The most rings of novel nodes that are bold, and that are drawn at all. More would hide the map. */
const [BOLD_RINGS, MAX_RINGS] = [100, 3000];

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Scene} scene
 * @param {number[]} novel slots
 */
export function drawMarks(pen, scene, novel) {
  const { camera, model, marks, outline } = scene;
  const style = getComputedStyle(document.body);
  const pixel = camera.projection(model);
  const there = (/** @type {number} */ slot) => model.layout.states[slot] > 0;
  const onScreen = (/** @type {number[]} */ [x, y]) => x >= 0 && x <= camera.width && y >= 0 && y <= camera.height;
  const dot = scene.pointSize() / 2;
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, camera.width, camera.height);
  pen.strokeStyle = pen.fillStyle = style.color;

  const ringed = novel.filter((slot) => scene.screen.isLit(slot)).map(pixel).filter(onScreen);
  const crowded = ringed.length > BOLD_RINGS;
  pen.globalAlpha = crowded ? 0.5 : 1;
  pen.lineWidth = crowded ? 0.8 : 1.3;
  for (const at of ringed.slice(-MAX_RINGS)) ring(pen, at, dot + (crowded ? 1.5 : 3));

  pen.globalAlpha = 0.5;
  pen.lineWidth = 1;
  const strays = camera.following ? camera.strays.filter(there).map(pixel) : [];
  for (const at of strays) if (!onScreen(at)) arrow(pen, at, camera);

  pen.beginPath();
  for (const slot of there(marks.selected) ? marks.linked.filter(there) : []) {
    pen.moveTo(...pixel(marks.selected));
    pen.lineTo(...pixel(slot));
  }
  pen.stroke();

  pen.globalAlpha = 1;
  pen.lineWidth = 2;
  for (const slot of [marks.selected, marks.hovered].filter(there)) ring(pen, pixel(slot), dot + 3);

  pen.beginPath();
  for (const { x, y } of outline) pen.lineTo(x, y);
  pen.closePath();
  pen.lineWidth = 1.5;
  pen.setLineDash([5, 4]);
  pen.stroke();
  pen.setLineDash([]);
  pen.globalAlpha = 0.08;
  pen.fill();
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {[number, number]} at
 * @param {number} radius
 */
function ring(pen, at, radius) {
  pen.beginPath();
  pen.arc(...at, radius, 0, 2 * Math.PI);
  pen.stroke();
}

/**
 * Draws an arrowhead at the edge of the screen that points to a pixel beyond it.
 * @param {CanvasRenderingContext2D} pen
 * @param {[number, number]} to
 * @param {{width: number, height: number}} screen
 */
function arrow(pen, [x, y], { width, height }) {
  const [dx, dy] = [x - width / 2, y - height / 2];
  const share = Math.min((width / 2 - 3) / Math.abs(dx), (height / 2 - 3) / Math.abs(dy));
  pen.save();
  pen.translate(width / 2 + share * dx, height / 2 + share * dy);
  pen.rotate(Math.atan2(dy, dx));
  pen.fill(new Path2D("M0 0L-9 -4L-9 4Z"));
  pen.restore();
}
