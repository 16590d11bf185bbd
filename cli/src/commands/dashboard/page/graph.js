// The map: a disc for each node, a line for each pair of neighbors.

import { byId, show, svg } from "./dom.js";
import { condition } from "./fleet.js";
import { brief, clip } from "./format.js";
import { arrange, fit } from "./layout.js";

/** @typedef {import("./fleet.js").Device} Device */
/** @typedef {import("./layout.js").Point} Point */
/** @typedef {import("./layout.js").Edges} Edges */
/** @typedef {import("./main.js").View} View */

/** With more neighbors than this on average, lines hide everything else. */
const MOST_LINES_PER_NODE = 8;
/** In pixels: the smallest discs that carry a name, and a value. */
const [NAMED_RADIUS, VALUED_RADIUS] = [13, 11];

export class Graph {
  constructor() {
    /**
     * The layout, before it is fitted to the window.
     * @type {Map<string, Point>}
     */
    this.places = new Map();
    /** What that layout was made from. */
    this.shape = "";
  }

  /**
   * @param {Device[]} nodes
   * @param {Edges} edges
   */
  layout(nodes, edges) {
    const shape = JSON.stringify([nodes.map(({ key, position }) => [key, position]), edges]);
    if (shape !== this.shape) {
      // On a map, y grows upward.
      const fixed = nodes.map(({ position: [x, y] }) => (y === undefined ? null : { x, y: -y }));
      const points = arrange(fixed, edges, nodes.map(({ key }) => this.places.get(key)));
      this.places = new Map(nodes.map(({ key }, index) => [key, points[index]]));
      this.shape = shape;
    }
    return [...this.places.values()];
  }

  /** @param {View} view */
  draw(view) {
    const { nodes } = view.fleet;
    const edges = view.fleet.edges();
    const { clientWidth: width, clientHeight: height } = byId("canvas");
    const radius = Math.max(4, Math.min(25, Math.sqrt((width * height) / (nodes.length || 1)) / 6));
    const gap = 2 * radius + (radius >= NAMED_RADIUS ? 26 : 6);
    const area = { width, height, margin: 2 * radius + 22, gap };
    const points = fit(this.layout(nodes, edges), area);

    const lines = (/** @type {string} */ kind, /** @type {Edges} */ some) => {
      const ends = some.map((edge) => edge.map((end) => coordinates(points[end])).join("L"));
      return svg("path", { class: `links ${kind}`, d: ends.map((line) => `M${line}`).join("") });
    };
    const isDense = edges.length > MOST_LINES_PER_NODE * nodes.length;
    const isLive = (/** @type {number[]} */ edge) => edge.every((end) => nodes[end].reachable);
    const live = edges.filter(isLive);
    show(byId("graph"), [
      lines("lost", isDense ? [] : edges.filter((edge) => !isLive(edge))),
      lines("live", isDense ? [] : live),
      lines("chosen", live.filter((edge) => edge.some((end) => nodes[end] === view.selected))),
      ...nodes.map((node, index) => disc(node, points[index], radius, view)),
    ]);
    byId("caption").textContent = caption(nodes, isDense);
  }
}

/** @param {Point} point */
function coordinates({ x, y }) {
  return `${x.toFixed(1)} ${y.toFixed(1)}`;
}

/**
 * @param {Device[]} nodes
 * @param {boolean} isDense
 */
function caption(nodes, isDense) {
  if (nodes.length === 0) return "";
  const placed = nodes.filter(({ position }) => position.length > 0).length;
  let text = `${placed} of ${nodes.length} placed by position`;
  if (placed === 0) text = "No positions are set";
  if (placed === nodes.length) text = "Placed by position";
  return isDense ? `${text} · select a node to see its links` : text;
}

/**
 * @param {Device} node
 * @param {Point} point
 * @param {number} radius
 * @param {View} view
 */
function disc(node, point, radius, { fleet, series, scale, selected }) {
  const reading = fleet.reading(node, series);
  const state = condition(node);
  const body = svg("circle", { class: "body", r: radius });
  body.style.fill = scale.color(reading) || "";
  const group = svg(
    "g",
    { class: `node ${state}`, "data-node": node.key, transform: `translate(${coordinates(point)})` },
    svg("title", {}, `${node.name}: ${node.reachable ? brief(reading) : state}`),
    svg("circle", { class: node === selected ? "halo chosen" : "halo", r: radius * 1.15 + 3 }),
    body,
  );
  const value = brief(reading, 3);
  if (reading && radius >= VALUED_RADIUS && value.length <= radius / 4.5 + 0.5) {
    const ink = scale.isLight(reading) ? "on-light" : "on-dark";
    group.append(svg("text", { class: `value ${ink}`, "font-size": Math.max(10, radius * 0.56) }, value));
  }
  if (radius >= NAMED_RADIUS || node === selected) {
    group.append(svg("text", { class: "name", y: radius * 1.15 + 13 }, clip(node.name, 18)));
  }
  if (state !== "healthy") {
    const corner = coordinates({ x: radius * 0.78, y: -radius * 0.78 });
    const mark = svg("text", {}, state === "unreachable" ? "?" : "!");
    const place = `translate(${corner}) scale(${Math.max(0.7, radius / 25)})`;
    group.append(svg("g", { class: "badge", transform: place }, svg("circle", { r: 9 }), mark));
  }
  return group;
}
