// A share's names are any bytes. These make them fit to show, and fit to save under.

import { compare, textOf, utf8 } from "./bytes.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { Entry } from "./manifest.js" */

/** Controls, and the marks that would reorder a name so that "gnp.exe" reads "exe.png". */
const MISLEADING = /[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

/** @param {Bytes} name */
export function shownName(name) {
  return textOf(name).replace(
    MISLEADING,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}`,
  );
}

/**
 * One name on any system. Windows takes "\" to part names and "C:" for a drive, and ".. " for "..".
 * @param {Bytes} name
 */
export function savedName(name) {
  return textOf(name)
    .replace(MISLEADING, "_")
    .replaceAll("\\", "_")
    .replace(/^([a-z]):/i, "$1_")
    .replace(/^[. ]+$/, (dots) => "_".repeat(dots.length));
}

/** @param {string} name What most file systems know it by. */
function folded(name) {
  return name.normalize().toLowerCase();
}

/**
 * Saved names that differ on any system. Of those that needed no change, the first stays as it is.
 * @param {Entry[]} entries Of one folder.
 */
export function distinctNames(entries) {
  const names = entries.map(({ name }) => savedName(name));
  const taken = new Set();
  const claim = (/** @type {string} */ name) => taken.size < taken.add(folded(name)).size;
  const stays = entries.map(
    ({ name }, i) => compare(utf8(names[i]), name) === 0 && claim(names[i]),
  );
  let copy = 1;
  return names.map((name, i) => {
    let free = name;
    while (!stays[i] && !claim(free)) free = name.replace(/(\.[^.]*)?$/, ` (${++copy})$1`);
    return free;
  });
}
