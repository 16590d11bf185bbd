// From values to colors, and the legend that explains them.

import { html, swatch } from "./dom.js";
import { brief, clip, compact } from "./format.js";

/** @typedef {import("./fleet.js").Reading} Reading */
/** @typedef {[number, number, number]} Rgb */

/**
 * Rises steadily in lightness, so it reads without color vision and on both backgrounds.
 * @type {Rgb[]}
 */
const RAMP = [[74, 58, 156], [52, 108, 180], [31, 156, 152], [112, 198, 104], [248, 222, 66]];
/** @type {Rgb[]} */
const CATEGORIES = [
  [59, 125, 216], [240, 150, 45], [36, 166, 130], [200, 105, 180],
  [238, 208, 70], [110, 196, 236], [140, 100, 70], [124, 92, 214],
];
/** @type {Rgb} */
const OTHER = [150, 159, 172];
/** @type {Map<string, Rgb>} */
const FIXED = new Map([
  ["true", [250, 196, 48]], ["false", [84, 101, 128]],
  ["Infinity", OTHER], ["-Infinity", [82, 60, 44]], ["NaN", [232, 40, 160]],
]);
/** The categories that nothing on the ramp looks like. */
const OFF_RAMP = [1, 3, 6].map((index) => CATEGORIES[index]);
/** Whole numbers this large are device ids, whose order means nothing. */
const SMALLEST_ID = 1e10;

/** @param {Rgb} rgb */
const css = (rgb) => `rgb(${rgb.map(Math.round).join(", ")})`;

/** @param {Reading} reading */
function quantity({ number }) {
  return number !== null && Number.isInteger(number) && number >= SMALLEST_ID ? null : number;
}

export class Scale {
  /** @param {Reading[]} readings */
  constructor(readings) {
    const numbers = readings.flatMap((reading) => {
      const number = quantity(reading);
      return number === null ? [] : [number];
    });
    this.low = Math.min(...numbers);
    this.high = Math.max(...numbers);
    const texts = new Set(readings.filter((reading) => quantity(reading) === null).map(({ text }) => text));
    const free = [...(numbers.length > 0 ? OFF_RAMP : CATEGORIES)];
    /** @type {Map<string, Rgb>} */
    this.categories = new Map();
    for (const text of [...texts].sort()) {
      const color = FIXED.get(text) || free.shift();
      if (color) this.categories.set(text, color);
    }
    this.uncolored = texts.size - this.categories.size;
  }

  /**
   * @param {Reading} reading
   * @returns {Rgb}
   */
  rgb(reading) {
    const number = quantity(reading);
    if (number === null) return this.categories.get(reading.text) || OTHER;
    // Halved, because the difference of two finite numbers can overflow.
    const range = this.high / 2 - this.low / 2;
    const place = (range > 0 ? (number / 2 - this.low / 2) / range : 0.5) * (RAMP.length - 1);
    const step = Math.min(Math.floor(place), RAMP.length - 2);
    const [from, to] = [RAMP[step], RAMP[step + 1]];
    return /** @type {Rgb} */ (from.map((start, index) => start + (to[index] - start) * (place - step)));
  }

  /** @param {Reading | null} reading */
  color(reading) {
    return reading && css(this.rgb(reading));
  }

  /**
   * Whether dark text reads better than white on this value's color.
   * @param {Reading} reading
   */
  isLight(reading) {
    const [red, green, blue] = this.rgb(reading);
    return 0.299 * red + 0.587 * green + 0.114 * blue > 140;
  }

  /** @returns {HTMLElement[]} */
  legend() {
    const keys = [...this.categories].map(([text, rgb]) =>
      legendKey(swatch(css(rgb)), clip(brief({ text, number: null }), 28)));
    if (this.uncolored > 0) keys.push(legendKey(swatch(css(OTHER)), `${this.uncolored} more`));
    if (this.low === this.high) {
      keys.unshift(legendKey(swatch(this.color({ text: "", number: this.low })), compact(this.low)));
    } else if (this.low < this.high) {
      const ramp = html("span", { class: "ramp" });
      ramp.style.background = `linear-gradient(to right, ${RAMP.map(css).join(", ")})`;
      keys.unshift(legendKey(compact(this.low), ramp, compact(this.high)));
    }
    return keys;
  }
}

/** @param {import("./dom.js").Child[]} parts */
export function legendKey(...parts) {
  return html("span", { class: "key" }, ...parts);
}
