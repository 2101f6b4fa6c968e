// Where the user is, kept after the # of the address: #/SECTION/PATH?QUERY.

import { partsOf, pathOf } from "./paths.js";

/** @typedef {{section: string, path: string, query: Record<string, string | undefined>}} Route */

/**
 * @typedef {object} View
 * @property {HTMLElement} element
 * @property {string} title
 * @property {(route: Route) => boolean} [follow] Takes over another route of its section, if it can.
 */

/** @param {string} part */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

/** @returns {Route} */
export function currentRoute() {
  const [place, ...query] = location.hash.slice(1).split("?");
  const [section = "files", ...parts] = partsOf(place).map(decoded);
  return {
    section,
    path: pathOf(parts),
    query: Object.fromEntries(new URLSearchParams(query.join("?"))),
  };
}

/**
 * @param {string} section
 * @param {string} path
 * @param {Route["query"]} query
 */
export function href(section, path = "/", query = {}) {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value ? [[name, value]] : []));
  const place = pathOf([section, ...partsOf(path)].map(encodeURIComponent));
  return pairs.length > 0 ? `#${place}?${new URLSearchParams(pairs)}` : `#${place}`;
}

/** @param {string} target What `href` gave. */
export function go(target) {
  location.assign(target);
}

/**
 * Goes there, and the back button passes over the present place.
 * @param {string} target
 */
export function redirect(target) {
  location.replace(target);
}
