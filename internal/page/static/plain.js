// Drawing points and edges where the browser has no WebGL.

/** @import {Scene, Painter} from "./scene.js" */

/** @implements {Painter} */
export class PlainPainter {
  #pen;

  /** @param {CanvasRenderingContext2D} pen */
  constructor(pen) {
    this.#pen = pen;
  }

  /** @param {Scene} scene */
  paint(scene) {
    const pen = this.#pen;
    const { camera, model, colors, lines } = scene;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    pen.strokeStyle = `rgb(140 147 160 / ${scene.lineOpacity()})`;
    pen.beginPath();
    for (let k = 0; k < Math.min(lines.length, 40_000); k += 2) {
      pen.moveTo(...camera.pixel(model, lines[k]));
      pen.lineTo(...camera.pixel(model, lines[k + 1]));
    }
    pen.stroke();
    const size = scene.pointSize();
    const packed = new Uint32Array(colors.buffer);
    let last = -1;
    camera.each(model, (slot, x, y) => {
      if (packed[slot] !== last) pen.fillStyle = `rgb(${colors.subarray(4 * slot, 4 * slot + 3).join(" ")} / ${colors[4 * slot + 3] / 280})`;
      last = packed[slot];
      const radius = (size / 2) * (1 + model.youth[slot] / 170);
      if (radius < 1.5) return pen.fillRect(x - radius, y - radius, 2 * radius, 2 * radius);
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
    });
  }
}
