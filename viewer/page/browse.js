// The view of one file or folder of a share, and the way from one to another.

import { shownName } from "../reader/names.js";
import { download } from "./downloads.js";
import { button, element, icon, nameOf, remark } from "./elements.js";
import { counted, formatSize, formatTime } from "./format.js";
import { kindOf } from "./kinds.js";
import { listingOf } from "./listing.js";
import { previewOf } from "./preview.js";

/** @import { Entry } from "../reader/manifest.js" */
/** @import { Share } from "../reader/share.js" */
/** @import { Streams } from "./streams.js" */
/**
 * @typedef {object} Context
 * @property {Share} share
 * @property {() => Promise<Streams | null>} streams
 * @property {(entry: Entry) => void} visit
 */

/**
 * @param {Context} context
 * @param {Entry} entry
 */
function trailTo(context, { parent }) {
  const trail = element("nav", { "aria-label": "Folders above" });
  for (let next = parent; next; next = next.parent) {
    const folder = next;
    trail.prepend(button("", nameOf(folder), () => context.visit(folder)));
  }
  trail.hidden = !parent;
  return trail;
}

/**
 * @param {Context} context
 * @param {Entry} entry
 */
function headOf(context, entry) {
  const isFolder = entry.type === "folder";
  const size = formatSize(entry.size);
  const facts = element(
    "div",
    {},
    element("h1", { tabindex: "-1" }, nameOf(entry)),
    remark(isFolder ? `${counted(entry.files, "file")} · ${size}` : size),
  );

  if (entry.symlinks > 0)
    facts.append(remark(`The zip leaves out ${counted(entry.symlinks, "symbolic link")}.`));
  const label = isFolder ? "Download all as zip" : "Download";
  const save = button("primary download", label, () => download(context, entry));
  return element(
    "header",
    {},
    element("span", { class: "tile" }, icon(kindOf(entry))),
    facts,
    save,
  );
}

/**
 * The address never changes: the browser's history only notes which entry was shown.
 * @param {HTMLElement} main
 * @param {Share} share
 * @param {Context["streams"]} streams
 */
export function browse(main, share, streams) {
  let shown = new AbortController();
  /** @type {Entry | undefined} */
  let current;
  /** @type {Context} */
  const context = {
    share,
    streams,
    visit(entry) {
      history.pushState(entry.number, "");
      show();
      scrollTo(0, 0);
    },
  };

  function show() {
    const entry = share.entries[history.state] ?? share.entries[0];
    shown.abort();
    shown = new AbortController();
    const content =
      entry.type === "folder" ? listingOf(context, entry) : previewOf(context, entry, shown.signal);
    main.replaceChildren(trailTo(context, entry), headOf(context, entry), content);
    document.title = shownName(entry.name);
    if (current) {
      const origin = document.getElementById(`entry${current.number}`);
      (origin ?? main.querySelector("h1"))?.focus({ preventScroll: true });
    }
    current = entry;
  }

  const { expires } = share.link;
  if (expires > 0)
    document
      .querySelector("footer")
      ?.prepend(element("p", {}, `The link works until ${formatTime(expires)}.`));
  addEventListener("popstate", show);
  show();
}
