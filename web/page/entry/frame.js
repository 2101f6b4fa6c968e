// The card in the middle of the screen that the login and the first run are shown in.

import { fill, h } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { onSubmit } from "../ui/dialog.js";
import { brand } from "../ui/layout.js";

/** @import { Content } from "../lib/dom.js" */

/**
 * @param {HTMLElement} page
 * @param {{title: string, above?: Content, look?: string}} heading
 * @param {Content[]} content
 */
export function showCard(page, { title, above, look = "" }, ...content) {
  const heading = h("h1", { tabindex: -1 }, title);
  fill(
    page,
    h(
      "main",
      { class: `entry ${look}` },
      brand(),
      h("div", { class: "entry-card stack" }, above, heading, ...content),
    ),
  );
  /** @type {HTMLElement} */ (page.querySelector("[autofocus]") ?? heading).focus();
}

/**
 * A form with a button that goes on, and perhaps one that goes back.
 * @param {{confirm: string, submit: () => unknown, back?: () => unknown}} options
 * @param {Content[]} content
 */
export function stepForm({ confirm, submit, back }, ...content) {
  const problem = h("div", { class: "problem" });
  /** @type {HTMLFormElement} */
  const form = h(
    "form",
    { class: "stack" },
    ...content,
    problem,
    h(
      "div",
      { class: "entry-foot" },
      back &&
        button("Back", () => form.ariaBusy === "true" || back(), { look: "quiet", icon: "left" }),
      h("button", { class: "button primary", type: "submit" }, confirm),
    ),
  );
  onSubmit(form, problem, submit);
  return form;
}
