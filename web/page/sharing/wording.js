// What the sharing views say alike.

import { h } from "../lib/dom.js";
import { count, size } from "../lib/format.js";
import { href } from "../lib/router.js";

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
 * An id, cut to a length that can be told apart at a glance.
 * @param {string} id
 */
export function shortId(id) {
  return h("span", { class: "mono", title: id }, `${id.slice(0, 21)}…${id.slice(-6)}`);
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
