// Drawing points and edges with WebGL 2.

/** @import {Painter} from "./painter.js" */
/** @import {Scene} from "./scene.js" */
import { FADED } from "./screen.js";

const VERTEX = `#version 300 es
layout(location = 0) in vec3 position;
layout(location = 1) in vec4 color;
layout(location = 2) in float youth;
uniform vec3 centre;
uniform mat3 view;
uniform float size;
uniform vec3 ground;
uniform int only; // 1 draws only lit points, 0 only dimmed ones, and -1 all
out vec4 tint;
flat out float diameter;
void main() {
  vec3 seen = (position - centre) * view;
  float near = clamp(seen.z, -1.0, 1.0);
  gl_Position = vec4(seen.xy, -near * 0.99, 1.0);
  diameter = size * (1.0 + 1.5 * youth) * (1.0 + 0.3 * near);
  gl_PointSize = diameter + 1.0;
  bool lit = color.a > 0.5;
  tint = vec4(lit ? color.rgb : mix(ground, color.rgb, ${FADED}), sign(color.a));
  if (only >= 0 && lit != (only == 1)) gl_Position = vec4(2.0, 2.0, 2.0, 1.0);
}`;

const FRAGMENT = `#version 300 es
precision highp float;
in vec4 tint;
flat in float diameter;
uniform float opacity;
uniform bool lines;
uniform float least;
out vec4 pixel;
void main() {
  float cover = lines ? 1.0 : clamp(0.5 + diameter / 2.0 - (diameter + 1.0) * length(gl_PointCoord - 0.5), 0.0, 1.0);
  float alpha = tint.a * opacity * cover;
  if (alpha <= least) discard;
  pixel = vec4(tint.rgb * alpha, alpha);
}`;

/** @implements {Painter} */
export class WebGLPainter {
  #gl;
  #program;
  #buffers;
  #room = -1;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#program = gl.createProgram();
    for (const [kind, source] of /** @type {const} */ ([[gl.VERTEX_SHADER, VERTEX], [gl.FRAGMENT_SHADER, FRAGMENT]])) {
      const shader = gl.createShader(kind);
      if (!shader) continue;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.#program, shader);
    }
    gl.linkProgram(this.#program);
    gl.useProgram(this.#program);
    this.#buffers = [3, 4, 1].map((width, location) => {
      const buffer = gl.createBuffer();
      gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, width, location === 0 ? gl.FLOAT : gl.UNSIGNED_BYTE, location > 0, 0, 0);
      return buffer;
    });
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  }

  /** @param {Scene} scene */
  #upload({ model, colors, lines, stale }) {
    const gl = this.#gl;
    const grown = this.#room !== model.youth.length;
    this.#room = model.youth.length;
    [model.shown, colors, model.youth].forEach((values, k) => {
      const width = values.length / this.#room;
      const { from, to } = stale.points;
      gl.bindBuffer(gl.ARRAY_BUFFER, this.#buffers[k]);
      if (grown || (values === colors && stale.colors)) gl.bufferData(gl.ARRAY_BUFFER, values, gl.DYNAMIC_DRAW);
      else if (values !== colors && to > from) {
        gl.bufferSubData(gl.ARRAY_BUFFER, from * width * values.BYTES_PER_ELEMENT, values, from * width, (to - from) * width);
      }
    });
    if (grown || stale.colors) gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, lines, gl.DYNAMIC_DRAW);
  }

  /** @param {Scene} scene */
  paint(scene) {
    const gl = this.#gl;
    const { camera, model, lines } = scene;
    const uniform = (/** @type {string} */ name) => gl.getUniformLocation(this.#program, name);
    this.#upload(scene);
    gl.viewport(0, 0, gl.canvas.width, gl.canvas.height);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    const stretch = [(2 * camera.scale) / camera.width, (2 * camera.scale) / camera.height, (1.5 * camera.fitted) / camera.height];
    gl.uniformMatrix3fv(uniform("view"), false, camera.axes().flatMap((axis, k) => axis.map((v) => v * stretch[k])));
    gl.uniform3fv(uniform("centre"), camera.centre);
    gl.uniform3fv(uniform("ground"), scene.ground.map((v) => v / 255));
    gl.uniform1i(uniform("only"), -1);
    gl.uniform1f(uniform("least"), 0);
    gl.uniform1i(uniform("lines"), 1);
    gl.uniform1f(uniform("opacity"), scene.lineOpacity());
    gl.disable(gl.DEPTH_TEST);
    gl.drawElements(gl.LINES, lines.length, gl.UNSIGNED_INT, 0);
    gl.uniform1i(uniform("lines"), 0);
    gl.uniform1f(uniform("opacity"), camera.solid ? 1 : 0.9);
    for (const lit of scene.dimmed ? [false, true] : [true]) {
      gl.uniform1i(uniform("only"), Number(lit));
      gl.uniform1f(uniform("size"), scene.pointSize(lit) * devicePixelRatio);
      gl.drawArrays(gl.POINTS, 0, model.size);
    }
    if (!camera.solid) return;
    // A last pass, of the opaque parts only, puts near points over far ones.
    gl.uniform1f(uniform("least"), 0.5);
    gl.enable(gl.DEPTH_TEST);
    gl.drawArrays(gl.POINTS, 0, model.size);
  }
}
