// Someone else's share: opening it, and looking through it.

import { post } from "../lib/api.js";
import { go, href } from "../lib/router.js";
import { Browser } from "../files/browser.js";
import { download } from "../files/download.js";
import { listFolder } from "../files/listing.js";
import { Preview } from "../files/preview.js";
import { button, iconButton } from "../ui/controls.js";
import { attempt, emptyState } from "../ui/states.js";
import { Task } from "../ui/tasks.js";

/** @import { Item } from "../files/listing.js" */

/**
 * @param {string} ref
 * @returns {Promise<Item>} The shared file or folder itself.
 */
export async function openShare(ref) {
  return { ...(await post("open", { ref })), path: "/", time: 0 };
}

/**
 * @param {Item} top
 * @param {"inbox" | "search"} section Where the user came from.
 */
export function showShare(top, section) {
  if (top.type === "dir") go(href(section, "/", { share: top.share, name: top.name }));
  else new Preview().show(top);
}

/**
 * The buttons that open and download a share.
 * @param {string} ref
 * @param {"inbox" | "search"} section
 */
export function shareButtons(ref, section) {
  /** @param {(top: Item) => unknown} use */
  const opened = (use) => async () => {
    const task = new Task("Opening the share");
    await attempt(async () => use(await openShare(ref)));
    task.remove();
  };
  return [
    button(
      "Open",
      opened((top) => showShare(top, section)),
    ),
    iconButton(
      "download",
      "Download",
      opened((top) => download([top])),
    ),
  ];
}

/**
 * @param {import("../lib/router.js").Route} route
 * @param {AbortSignal} signal
 */
export function receivedView(route, signal) {
  const {
    path,
    section,
    query: { share, name = "Share" },
  } = route;
  const everything = () => download([{ path, name, type: "dir", size: 0, share }]);
  return new Browser(route, signal, {
    top: name,
    above: { name: section === "search" ? "Search" : "Inbox", href: href(section) },
    load: () => listFolder(path, share, signal),
    actions: (items) => [{ label: "Download", icon: "download", run: () => download(items) }],
    empty: () => emptyState("folder", "This folder is empty", ""),
    tools: button("Download all", everything, { icon: "download", look: "shrinks" }),
  });
}
