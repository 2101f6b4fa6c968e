// What a search shows of a public share, and blocking its publisher.

import { kindIcon } from "../files/kinds.js";
import { Preview } from "../files/preview.js";
import { get, post } from "../lib/api.js";
import { h, userText } from "../lib/dom.js";
import { size } from "../lib/format.js";
import { nameOf } from "../lib/paths.js";
import { vault } from "../lib/vault.js";
import { badge, button, when } from "../ui/controls.js";
import { icon } from "../ui/icons.js";
import { clippedName, fewOf, item, items, joined, section } from "../ui/layout.js";
import { menuButton } from "../ui/menu.js";
import { attempt } from "../ui/states.js";
import { openShare, shareButtons } from "./received.js";
import { extent, fingerprint } from "./wording.js";

/** @import { Hit, Publisher } from "../lib/routes.js" */

/**
 * @param {"publishers/block" | "publishers/unblock"} route
 * @param {Publisher} publisher
 * @param {() => unknown} then
 */
function change(route, publisher, then) {
  return attempt(async () => {
    await post(route, { publisher: publisher.fingerprint });
    then();
  });
}

/**
 * A file in a found folder, which opens by itself.
 * @param {string} ref
 * @param {Hit["matches"][number]} file
 */
function matchedFile(ref, file) {
  const onclick = () =>
    attempt(async () => {
      const top = await openShare(ref);
      if (top) new Preview().show({ ...top, ...file, name: nameOf(file.path), type: "file" });
    });
  return [
    h("button", { type: "button", class: "matched-file", onclick }, userText(file.path.slice(1))),
    ` · ${size(file.size)}`,
  ];
}

/** @param {Hit} hit */
function byline(hit) {
  if (hit.own) return "by you";
  return hit.friend
    ? ["by your friend ", userText(hit.friend)]
    : ["by ", fingerprint(hit.fingerprint)];
}

/**
 * @param {Hit} hit
 * @param {() => unknown} onBlocked
 */
export function hitRow(hit, onBlocked) {
  /** @type {import("../ui/menu.js").Action} */
  const block = {
    label: "Block this publisher",
    icon: "close",
    run: () => change("publishers/block", hit, onBlocked),
  };
  return item({
    lead: kindIcon(hit),
    title: [
      clippedName(hit.name),
      typeof hit.likeness_percent === "number" &&
        badge(hit.looks_alike ? "Looks alike" : `${hit.likeness_percent}% alike`),
    ],
    details: [
      hit.description && userText(hit.description),
      hit.tags.length > 0 && ["Tags: ", ...joined(", ", ...hit.tags.map(userText))],
      hit.matches.length > 0 && fewOf(hit.matches, (file) => matchedFile(hit.ref, file)),
      joined(" · ", extent(hit), when(hit.created), byline(hit)),
    ],
    actions: [
      ...shareButtons(hit.ref, "search"),
      !hit.own && !vault.readOnly && menuButton("More", () => [block]),
    ],
  });
}

/**
 * Nothing if there are none.
 * @param {AbortSignal} signal
 * @param {() => unknown} onUnblocked
 */
export async function blockedPublishers(signal, onUnblocked) {
  const { blocked } = await get("publishers", {}, signal);
  const rows = blocked.map((publisher) =>
    item({
      lead: icon("close"),
      title: fingerprint(publisher.fingerprint),
      details: [publisher.friend && ["Your friend ", userText(publisher.friend)]],
      actions:
        !vault.readOnly &&
        button("Unblock", () => change("publishers/unblock", publisher, onUnblocked)),
    }),
  );
  const about = "Searches on all your devices leave them out.";
  return rows.length > 0 && section("Blocked publishers", about, items("Blocked", rows));
}
