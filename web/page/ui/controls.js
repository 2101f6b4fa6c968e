// Buttons, fields and other small parts.

import { fill, h, newId } from "../lib/dom.js";
import { ago, moment } from "../lib/format.js";
import { icon } from "./icons.js";
import { toast } from "./toast.js";

/** @import { Content, Props } from "../lib/dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * @param {string} label
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {{icon?: IconName, look?: string} & Props} options `look` is a list of classes.
 */
export function button(label, onclick, { icon: name, look = "", ...props } = {}) {
  return h(
    "button",
    { type: "button", class: `button ${look}`, onclick, ...props },
    name && icon(name),
    h("span", { class: "label" }, label),
  );
}

/**
 * @param {IconName} name
 * @param {string} label
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {Props} props
 */
export function iconButton(name, label, onclick, props = {}) {
  return h(
    "button",
    { type: "button", class: "icon-button", "aria-label": label, title: label, onclick, ...props },
    icon(name),
  );
}

/**
 * A one-line input that the browser neither corrects nor remembers.
 * @param {Props} props
 */
export function input(props = {}) {
  return h("input", {
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    dir: "auto",
    ...props,
  });
}

/**
 * A control under its label, and a hint below it.
 * @param {string} label
 * @param {HTMLElement} control
 * @param {Content} [hint]
 */
export function field(label, control, hint) {
  control.id ||= newId();
  const note = hint ? h("p", { class: "hint", id: newId() }, hint) : null;
  if (note) control.setAttribute("aria-describedby", note.id);
  const secret = control instanceof HTMLInputElement && control.type === "password";
  return h(
    "div",
    { class: "field" },
    h("label", { for: control.id }, label),
    secret ? revealable(control) : control,
    note,
  );
}

/** @param {HTMLInputElement} control */
function revealable(control) {
  const toggle = iconButton("eye", "Show what is typed", () => {
    control.type = control.type === "password" ? "text" : "password";
    toggle.setAttribute("aria-pressed", String(control.type === "text"));
  });
  toggle.setAttribute("aria-pressed", "false");
  return h("div", { class: "revealable" }, control, toggle);
}

/**
 * A checkbox or radio button beside its label.
 * @param {HTMLInputElement} control
 * @param {Content} label
 */
export function ticked(control, label) {
  return h("label", { class: "ticked" }, control, h("span", {}, label));
}

/**
 * Radio buttons drawn as tiles.
 * @template {string} Value
 * @param {string} legend
 * @param {{value: Value, label: string, icon: IconName}[]} options
 * @param {Value} chosen
 * @param {(value: Value) => void} onChoice
 */
export function tiles(legend, options, chosen, onChoice) {
  const name = newId();
  return h(
    "div",
    { class: "tiles", role: "radiogroup", "aria-label": legend },
    options.map(({ value, label, icon: picture }) =>
      h(
        "label",
        { class: "tile" },
        h("input", {
          type: "radio",
          name,
          checked: value === chosen,
          onchange: () => onChoice(value),
        }),
        icon(picture),
        label,
      ),
    ),
  );
}

/**
 * @param {Content} text
 * @param {"" | "good" | "warning" | "danger"} tone
 */
export function badge(text, tone = "") {
  return h("span", { class: `badge ${tone}` }, text);
}

/**
 * A time in few words, and in full for whoever points at it.
 * @param {number | null} time
 */
export function when(time) {
  return time === null ? "never" : h("span", { title: moment(time) }, ago(time));
}

/**
 * Puts text on the clipboard. Browsers offer that only on loopback and over HTTPS.
 * @param {string} text
 * @returns {Promise<boolean>} Whether it worked.
 */
export async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * A long id or link, with a button that copies it.
 * @param {string} label
 * @param {string} text
 */
export function copyable(label, text) {
  const box = input({
    readonly: true,
    value: text,
    class: "mono",
    "aria-label": label,
    onfocus: () => box.select(),
  });
  const copy = button(
    "Copy",
    async () => {
      if (!(await copyText(text))) {
        box.focus();
        toast("This browser does not let the page copy. The text is selected: press Ctrl+C.");
        return;
      }
      fill(copy, icon("check"), "Copied");
      setTimeout(() => fill(copy, icon("copy"), "Copy"), 2000);
    },
    { icon: "copy", "aria-live": "polite" },
  );
  return h("div", { class: "copyable", role: "group", "aria-label": label }, box, copy);
}
