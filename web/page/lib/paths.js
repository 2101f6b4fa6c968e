// Paths in a vault or a share. They start with a slash, and only the root ends with one.

import { refusal } from "./api.js";

/** @param {string} path */
export function partsOf(path) {
  return path.split("/").filter(Boolean);
}

/** @param {string[]} parts */
export function pathOf(parts) {
  return `/${parts.join("/")}`;
}

/**
 * @param {string} folder
 * @param {string} name
 */
export function join(folder, name) {
  return folder === "/" ? `/${name}` : `${folder}/${name}`;
}

/** @param {string} path */
export function parentOf(path) {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

/** @param {string} path */
export function nameOf(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * A name that was typed, without the blanks around it. Throws if it is no name.
 * @param {string} typed
 */
export function checkedName(typed) {
  const name = typed.trim();
  if (name === "") throw refusal("a name is needed");
  if (name.includes("/")) throw refusal("a name cannot hold a slash");
  if (name === "." || name === "..") throw refusal("a name cannot be only one or two dots");
  return name;
}

/**
 * Cuts paths into lists that each fit in a request.
 * @param {string[]} paths
 */
export function batches(paths) {
  const most = 100_000;
  /** @type {string[][]} */
  const lists = [];
  let length = most;
  for (const path of paths) {
    if (length >= most) {
      lists.push([]);
      length = 0;
    }
    lists[lists.length - 1].push(path);
    length += Math.max(path.length, 200);
  }
  return lists;
}
