// Plays the film that `mod.rs` puts into the page.

/** @typedef {[number, number]} Spot From the lower left corner. */
/** @typedef {[string, string]} Look A label and a color. */
/** @typedef {{mutual: number[], oneWay: number[]}} Links Senders and readers, alternating. */
/**
 * @typedef {object} Frame Its spots and links are null where they are those of the frame before.
 * @property {string} label
 * @property {(Spot | null)[]} spots
 * @property {Links} links
 */
/**
 * @typedef {object} Quantity
 * @property {string} name
 * @property {Look[]} looks
 * @property {number[][]} frames For each frame and device, an index into `looks`.
 * @property {Look[]} keys
 * @property {[string, string] | null} range
 * @property {string[]} ramp
 */

const MARGIN = 30;
const MOST_LABELED = 40;
const HOVER_PIXELS = 16;
/** A whole run takes about this long, within the limits of the frame rate. */
const PLAY_MILLISECONDS = 15000;

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @type {{title: string, names: string[], size: Spot, walls: [Spot, Spot][], frames: Frame[],
 *   quantities: Quantity[], firstShown: number}}
 */
const film = JSON.parse(part("film").textContent || "");
const canvas = /** @type {HTMLCanvasElement} */ (part("map"));
const slider = /** @type {HTMLInputElement} */ (part("time"));
const chooser = /** @type {HTMLSelectElement} */ (part("quantity"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
/** @type {Spot | null} */
let pointer = null;
let timer = 0;

function draw() {
  const frame = film.frames[slider.valueAsNumber];
  if (!frame) return;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [across, up] = film.size;
  const scale = Math.min((width - 2 * MARGIN) / (across || 1), (height - 2 * MARGIN) / (up || 1));
  /** @type {(spot: Spot) => Spot} */
  const onScreen = ([x, y]) => [width / 2 + (x - across / 2) * scale, height / 2 - (y - up / 2) * scale];
  const spots = frame.spots.map((spot) => spot && onScreen(spot));
  const room = Math.max(Math.sqrt((across * up) / spots.length), Math.max(across, up, 1) / spots.length);
  const radius = Math.min(Math.max(room * scale * 0.24, 1.6), 9);
  const quantity = film.quantities[chooser.selectedIndex];
  const looks = quantity.frames[slider.valueAsNumber].map((look) => quantity.looks[look]);

  stroke(ends(frame.links.mutual, spots), "#bbb", frame.links.mutual.length > 4000 ? 0.4 : 1);
  stroke(ends(frame.links.oneWay, spots).flatMap((link) => arrow(link, radius)), "#777", 1);
  stroke(film.walls.map(([from, to]) => [onScreen(from), onScreen(to)]), "#333", 4);
  drawDevices(spots, looks, radius);
  showTip(spots, looks);
  part("moment").textContent = frame.label;
  slider.setAttribute("aria-valuetext", frame.label);
}

/** @type {(links: number[], spots: (Spot | null)[]) => Spot[][]} */
function ends(links, spots) {
  const lines = [];
  for (let at = 0; at < links.length; at += 2) {
    const [from, to] = [spots[links[at]], spots[links[at + 1]]];
    if (from && to) lines.push([from, to]);
  }
  return lines;
}

/** @type {(link: Spot[], radius: number) => Spot[][]} */
function arrow([from, to], radius) {
  const angle = Math.atan2(from[1] - to[1], from[0] - to[0]);
  /** @type {(start: Spot, turn: number, length: number) => Spot} */
  const back = ([x, y], turn, length) => [
    x + length * Math.cos(angle + turn),
    y + length * Math.sin(angle + turn),
  ];
  const tip = back(to, 0, radius + 2);
  return [[from, tip], [back(tip, 0.4, 9), tip], [back(tip, -0.4, 9), tip]];
}

/** @type {(lines: Spot[][], color: string, width: number) => void} */
function stroke(lines, color, width) {
  Object.assign(pen, { strokeStyle: color, lineWidth: width, lineCap: "round" });
  pen.beginPath();
  for (const [from, to] of lines) {
    pen.moveTo(...from);
    pen.lineTo(...to);
  }
  pen.stroke();
}

/** @type {(spots: (Spot | null)[], looks: Look[], radius: number) => void} */
function drawDevices(spots, looks, radius) {
  Object.assign(pen, { strokeStyle: "#555", lineWidth: 0.6, textAlign: "center", font: "12px system-ui" });
  spots.forEach((spot, device) => {
    if (!spot) return;
    pen.fillStyle = looks[device][1];
    pen.beginPath();
    pen.arc(spot[0], spot[1], radius, 0, 2 * Math.PI);
    pen.fill();
    if (radius > 3) pen.stroke();
    pen.fillStyle = "#222";
    if (spots.length <= MOST_LABELED) pen.fillText(film.names[device], spot[0], spot[1] - radius - 5, 120);
  });
}

/** @type {(spots: (Spot | null)[], looks: Look[]) => void} */
function showTip(spots, looks) {
  const [x, y] = pointer || [Infinity, Infinity];
  const gaps = spots.map((spot) => (spot ? Math.hypot(spot[0] - x, spot[1] - y) : Infinity));
  const nearest = gaps.reduce((best, gap, device) => (gap < gaps[best] ? device : best), 0);
  const tip = part("tip");
  tip.hidden = gaps[nearest] > HOVER_PIXELS;
  if (tip.hidden) return;
  tip.textContent = `${film.names[nearest]}: ${looks[nearest][0]}`;
  tip.style.left = `${Math.max(0, Math.min(x + 12, canvas.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${y - 34}px`;
}

function showLegend() {
  const { range, ramp, keys } = film.quantities[chooser.selectedIndex];
  /** @type {(before: string, background: string, after: string) => HTMLElement} */
  const entry = (before, background, after) => {
    const [span, swatch] = [document.createElement("span"), document.createElement("i")];
    swatch.className = before ? "ramp" : "";
    swatch.style.background = background;
    span.append(before, swatch, after);
    return span;
  };
  part("legend").textContent = "";
  if (range) {
    const [low, high] = range;
    const gradient = `linear-gradient(to right, ${ramp.join()})`;
    part("legend").append(low === high ? entry("", ramp[2], low) : entry(low, gradient, high));
  }
  part("legend").append(...keys.map(([label, color]) => entry("", color, label)));
}

/** @param {boolean} isPlaying */
function play(isPlaying) {
  clearInterval(timer);
  const pause = Math.min(Math.max(PLAY_MILLISECONDS / film.frames.length, 25), 300);
  timer = isPlaying ? setInterval(advance, pause) : 0;
  part("play").textContent = isPlaying ? "Pause" : "Play";
  if (isPlaying && slider.value === slider.max) slider.value = "0";
  draw();
}

function advance() {
  slider.stepUp();
  if (slider.value === slider.max) play(false);
  else draw();
}

film.frames.forEach((frame, number) => {
  frame.spots = frame.spots || film.frames[number - 1].spots;
  frame.links = frame.links || film.frames[number - 1].links;
});
document.title = part("title").textContent = film.title;
chooser.append(...film.quantities.map((quantity) => new Option(quantity.name)));
chooser.selectedIndex = film.firstShown;
slider.max = String(Math.max(film.frames.length - 1, 0));
slider.oninput = () => play(false);
part("play").onclick = () => play(!timer);
chooser.onchange = () => {
  showLegend();
  draw();
};
/** @param {PointerEvent} event */
const point = (event) => {
  pointer = event.type === "pointerleave" ? null : [event.offsetX, event.offsetY];
  draw();
};
canvas.onpointermove = canvas.onpointerdown = canvas.onpointerleave = point;
addEventListener("resize", draw);
showLegend();
draw();
