// The entries of a folder, the folders among them first.

import { shownName } from "../reader/names.js";
import { download } from "./downloads.js";
import { button, element, icon, nameOf, remark } from "./elements.js";
import { counted, formatSize } from "./format.js";
import { kindOf } from "./kinds.js";

/** @import { Entry } from "../reader/manifest.js" */
/** @import { Context } from "./browse.js" */

const ROWS_AT_ONCE = 10_000;
/** The browser lays out only the groups that are in sight. style.css has their height. */
const ROWS_IN_GROUP = 50;
/** Shorter names fit a phone's row. */
const LONG_NAME = /^(.{12,})(\.\w{1,4})$/;

const collator = new Intl.Collator([], { numeric: true });

/**
 * @param {Context} context
 * @param {Entry} entry
 * @param {string} name
 */
function rowOf(context, entry, name) {
  const row = element("div", { role: "listitem" }, icon(kindOf(entry)));
  if (entry.type === "symlink") {
    const target = element("bdi", {}, shownName(entry.target));
    row.append(element("span", { class: "name" }, nameOf(entry), " → ", target));
    return row;
  }
  // A name that is cut keeps its end, which says what the file is.
  const [, stem = name, ending] = LONG_NAME.exec(name) ?? [];
  const open = button("name", element("bdi", ending ? { class: "stem" } : {}, stem), () =>
    context.visit(entry),
  );
  if (ending) open.append(ending);
  open.id = `entry${entry.number}`;
  const save = button("save", "", () => download(context, entry));
  save.setAttribute("aria-label", `Download ${name}`);
  const amount = entry.type === "file" ? formatSize(entry.size) : counted(entry.files, "file");
  row.append(open, element("span", { class: "muted" }, amount), save);
  return row;
}

/**
 * @param {Context} context
 * @param {Entry} folder
 */
export function listingOf(context, folder) {
  if (folder.children.length === 0)
    return element("div", { class: "preview" }, remark("This folder is empty."));
  const waiting = folder.children
    .map((entry) => ({ entry, name: shownName(entry.name), rank: +(entry.type !== "folder") }))
    .sort((a, b) => a.rank - b.rank || collator.compare(a.name, b.name));
  const list = element("div", { role: "list", class: "rows" });
  const more = button("plain more", "", () => {
    const rows = waiting
      .splice(0, ROWS_AT_ONCE)
      .map(({ entry, name }) => rowOf(context, entry, name));
    while (rows.length > 0) list.append(element("div", {}, ...rows.splice(0, ROWS_IN_GROUP)));
    more.textContent = `Show more (${counted(waiting.length, "other")})`;
    more.hidden = waiting.length === 0;
  });
  more.click();
  return element("div", {}, list, more);
}
