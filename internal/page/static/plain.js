// Drawing points and edges where the browser has no WebGL.

/** @import {Painter} from "./painter.js" */
/** @import {Scene} from "./scene.js" */
import { FADED, LIT } from "./screen.js";

/** Above this many points on the screen, setting pixels is much quicker than drawing circles. */
const MAX_CIRCLES = 12_000;

const MAX_LINES = 20_000;

/** @implements {Painter} */
export class PlainPainter {
  #pen;
  #image = new ImageData(1, 1);

  /** @param {CanvasRenderingContext2D} pen */
  constructor(pen) {
    this.#pen = pen;
  }

  /** @param {Scene} scene */
  paint(scene) {
    const pen = this.#pen;
    const { camera } = scene;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    pen.globalCompositeOperation = "source-over";
    if (scene.screen.size > MAX_CIRCLES) this.#pixels(scene);
    else this.#circles(scene);
    pen.globalCompositeOperation = "destination-over";
    this.#lines(scene);
  }

  /** @param {Scene} scene */
  #lines(scene) {
    const pen = this.#pen;
    const { lines } = scene;
    const pixel = scene.camera.projection(scene.model);
    pen.strokeStyle = `rgb(140 147 160 / ${scene.lineOpacity()})`;
    pen.beginPath();
    for (let k = 0; k < Math.min(lines.length, 2 * MAX_LINES); k += 2) {
      pen.moveTo(...pixel(lines[k]));
      pen.lineTo(...pixel(lines[k + 1]));
    }
    pen.stroke();
  }

  /** @param {Scene} scene */
  #circles(scene) {
    const pen = this.#pen;
    let last = -1;
    eachPoint(scene, (x, y, radius, red, green, blue) => {
      const color = (red << 16) | (green << 8) | blue;
      if (color !== last) pen.fillStyle = `rgb(${red} ${green} ${blue} / 0.9)`;
      last = color;
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    });
  }

  /** @param {Scene} scene */
  #pixels(scene) {
    const { width, height } = this.#pen.canvas;
    if (this.#image.width !== width || this.#image.height !== height) this.#image = new ImageData(width, height);
    const pixels = new Uint32Array(this.#image.data.buffer).fill(0);
    const ratio = devicePixelRatio;
    eachPoint(scene, (x, y, radius, red, green, blue) => {
      const color = (235 << 24) | (blue << 16) | (green << 8) | red;
      const cx = x * ratio - 0.5;
      const cy = y * ratio - 0.5;
      const reach = Math.max(radius * ratio, Math.SQRT1_2); // at least one pixel
      for (let row = Math.max(Math.ceil(cy - reach), 0); row <= cy + reach && row < height; row++) {
        const half = Math.sqrt(reach * reach - (row - cy) * (row - cy));
        for (let column = Math.max(Math.ceil(cx - half), 0); column <= cx + half && column < width; column++) pixels[row * width + column] = color;
      }
    });
    this.#pen.putImageData(this.#image, 0, 0);
  }
}

/**
 * Visits the dimmed points, and then the lit ones.
 * @param {Scene} scene
 * @param {(x: number, y: number, radius: number, red: number, green: number, blue: number) => void} draw
 */
function eachPoint(scene, draw) {
  const { colors, ground } = scene;
  const { slots, xs, ys, size } = scene.screen;
  const { youth } = scene.model;
  for (const lit of scene.dimmed ? [false, true] : [true]) {
    const radius = scene.pointSize(lit) / 2;
    const own = lit ? 1 : FADED;
    const [red, green, blue] = ground.map((v) => (1 - own) * v);
    for (let k = 0; k < size; k++) {
      const at = 4 * slots[k];
      if ((colors[at + 3] === LIT) !== lit) continue;
      draw(xs[k], ys[k], radius * (1 + youth[slots[k]] / 170), red + own * colors[at], green + own * colors[at + 1], blue + own * colors[at + 2]);
    }
  }
}
