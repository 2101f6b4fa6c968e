// Short notes that come and go at the foot of the page.

import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/** @import { Content } from "../lib/dom.js" */

const SHOWN_MS = 6000;
const MOST_SHOWN = 3;
const region = h("div", {
  class: "toasts",
  role: "status",
  "aria-label": "Notifications",
  "aria-atomic": false,
});
document.body.append(region);

/** All that is outside the topmost dialog is dimmed and out of reach, so the notes go inside it. */
export function keepToastsOnTop() {
  const host = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body;
  if (region.parentElement !== host) host.append(region);
}

/**
 * Shows a note. One of failure stays until it is closed, and none leaves while it is in use.
 * @param {Content} content
 * @param {{failure?: boolean, action?: {label: string, run: () => unknown}}} options
 */
export function toast(content, { failure = false, action } = {}) {
  const close = () => note.remove();
  const act = () => {
    close();
    action?.run();
  };
  const note = h(
    "div",
    { class: failure ? "toast failure" : "toast" },
    icon(failure ? "alert" : "check"),
    h("div", { class: "toast-text" }, content),
    action && h("button", { type: "button", class: "toast-action", onclick: act }, action.label),
    h(
      "button",
      { type: "button", class: "icon-button", "aria-label": "Dismiss", onclick: close },
      icon("close"),
    ),
  );
  const expire = () => {
    if (note.matches(":hover, :focus-within")) setTimeout(expire, SHOWN_MS);
    else close();
  };
  keepToastsOnTop();
  region.append(note);
  if (region.childElementCount > MOST_SHOWN) {
    const oldestGood = region.querySelector(".toast:not(.failure, :last-child)");
    (oldestGood ?? region.firstElementChild)?.remove();
  }
  if (!failure) setTimeout(expire, action ? 2 * SHOWN_MS : SHOWN_MS);
}

/** Removes every note, since they name files. */
export function clearToasts() {
  region.replaceChildren();
}
