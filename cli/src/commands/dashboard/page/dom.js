// Builds elements. Strings only ever become text nodes, so a name or a value cannot become markup.

/** @typedef {Record<string, string | number>} Attributes */
/** @typedef {Element | string} Child */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * A dot in a value's color.
 * @param {string | null} color
 * @param {string} state
 */
export function swatch(color, state = "") {
  const dot = html("span", { class: `swatch ${state}` });
  if (color) dot.style.background = color;
  return dot;
}

/**
 * Makes `parent` hold `children`, changing only what differs. Focus, selected text, tooltips and a
 * click that is under way then survive each update.
 * @param {Element} parent
 * @param {(Child | Node)[]} children
 */
export function show(parent, children) {
  children.forEach((child, index) => {
    const fresh = typeof child === "string" ? document.createTextNode(child) : child;
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (old.isEqualNode(fresh)) return;
    else if (old instanceof Element && fresh instanceof Element && old.tagName === fresh.tagName) {
      copyAttributes(fresh, old);
      show(old, [...fresh.childNodes]);
    } else old.replaceWith(fresh);
  });
  while (parent.childNodes.length > children.length) parent.childNodes[children.length].remove();
}

/**
 * @param {Element} from
 * @param {Element} to
 */
function copyAttributes(from, to) {
  for (const name of to.getAttributeNames()) if (!from.hasAttribute(name)) to.removeAttribute(name);
  for (const { name, value } of from.attributes) {
    // The content security policy refuses the attribute, but not the property.
    if (name === "style") /** @type {HTMLElement} */ (to).style.cssText = value;
    else if (to.getAttribute(name) !== value) to.setAttribute(name, value);
  }
}
