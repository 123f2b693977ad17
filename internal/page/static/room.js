// Which parts of the screen are taken.

/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */

/** Boxes are filed under the bands of this many pixels that they touch. */
const BAND = 32;

export class Room {
  /** @type {Box[][]} */
  #bands = [];

  /** @param {Box} box */
  take(box) {
    for (let band = Math.max(Math.floor(box.top / BAND), 0); band * BAND <= box.bottom; band++) (this.#bands[band] ??= []).push(box);
  }

  /**
   * @param {Box} box
   * @param {number} gap the least distance from what is taken
   */
  isFree(box, gap) {
    const near = (/** @type {Box} */ other) =>
      box.left - gap < other.right && other.left < box.right + gap && box.top - gap < other.bottom && other.top < box.bottom + gap;
    for (let band = Math.max(Math.floor((box.top - gap) / BAND), 0); band * BAND <= box.bottom + gap; band++) {
      if (this.#bands[band]?.some(near)) return false;
    }
    return true;
  }
}
