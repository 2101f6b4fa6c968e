// A menu of actions that opens at a button or at the pointer.

import { h } from "../lib/dom.js";
import { icon } from "./icons.js";

/**
 * @typedef {object} Action
 * @property {string} label
 * @property {import("./icons.js").IconName} icon
 * @property {() => unknown} run
 * @property {boolean} [danger]
 */

const MARGIN = 8;

/**
 * @param {HTMLElement} menu
 * @param {MouseEvent | Element} at
 */
function place(menu, at) {
  const { width, height } = menu.getBoundingClientRect();
  const box =
    at instanceof Element
      ? at.getBoundingClientRect()
      : new DOMRect(at.clientX, at.clientY, width, 0);
  const fitsBelow = box.bottom + height + MARGIN < innerHeight;
  menu.style.left = `${Math.max(MARGIN, Math.min(box.right, innerWidth - MARGIN) - width)}px`;
  menu.style.top = `${Math.max(MARGIN, fitsBelow ? box.bottom + 4 : box.top - height - 4)}px`;
}

/**
 * Opens the menu. When it closes, the focus returns to where it was.
 * @param {MouseEvent | Element} at
 * @param {Action[]} actions
 */
export function openMenu(at, actions) {
  if (actions.length === 0) return;
  const opener = document.activeElement;
  const close = () => {
    menu.hidePopover();
    if (opener instanceof HTMLElement) opener.focus({ preventScroll: true });
  };
  const items = actions.map((action) => {
    const onclick = () => {
      close();
      action.run();
    };
    const look = action.danger ? "danger" : undefined;
    return h(
      "button",
      { type: "button", role: "menuitem", tabindex: -1, class: look, onclick },
      icon(action.icon),
      action.label,
    );
  });

  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const now = items.findIndex((item) => item === document.activeElement);
    /** @type {Record<string, number | undefined>} */
    const targets = { ArrowDown: (now + 1) % items.length, ArrowUp: now - 1, Home: 0, End: -1 };
    const target = targets[event.key];
    if (target !== undefined) items.at(target)?.focus();
    else if (event.key === "Escape" || event.key === "Tab") close();
    else return;
    event.preventDefault();
  }

  /** @param {ToggleEvent} event */
  const ontoggle = (event) => event.newState === "closed" && menu.remove();
  const menu = h(
    "div",
    { class: "menu", role: "menu", "aria-label": "Actions", popover: "auto", onkeydown, ontoggle },
    items,
  );
  document.body.append(menu);
  menu.showPopover();
  place(menu, at);
  items[0].focus();
}

/**
 * A button with three dots that opens a menu.
 * @param {string} label
 * @param {() => Action[]} actions
 * @param {import("../lib/dom.js").Props} props
 */
export function menuButton(label, actions, props = {}) {
  const onclick = () => openMenu(dots, actions());
  const dots = h(
    "button",
    {
      type: "button",
      class: "icon-button",
      "aria-label": label,
      "aria-haspopup": "menu",
      onclick,
      ...props,
    },
    icon("more"),
  );
  return dots;
}
