// The panel about one node.

import { html, svg, swatch } from "./dom.js";
import { condition, failures, warnings } from "./fleet.js";
import { brief, compact, span } from "./format.js";

/** @typedef {import("./fleet.js").Device} Device */
/** @typedef {import("./fleet.js").Change} Change */
/** @typedef {import("./fleet.js").Program} Program */
/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./main.js").View} View */

const CHART = { width: 320, height: 76, padding: 6 };
const LISTED_CHANGES = 4;

/**
 * @param {Device} node
 * @param {View} view
 * @param {Change[]} changes Of the series that gives the colors.
 * @returns {Element[]}
 */
export function details(node, view, changes) {
  const { fleet, series, scale } = view;
  const state = condition(node);
  const problem = (/** @type {string} */ kind) => (/** @type {string} */ text) =>
    html("p", { class: `problem ${kind}` }, text);
  const lost = "This node does not answer. It may be off, or cut off from the rest of the fleet.";
  return [
    html(
      "div",
      { class: "title" },
      swatch(scale.color(fleet.reading(node, series)), state),
      html("h2", {}, node.name),
      html("button", { "data-node": "", "aria-label": "Back to all nodes" }, "×"),
    ),
    ...(node.reachable ? [] : [lost]).map(problem("unreachable")),
    ...failures(node).map(problem("failing")),
    ...warnings(node).map(problem("warning")),
    ...history(changes, view),
    ...node.programs.flatMap((live) => program(live, node.staged.find(({ name }) => name === live.name))),
    ...node.staged
      .filter((staged) => !node.programs.some(({ name }) => name === staged.name))
      .flatMap((staged) => table(staged.name, `staged version ${staged.version}`, [...values(staged)])),
    ...table("Actuators", "", node.actuators.map(actuator)),
    ...table("Sensors", "", node.sensors.map(named)),
    ...table("Neighbors", "round trip · loss", node.reachable ? neighbors(node, view) : []),
    ...table("Node", "", facts(node)),
  ];
}

/**
 * @param {Program} program
 * @returns {Map<string, string>}
 */
function values({ value, outputs }) {
  const label = (/** @type {string} */ name) => (name === "result" ? "output result" : name);
  const all = new Map([["result", brief(value, 7)]]);
  for (const output of outputs) all.set(label(output.name), brief(output.value, 7));
  return all;
}

/**
 * The staged version's values stand beside the live ones where they differ.
 * @param {Program} live
 * @param {Program | undefined} staged
 */
function program(live, staged) {
  const [now, next] = [values(live), values(staged || live)];
  const rows = [...new Set([...now.keys(), ...next.keys()])].map((name) => {
    const [before, after] = [now.get(name) || "–", next.get(name) || "–"];
    return [name, before === after ? before : html("mark", {}, `${before} → ${after}`)];
  });
  const version = `version ${live.version}${staged ? ` → staged ${staged.version}` : ""}`;
  return [
    ...table(live.name, `${version} · round ${live.round}`, rows),
    html("button", { class: "action", "data-choice": "explain", value: live.name }, "Explain"),
  ];
}

/** @param {import("./fleet.js").Actuator} actuator */
function actuator({ name, wanted, written, held }) {
  const parts = [brief(written, 7)];
  if (brief(wanted, 7) !== parts[0]) parts.push(`wanted ${brief(wanted, 7)}`);
  if (held !== null) parts.push(`override for ${span(held)}`);
  return [name, parts.join(" · ")];
}

/** @param {import("./fleet.js").Named} entry */
function named({ name, value }) {
  return [name, brief(value, 7)];
}

/**
 * @param {string} title
 * @param {string} note
 */
function heading(title, note) {
  return html("h3", {}, html("span", {}, title), html("small", {}, note));
}

/** @param {Child[][]} rows */
function list(rows) {
  return html("dl", {}, ...rows.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]));
}

/**
 * @param {string} title
 * @param {string} note
 * @param {Child[][]} rows
 */
function table(title, note, rows) {
  return rows.length > 0 ? [heading(title, note), list(rows)] : [];
}

/**
 * @param {Device} node
 * @param {View} view
 */
function neighbors(node, { fleet }) {
  const links = new Map(node.neighbors.map((link) => [link.key, link]));
  return fleet.nodes.flatMap(({ key, name }) => {
    const link = links.get(key);
    if (!link) return [];
    const quality = `${compact(link.millis, 2)} ms · ${Math.round(100 * link.loss)}%`;
    return [[html("button", { "data-node": key }, name), quality]];
  });
}

/** @param {Device} node */
function facts({ id, address, position, release, uptime, reachable }) {
  return [
    ["id", String(id)],
    ["address", address],
    ["position", position.map((coordinate) => compact(coordinate)).join(", ")],
    ["release", release],
    ["up for", reachable ? span(uptime) : ""],
  ].filter(([, value]) => value !== "");
}

/**
 * @param {Change[]} changes
 * @param {View} view
 */
function history(changes, { fleet, series }) {
  if (changes.length === 0) return [];
  const latest = changes.slice(-LISTED_CHANGES).reverse();
  const shown = fleet.series.get(series);
  const ago = (/** @type {number} */ time) => `${span(Math.max(0, fleet.time - time))} ago`;
  return [
    heading("History", shown ? shown.label : ""),
    ...chart(changes, fleet.time),
    list(latest.map(({ time, reading }) => [ago(time), brief(reading, 7)])),
  ];
}

/**
 * A number for the chart; NaN where the line has a gap.
 * @param {Change} change
 */
function height({ reading }) {
  if (!reading) return NaN;
  if (reading.number !== null) return reading.number;
  return ["false", "true"].includes(reading.text) ? Number(reading.text === "true") : NaN;
}

/**
 * Steps, since a value holds until the next one.
 * @param {Change[]} changes
 * @param {number} now
 */
function chart(changes, now) {
  const plotted = changes.filter((change) => !Number.isNaN(height(change)));
  if (plotted.length === 0) return [];
  plotted.sort((a, b) => height(a) - height(b));
  const [lowest, highest] = [plotted[0], plotted[plotted.length - 1]];
  const [low, range] = [height(lowest), height(highest) - height(lowest)];
  const seconds = Math.max(now - changes[0].time, 1);
  const x = (/** @type {number} */ time) => CHART.width * (1 - (now - time) / seconds);
  const y = (/** @type {number} */ value) =>
    CHART.padding + (CHART.height - 2 * CHART.padding) * (range > 0 ? 1 - (value - low) / range : 0.5);

  let [line, area, isJoined] = ["", "", false];
  changes.forEach((change, index) => {
    const [from, level] = [x(change.time), y(height(change))];
    const to = index + 1 < changes.length ? x(changes[index + 1].time) : CHART.width;
    const isDrawn = !Number.isNaN(height(change) + level);
    if (isDrawn) {
      line += `${isJoined ? "L" : "M"}${from} ${level}H${to}`;
      area += `M${from} ${level}H${to}V${CHART.height}H${from}Z`;
    }
    isJoined = isDrawn;
  });
  const bounds = range > 0 ? `${brief(lowest.reading)} to ${brief(highest.reading)}` : "steady";
  return [
    svg(
      "svg",
      { class: "chart", viewBox: `0 0 ${CHART.width} ${CHART.height}`, preserveAspectRatio: "none" },
      svg("path", { class: "area", d: area }),
      svg("path", { class: "line", d: line }),
    ),
    html("p", { class: "axis" }, html("span", {}, `last ${span(seconds)}`), html("span", {}, bounds)),
  ];
}
