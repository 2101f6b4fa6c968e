// Hands files to the browser's downloads: one as it is, and a folder or several as a zip archive.

import { mediaUrl, probe, readStart, refusal } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { parentOf } from "../lib/paths.js";
import { attempt } from "../ui/states.js";

/** @typedef {Pick<import("./listing.js").Item, "path" | "name" | "type" | "size" | "share" | "version">} Wanted */

// The server takes a request's head up to 256 KiB.
const LONGEST_ADDRESS = 200_000;

/** @param {Wanted[]} items */
function addressOf(items) {
  const [{ path, type, share, version }] = items;
  if (items.length > 1)
    return mediaUrl("zip", { path: parentOf(path), share, name: items.map(({ name }) => name) });
  return type === "dir"
    ? mediaUrl("zip", { path, share })
    : mediaUrl("file", { path, share, version, download: 1 });
}

/** @param {Wanted[]} items Members of one folder. */
export function download(items) {
  return attempt(async () => {
    const url = addressOf(items);
    if (url.length > LONGEST_ADDRESS)
      throw refusal(
        "these are too many to download at once",
        "Download their folder, or select fewer.",
      );
    // A download that fails tells the user nothing of why, so find that out first.
    const [{ path, type, size, share, version }] = items;
    if (items.length === 1 && type === "file" && size > 0)
      await readStart({ path, share, version }, 1);
    else await probe(url);
    h("a", { href: url, download: true }).click();
  });
}
