// The parts that most views are made of.

import { h, userText } from "../lib/dom.js";
import { count } from "../lib/format.js";

/** @import { Content } from "../lib/dom.js" */

/**
 * A view's title, with a line about it and its main buttons.
 * @param {string} title
 * @param {Content} about
 * @param {Content[]} actions
 */
export function viewHead(title, about, ...actions) {
  return h(
    "div",
    { class: "view-head" },
    h("div", {}, h("h1", { tabindex: -1 }, title), about && h("p", { class: "muted" }, about)),
    actions.some(Boolean) && h("div", { class: "inline" }, ...actions),
  );
}

/**
 * @param {string} title
 * @param {Content} about
 * @param {Content[]} content
 */
export function section(title, about, ...content) {
  return h(
    "section",
    { class: "stack section", "aria-label": title },
    h("div", {}, h("h2", {}, title), about && h("p", { class: "muted" }, about)),
    ...content,
  );
}

/**
 * A row of a short list.
 * @param {{lead: Element, title: Content, details: Content[], actions?: Content}} parts
 */
export function item({ lead, title, details, actions }) {
  return h(
    "li",
    { class: "item" },
    lead,
    h(
      "div",
      { class: "item-text" },
      h("div", { class: "item-title" }, title),
      details.filter(Boolean).map((line) => h("div", { class: "hint" }, line)),
    ),
    actions && h("div", { class: "inline" }, actions),
  );
}

/**
 * @param {string} label
 * @param {HTMLElement[]} rows
 */
export function items(label, rows) {
  return h("ul", { class: "items", "aria-label": label }, rows);
}

/**
 * A name on one line, cut short if need be.
 * @param {string} name
 */
export function clippedName(name) {
  const text = userText(name);
  return h("span", { class: "clipped", title: text.textContent }, text);
}

/**
 * The first few of some lines, and how many more there are.
 * @template Value
 * @param {Value[]} values
 * @param {(value: Value) => Content} line
 * @param {number} most
 */
export function fewOf(values, line, most = 5) {
  const more = values.length - most;
  return h(
    "ul",
    { class: "points" },
    values.slice(0, most).map((value) => h("li", {}, line(value))),
    more > 0 && h("li", { class: "muted" }, `and ${count(more, "other")}`),
  );
}

/**
 * Puts a separator between the parts that are there.
 * @param {string} separator
 * @param {Content[]} parts
 */
export function joined(separator, ...parts) {
  return parts.filter(Boolean).flatMap((part, index) => [index > 0 && separator, part].flat());
}

export function brand() {
  return h(
    "div",
    { class: "brand" },
    h("img", { src: "/ui/icon.svg", alt: "", width: 28, height: 28 }),
    "strew",
  );
}
