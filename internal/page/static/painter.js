// The choice between drawing with WebGL and without.

/** @import {Scene} from "./scene.js" */
import { PlainPainter } from "./plain.js";
import { WebGLPainter } from "./webgl.js";

/** @typedef {{paint(scene: Scene): void}} Painter */

/** Without a graphics card, WebGL takes about a microsecond for each node, and the plain painter a small part of that. */
const MAX_EMULATED = 50_000;

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {Painter | undefined}
 */
export function newPainter(canvas) {
  const gl = canvas.getContext("webgl2", { antialias: false });
  if (gl) return isEmulated(gl) ? new EmulatedPainter(gl, canvas) : new WebGLPainter(gl);
  const pen = canvas.getContext("2d");
  return pen ? new PlainPainter(pen) : undefined;
}

/** @param {WebGL2RenderingContext} gl */
function isEmulated(gl) {
  const renderer = gl.getParameter(gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
  return /swiftshader|llvmpipe|software|basic render/i.test(renderer);
}

/**
 * Hands a large map to the plain painter, on a canvas of its own.
 * @implements {Painter}
 */
class EmulatedPainter {
  #gl;
  #canvas;
  #sheet = document.createElement("canvas");
  /** @type {Painter | undefined} */
  #painter;

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {HTMLCanvasElement} canvas
   */
  constructor(gl, canvas) {
    this.#gl = gl;
    this.#canvas = canvas;
    this.#sheet.id = "plain-points";
    this.#sheet.ariaHidden = "true";
    canvas.addEventListener("webglcontextrestored", () => this.#sheet.remove(), { once: true });
  }

  /** @param {Scene} scene */
  paint(scene) {
    const sheet = this.#sheet;
    const { width, height } = this.#canvas;
    const pen = scene.model.size > MAX_EMULATED ? sheet.getContext("2d") : null;
    if (pen && !sheet.isConnected) {
      this.#gl.clear(this.#gl.COLOR_BUFFER_BIT);
      this.#canvas.after(sheet);
      this.#painter = new PlainPainter(pen);
    } else if (!pen && !(this.#painter instanceof WebGLPainter)) {
      sheet.remove();
      this.#painter = new WebGLPainter(this.#gl);
    }
    if (pen && (sheet.width !== width || sheet.height !== height)) Object.assign(sheet, { width, height });
    this.#painter?.paint(scene);
  }
}
