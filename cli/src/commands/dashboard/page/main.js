// Polls aggctl and redraws. What is chosen lives in the address, so a view can be bookmarked.

import { details } from "./details.js";
import { byId, html, show, swatch } from "./dom.js";
import { explanation } from "./explanation.js";
import { Fleet, condition, joined } from "./fleet.js";
import { brief, count } from "./format.js";
import { Graph } from "./graph.js";
import { Remote } from "./remote.js";
import { Scale, legendKey } from "./scale.js";
import { table } from "./table.js";

/** @typedef {import("./fleet.js").Device} Device */
/** @typedef {{fleet: Fleet, series: string, scale: Scale, selected: Device | undefined}} View */

const POLL_MILLIS = 500;
/** The conditions that are marked, worst first. */
const TROUBLES = new Map([
  ["unreachable", "unreachable"],
  ["failing", "failing"],
  ["warning", "with warnings"],
]);

const fleet = new Fleet();
const graph = new Graph();
/** @type {Remote<import("./fleet.js").Past>} */
const past = new Remote(30, draw);
/** @type {Remote<import("./explanation.js").Explanation>} */
const explained = new Remote(2, draw);
const chooser = /** @type {HTMLSelectElement} */ (byId("series"));
const filter = /** @type {HTMLInputElement} */ (byId("filter"));

const choices = () => new URLSearchParams(location.hash.slice(1));

/**
 * @param {string} name
 * @param {string} value
 */
function choose(name, value) {
  const all = choices();
  if (value) all.set(name, value);
  else all.delete(name);
  if (name === "view" || (name === "node" && !value)) all.delete("explain");
  location.hash = all.toString();
}

function draw() {
  const offered = [...fleet.series.values()].sort((a, b) => a.label.localeCompare(b.label));
  const chosen = fleet.series.get(choices().get("color") || "")
    || offered.find(({ group }) => group === "Programs")
    || offered[0];
  const series = chosen ? chosen.id : "";
  const scale = new Scale(fleet.nodes.flatMap((node) => fleet.reading(node, series) || []));
  const view = { fleet, series, scale, selected: fleet.byKey.get(choices().get("node") || "") };

  drawChooser(offered, series);
  drawSummary();
  drawLegend(view, chosen ? chosen.label : "Nothing is deployed yet: run aggctl deploy FILE");
  drawStage(view);
  byId("details").hidden = !view.selected;
  byId("roster").hidden = Boolean(view.selected);
  if (view.selected) show(byId("details"), details(view.selected, view, history(view.selected, series)));
  else drawRoster(view);
}

/**
 * @param {Device} node
 * @param {string} series
 */
function history(node, series) {
  const isRemembered = node.reachable && series && !series.startsWith("staged/");
  const answer = isRemembered ? past.get("nodes", String(node.id), "history", series) : null;
  return joined(answer, fleet.history(node, series));
}

/**
 * The map, the table or an explanation.
 * @param {View} view
 */
function drawStage(view) {
  const [node, program] = [view.selected, choices().get("explain")];
  const stage = node && program ? "explanation" : choices().get("view") === "table" ? "list" : "map";
  for (const id of ["map", "list", "explanation"]) byId(id).hidden = id !== stage;
  const tab = (/** @type {string} */ id, /** @type {string} */ value, /** @type {string} */ label) =>
    html("button", { "data-choice": "view", value, "aria-pressed": String(id === stage) }, label);
  show(byId("views"), [tab("map", "", "Map"), tab("list", "table", "Table")]);
  if (node && program) {
    const answer = explained.get("nodes", String(node.id), "explain", program);
    show(byId("explanation"), explanation(`${program} on ${node.name}`, answer));
  } else if (stage === "list") show(byId("table"), table(found(), view, choices().get("sort") || ""));
  else graph.draw(view);
}

function found() {
  const wanted = filter.value.trim().toLowerCase();
  return fleet.nodes.filter(({ name }) => name.toLowerCase().includes(wanted));
}

/**
 * @param {import("./fleet.js").Series[]} offered
 * @param {string} series
 */
function drawChooser(offered, series) {
  const groups = ["Programs", "Staged", "Outputs", "Actuators", "Sensors"].flatMap((name) => {
    const members = offered.filter(({ group }) => group === name);
    const options = members.map(({ id, label }) => html("option", { value: id }, label));
    return options.length > 0 ? [html("optgroup", { label: name }, ...options)] : [];
  });
  show(chooser, groups);
  chooser.disabled = groups.length === 0;
  if (chooser.value !== series) chooser.value = series;
}

function drawSummary() {
  const chips = [...TROUBLES].flatMap(([state, words]) => {
    const number = fleet.nodes.filter((node) => condition(node) === state).length;
    return number > 0 ? [html("li", { class: state }, `${number} ${words}`)] : [];
  });
  show(byId("summary"), [html("li", {}, count(fleet.nodes.length, "node")), ...chips]);
}

/**
 * @param {View} view
 * @param {string} title
 */
function drawLegend({ series, scale }, title) {
  const keys = scale.legend();
  if (series && fleet.nodes.some((node) => node.reachable && !fleet.reading(node, series))) {
    keys.push(legendKey(swatch(null), "no value"));
  }
  for (const state of TROUBLES.keys()) {
    const isPresent = fleet.nodes.some((node) => condition(node) === state);
    if (isPresent) keys.push(legendKey(swatch(null, state), state));
  }
  show(byId("legend"), fleet.nodes.length > 0 ? [html("strong", {}, title), ...keys] : []);
}

/** @param {View} view */
function drawRoster({ series, scale }) {
  const rank = (/** @type {Device} */ node) => [...TROUBLES.keys(), "healthy"].indexOf(condition(node));
  const rows = found().sort((a, b) => rank(a) - rank(b)).map((node) => {
    const [reading, state] = [fleet.reading(node, series), condition(node)];
    const button = html(
      "button",
      { "data-node": node.key },
      swatch(scale.color(reading), state),
      html("span", { class: "name" }, node.name),
      html("span", { class: `state ${state}` }, state === "healthy" ? "" : state),
      html("span", { class: "reading" }, brief(reading)),
    );
    return html("li", {}, button);
  });
  show(byId("nodes"), rows);
}

/** @returns {Promise<import("./fleet.js").Snapshot>} */
async function fetchSnapshot() {
  try {
    return await (await fetch("fleet.json")).json();
  } catch (_) {
    return { nodes: [], error: "aggctl dashboard has stopped. Start it again, and this page will resume." };
  }
}

async function poll() {
  const { nodes, error } = await fetchSnapshot();
  setTimeout(poll, POLL_MILLIS);
  document.body.className = error ? "offline" : "live";
  byId("banner").hidden = !error;
  show(byId("banner"), [error || ""]);
  show(byId("status"), [error ? "Offline" : "Live"]);
  if (!error) fleet.update(nodes, performance.now() / 1000);
  draw();
}

document.addEventListener("click", (event) => {
  const target = /** @type {Element} */ (event.target).closest("[data-node], #graph");
  if (target) choose("node", target.getAttribute("data-node") || "");
  const choice = /** @type {Element} */ (event.target).closest("[data-choice]");
  if (choice) choose(choice.getAttribute("data-choice") || "", choice.getAttribute("value") || "");
  // On a phone the details are below the map, out of sight.
  if (target && target.getAttribute("data-node")) byId("side").scrollIntoView({ block: "start" });
  if (choice && choice.matches(".action")) document.body.scrollIntoView();
});
document.addEventListener("keydown", (event) => event.key === "Escape" && choose("node", ""));
chooser.addEventListener("change", () => choose("color", chooser.value));
filter.addEventListener("input", draw);
window.addEventListener("hashchange", draw);
window.addEventListener("resize", draw);
poll();
