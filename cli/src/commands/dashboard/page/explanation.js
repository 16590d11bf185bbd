// A program's own text, with its values on one node.

import { html } from "./dom.js";

/**
 * These mirror watcher.rs.
 * @typedef {{text: string, notes: string[]}} Line
 * @typedef {{files: {name: string, lines: Line[]}[], error: string | null}} Explanation
 */

const NO_LINES = "This program cannot show its values line by line. aggctl inspect shows what it exports.";

/**
 * @param {string} title
 * @param {{data: Explanation | null, error: string | null} | null} answer
 * @returns {Element[]}
 */
export function explanation(title, answer) {
  const data = answer && answer.data;
  const error = data ? data.error : answer && answer.error;
  const files = (data ? data.files : []).flatMap(({ name, lines }) => [
    html("h3", {}, name),
    html("ol", {}, ...lines.map(line)),
  ]);
  const close = html("button", { "data-choice": "explain", value: "", "aria-label": "Close" }, "×");
  return [
    html("div", { class: "title" }, html("h2", {}, title), close),
    ...(error ? [html("p", { class: "problem failing" }, error)] : []),
    ...(files.length > 0 || error ? files : [html("p", {}, answer ? NO_LINES : "Asking…")]),
  ];
}

/** @param {Line} line */
function line({ text, notes }) {
  return html("li", {}, html("code", {}, text), ...notes.map((note) => html("samp", {}, note)));
}
