// A text as a QR code, for a phone's camera.

import { post } from "../lib/api.js";
import { fill, h, svg } from "../lib/dom.js";
import { explained } from "./states.js";

/** The blank margin that readers need, in modules. */
const QUIET_ZONE = 4;
const LARGEST_PIXELS = 380;

/**
 * Black on white in any theme, since not every reader takes the reverse.
 * @param {string[]} rows Of "1" for a dark module and "0" for a light one.
 * @param {string} label
 */
function picture(rows, label) {
  const side = rows.length + 2 * QUIET_ZONE;
  const pixels = side * Math.max(2, Math.floor(LARGEST_PIXELS / side));
  const runs = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(
      ({ 0: { length }, index }) =>
        `M${index + QUIET_ZONE} ${y + QUIET_ZONE}h${length}v1h-${length}z`,
    ),
  );
  return svg(
    "svg",
    {
      role: "img",
      "aria-label": label,
      viewBox: `0 0 ${side} ${side}`,
      width: pixels,
      height: pixels,
      "shape-rendering": "crispEdges",
    },
    svg("rect", { width: side, height: side, fill: "#fff" }),
    svg("path", { d: runs.join(""), fill: "#000" }),
  );
}

/**
 * An element that fills with the code, or with why there is none.
 * @param {string} label
 * @param {string} text
 */
export function qrCode(label, text) {
  const element = h("div", { class: "qr" });
  post("qr", { text }).then(
    ({ rows }) => fill(element, picture(rows, label)),
    (error) => fill(element, h("p", { class: "hint" }, explained(error))),
  );
  return element;
}
