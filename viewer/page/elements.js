// Builds elements. Strings only ever become text nodes and attribute values, never markup.

import { shownName } from "../reader/names.js";

/** @import { Entry } from "../reader/manifest.js" */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} content
 */
export function element(tag, attributes = {}, ...content) {
  const made = document.createElement(tag);
  for (const name in attributes) made.setAttribute(name, attributes[name]);
  made.append(...content);
  return made;
}

/**
 * @param {string} style
 * @param {Node | string} label
 * @param {() => void} action
 */
export function button(style, label, action) {
  const made = element("button", { type: "button", class: style }, label);
  made.onclick = action;
  return made;
}

/** @param {string} name One of icons.css. */
export function icon(name) {
  return element("span", { class: `icon ${name}` });
}

/**
 * An entry's name, kept apart from the direction of the text around it.
 * @param {Entry} entry
 */
export function nameOf(entry) {
  return element("bdi", {}, shownName(entry.name));
}

/** @param {string} text */
export function remark(text) {
  return element("p", { class: "muted" }, text);
}
