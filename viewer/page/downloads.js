// The panel of downloads, each with its progress and its outcome.

import { savedName } from "../reader/names.js";
import { zipOf } from "../reader/zip.js";
import { button, element, nameOf, remark } from "./elements.js";
import { wordsFor } from "./messages.js";
import { meter } from "./meter.js";
import { save } from "./save.js";

/** @import { Entry } from "../reader/manifest.js" */
/** @import { Reading } from "../reader/share.js" */
/** @import { Context } from "./browse.js" */

const panel = /** @type {HTMLElement} */ (document.querySelector("#downloads"));
/** @type {Set<AbortController>} */
const running = new Set();

/** @param {BeforeUnloadEvent} event */
function askBeforeLeaving(event) {
  if (running.size > 0) event.preventDefault();
}

addEventListener("beforeunload", askBeforeLeaving);
addEventListener("pagehide", () => running.forEach((download) => download.abort()));

/**
 * @param {Context} context
 * @param {Entry} entry
 */
function contentOf({ share }, entry) {
  const name = savedName(entry.name);
  if (entry.type === "folder") return { name: `${name}.zip`, ...zipOf(share, entry) };
  const read = (/** @type {Reading} */ reading) => share.read(entry, 0, entry.size, reading);
  return { name, size: entry.size, read };
}

/**
 * Saves a file, or a folder as a zip.
 * @param {Context} context
 * @param {Entry} entry
 */
export async function download(context, entry) {
  const cancel = new AbortController();
  const title = element("strong", {}, nameOf(entry), entry.type === "folder" ? ".zip" : "");
  const action = button("plain", "Cancel", () => cancel.abort());
  const outcome = element("div", { role: "status" });
  const item = element("li", {}, title, action, outcome);
  panel.querySelector(".done")?.remove();
  panel.prepend(item);
  running.add(cancel);
  try {
    const { name, size, read } = contentOf(context, entry);
    const { view, follow, onOutage } = meter(size);
    item.append(view);
    const followed = (/** @type {AbortSignal} */ signal) => follow(read({ signal, onOutage }));
    await save({ name, size, read: followed }, await context.streams(), cancel.signal);
    item.className = "done";
    outcome.append(remark("Downloaded. Your browser has it among its downloads."));
  } catch (error) {
    if (error instanceof DOMException && error.name === "AbortError") {
      outcome.append(remark("Cancelled."));
    } else {
      const [cause, advice] = wordsFor(error);
      item.className = "failed";
      outcome.append(element("p", {}, `The download failed. ${cause}.`), remark(advice));
    }
  }
  running.delete(cancel);
  item.querySelector(".meter")?.remove();
  action.textContent = "Dismiss";
  action.onclick = () => item.remove();
}
