// What the sharing views say alike.

import { h, userText } from "../lib/dom.js";
import { count, size } from "../lib/format.js";
import { href } from "../lib/router.js";
import { joined } from "../ui/layout.js";

/** The times for which an invitation or a link can be made, as the routes take them. */
export const AGES = { "1h": "An hour", "1d": "A day", "7d": "A week", "28d": "Four weeks" };

/**
 * How much a share holds.
 * @param {{type: string, size: number, files?: number}} share
 */
export function extent({ type, size: bytes, files }) {
  return type === "dir" && files !== undefined
    ? `${count(files, "file")}, ${size(bytes)}`
    : size(bytes);
}

/**
 * What a copy costs, and what its recipients learn.
 * @param {import("../lib/routes.js").SharePlan} plan
 */
export function copyExposure({ files, bytes, upload_bytes, places }) {
  /** @param {(typeof places)[number]} place */
  const learnt = ({ account, read_url, has_login, is_folder }) =>
    is_folder
      ? ["Recipients need a synced copy of the shared folder of ", userText(account), "."]
      : [
          "Recipients learn the address ",
          userText(read_url),
          has_login ? " and its read-only login." : ".",
        ];
  return [
    h(
      "p",
      {},
      `An encrypted copy of ${count(files, "file")} (${size(bytes)}) goes to `,
      joined(", ", ...places.map(({ account }) => userText(account))),
      `: about ${size(upload_bytes)} to upload.`,
    ),
    ...places.map((place) => h("p", {}, learnt(place))),
  ];
}

/**
 * What two friends compare.
 * @param {string} digits
 */
export function fingerprint(digits) {
  return h("span", { class: "mono" }, digits);
}

/** @param {string} label */
export function toFriends(label) {
  return h("a", { class: "button primary", href: href("friends") }, label);
}
