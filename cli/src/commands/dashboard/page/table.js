// The fleet as a table that sorts by any column.

import { html, swatch } from "./dom.js";
import { condition } from "./fleet.js";
import { brief, clip, span } from "./format.js";

/** @typedef {import("./fleet.js").Device} Device */
/** @typedef {import("./main.js").View} View */
/** @typedef {{text: string, order: number | string | null}} Cell A cell without an order goes last. */
/** @typedef {{id: string, label: string, cell: (node: Device) => Cell}} Column */

/** Besides the one that gives the colors. */
const MOST_SERIES = 12;
const STATES = ["unreachable", "failing", "warning", "healthy"];
const collator = new Intl.Collator(undefined, { numeric: true });

/**
 * @param {string} id
 * @param {(node: Device) => number | string} figure
 * @param {(figure: any) => string} format
 * @returns {Column}
 */
function fact(id, figure, format = String) {
  const cell = (/** @type {Device} */ node) =>
    node.reachable ? { text: format(figure(node)), order: figure(node) } : { text: "–", order: null };
  return { id, label: id, cell };
}

/**
 * @param {View} view
 * @returns {Column[]}
 */
function columns({ fleet, series }) {
  const all = [...fleet.series.values()].sort((a, b) => Number(b.id === series) - Number(a.id === series));
  const readings = all.slice(0, 1 + MOST_SERIES).map(({ id, label, group }) => ({
    id,
    label: group === "Actuators" ? `actuator ${label}` : label,
    cell: (/** @type {Device} */ node) => {
      const reading = fleet.reading(node, id);
      const order = reading && (reading.number === null ? reading.text : reading.number);
      return { text: clip(brief(reading), 40), order };
    },
  }));
  const worstLoss = (/** @type {Device} */ node) => Math.max(0, ...node.neighbors.map(({ loss }) => loss));
  return [
    { id: "node", label: "node", cell: ({ name }) => ({ text: name, order: name }) },
    {
      id: "state",
      label: "state",
      cell: (node) => ({ text: condition(node), order: STATES.indexOf(condition(node)) }),
    },
    ...readings,
    fact("neighbors", (node) => node.neighbors.length),
    fact("loss", worstLoss, (loss) => `${Math.round(100 * loss)}%`),
    fact("up for", (node) => node.uptime, span),
    fact("release", (node) => node.release),
  ];
}

/**
 * Numbers come before texts.
 * @param {number | string} a
 * @param {number | string} b
 */
function compare(a, b) {
  if (typeof a === "number") return typeof b === "number" ? a - b : -1;
  return typeof b === "number" ? 1 : collator.compare(a, b);
}

/**
 * @param {Device[]} nodes
 * @param {View} view
 * @param {string} sort A column's id, after a minus for the reverse order.
 */
export function table(nodes, view, sort) {
  const all = columns(view);
  const sign = sort.startsWith("-") ? -1 : 1;
  const sorted = Math.max(0, all.findIndex(({ id }) => id === sort.replace(/^-/, "")));
  const rows = nodes.map((node) => ({ node, cells: all.map(({ cell }) => cell(node)) }));
  rows.sort((first, second) => {
    const [a, b] = [first.cells[sorted].order, second.cells[sorted].order];
    return a === null || b === null ? Number(a === null) - Number(b === null) : sign * compare(a, b);
  });
  const headings = all.map(({ id, label }, index) => {
    const order = index !== sorted ? "none" : sign > 0 ? "ascending" : "descending";
    const value = order === "ascending" ? `-${id}` : id;
    const button = html("button", { "data-choice": "sort", value }, label);
    return html("th", { scope: "col", "aria-sort": order }, button);
  });
  const body = rows.map(({ node, cells: [name, ...rest] }) => {
    const dot = swatch(view.scale.color(view.fleet.reading(node, view.series)), condition(node));
    return html(
      "tr",
      { class: `${condition(node)}${node === view.selected ? " chosen" : ""}` },
      html("th", { scope: "row" }, html("button", { "data-node": node.key }, dot, name.text)),
      ...rest.map(({ text }) => html("td", {}, text)),
    );
  });
  return [html("thead", {}, html("tr", {}, ...headings)), html("tbody", {}, ...body)];
}
