// What the recipient is told when something fails.

import { Fault } from "../reader/fault.js";
import { button, element, icon, remark } from "./elements.js";
import { formatSize } from "./format.js";
import { MOST_IN_MEMORY } from "./memory.js";

/** @import { FaultKind } from "../reader/fault.js" */

const WITH_STREW = "The program strew can fetch it from the same address.";

/** @type {Record<FaultKind, [title: string, advice: string]>} */
const MESSAGES = {
  cut: [
    "This address is not complete",
    "Part of it was cut off or changed on the way. Copy the whole link again, up to its last letter.",
  ],
  password: ["That password is wrong", "Check it, or ask the sender."],
  expired: ["This link has expired", "Ask the sender for a new one."],
  withdrawn: [
    "This share has been withdrawn",
    "Its files are no longer offered. Ask the sender for a new link.",
  ],
  doubtful: [
    "This share seems to have been withdrawn",
    "One of its storage providers no longer has it, and another cannot be asked. Try again later, or ask the sender.",
  ],
  emptied: ["This share is empty", "The sender has deleted or moved what was shared."],
  damaged: [
    "The stored data is damaged",
    "What arrived is not what was shared, and no good copy could be read. Ask the sender to share it again.",
  ],
  refused: [
    "This share is not safe to open",
    "It breaks the rules that strew's shares follow. Ask the sender to share it again.",
  ],
  down: [
    "The storage provider does not answer",
    "It may be down, or you may be offline. Try again in a while.",
  ],
  newer: [
    "This link is in a newer format",
    "This page is too old to read it. Ask the sender for a link with a newer viewer, or use the newest strew.",
  ],
  foreign: ["A browser cannot read this share", WITH_STREW],
  insecure: [
    "This page needs https",
    "Browsers decrypt only on a secure connection. Try the address with https:// at its start, or ask the sender.",
  ],
  large: [
    "This is too large for this window",
    `Here a file has to fit into memory, up to ${formatSize(MOST_IN_MEMORY)}. For more, open the link in an ordinary window of Chrome, Edge or Firefox, on a computer or on Android. ${WITH_STREW}`,
  ],
  deep: [
    "This folder does not fit into a zip",
    "Its paths are too long. Download the folders in it.",
  ],
  interrupted: [
    "The browser stopped the transfer",
    "Anything that it has saved is cut short, even if it says otherwise. Try again, and keep this page open.",
  ],
  unplayable: [
    "This browser cannot show this file",
    "Download it, and open it with another program.",
  ],
};

/** @type {(FaultKind | "unexpected")[]} */
const WORTH_ANOTHER_TRY = ["doubtful", "damaged", "down", "interrupted", "unexpected"];

/** @param {unknown} error */
export function wordsFor(error) {
  if (!(error instanceof Fault)) return ["Something went wrong in the browser", String(error)];
  const [title, advice] = MESSAGES[error.kind];
  return [title, error.message ? `${advice} (Refused because ${error.message}.)` : advice];
}

/**
 * @param {unknown} error
 * @param {"h1" | "h2"} level
 * @param {() => void} retry
 */
export function failureView(error, level, retry) {
  const [title, advice] = wordsFor(error);
  const view = element("div", { class: "notice", role: "alert" }, icon("warning"));
  view.append(element(level, {}, title), remark(advice));
  if (WORTH_ANOTHER_TRY.includes(error instanceof Fault ? error.kind : "unexpected"))
    view.append(button("plain", "Try again", retry));
  return view;
}
