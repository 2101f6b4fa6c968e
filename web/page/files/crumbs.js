// The way from the top to a folder.

import { h, userText } from "../lib/dom.js";
import { partsOf, pathOf } from "../lib/paths.js";
import { icon } from "../ui/icons.js";

const MOST_SHOWN = 5;

/**
 * Each folder on the way. A long way keeps its start and its end.
 * @param {string} top What the root is called.
 * @param {string} path
 */
export function trail(top, path) {
  const parts = partsOf(path);
  const steps = parts.map((name, index) => ({ name, path: pathOf(parts.slice(0, index + 1)) }));
  if (steps.length >= MOST_SHOWN) {
    steps.splice(0, steps.length - MOST_SHOWN + 1);
    steps[0].name = "…";
  }
  return [{ name: top, path: "/" }, ...steps];
}

/**
 * @param {string} label
 * @param {HTMLElement[]} steps
 */
export function crumbs(label, steps) {
  return h(
    "nav",
    { class: "crumbs", "aria-label": label },
    ...steps.map((step, index) => [index > 0 && icon("right"), step]),
  );
}

/**
 * Links to the folders above, and the last step as the view's title.
 * @param {{name: string, href: string}[]} steps
 */
export function titleCrumbs(steps) {
  return crumbs(
    "Path",
    steps.map(({ name, href }, index) =>
      index < steps.length - 1
        ? h("a", { href, class: "clipped" }, userText(name))
        : h("h1", { class: "clipped", tabindex: -1 }, userText(name)),
    ),
  );
}
