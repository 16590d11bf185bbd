// Numbers, times and names, short enough to read at a glance.

/**
 * @param {number} number
 * @param {number} digits Significant ones; a whole number keeps all of its own.
 */
export function compact(number, digits = 4) {
  const whole = Number.isSafeInteger(number) || (Math.abs(number) >= 10 ** digits && Math.abs(number) < 1e9);
  return String(whole ? Math.round(number) : Number(number.toPrecision(digits)));
}

/**
 * @param {import("./fleet.js").Reading | null} reading
 * @param {number} digits
 */
export function brief(reading, digits = 4) {
  if (!reading) return "–";
  if (reading.number !== null) return compact(reading.number, digits);
  return reading.text.replace(/^(-?)Infinity$/, "$1∞");
}

/**
 * @param {string} text
 * @param {number} length
 */
export function clip(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join("")}…` : text;
}

/** @param {number} seconds */
export function span(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86400)} days`;
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
