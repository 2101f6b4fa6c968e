// What friends share with me, and opening a link that someone sent.

import { kindIcon } from "../files/kinds.js";
import { get, isFault } from "../lib/api.js";
import { h, userText } from "../lib/dom.js";
import { button, field, input, when } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { clippedName, item, items, joined, viewHead } from "../ui/layout.js";
import { emptyState, problemNote, showLive } from "../ui/states.js";
import { directBadge } from "./direct.js";
import { openShare, shareButtons, showShare } from "./received.js";
import { extent, toFriends } from "./wording.js";

/** @import { Friends, Reads, Received } from "../lib/routes.js" */

const POLL_MS = 5000;

async function openLink() {
  const link = input({
    required: true,
    autofocus: true,
    class: "mono",
    placeholder: "strew-link-… or https://…",
  });
  const top = await formDialog(
    {
      title: "Open a link",
      confirm: "Open",
      prepares: true,
      submit: () => openShare(link.value.trim()),
    },
    field(
      "Link",
      link,
      "The owner's accounts learn your IP address. If the share is on the owner's own computer, you are asked first.",
    ),
  );
  if (top) showShare(top, "inbox");
}

/** @param {Received} share */
function row(share) {
  return item({
    lead: kindIcon(share),
    title: [clippedName(share.name), directBadge(share)],
    details: [
      joined(" · ", ["From ", userText(share.from)], extent(share), when(share.created)),
      share.direct && "Opens only while they are online.",
    ],
    actions: shareButtons(share.ref, "inbox"),
  });
}

/** @param {Friends} people */
function empty({ friends, networks }) {
  if (friends.length === 0)
    return emptyState(
      "inbox",
      "Your inbox is empty",
      "Add a friend, and what they share with you shows up here.",
      toFriends("Add a friend"),
    );
  if (networks.length === 0 && !friends.some((friend) => friend.has_places))
    return emptyState(
      "inbox",
      "Your inbox needs a network",
      "Friends' shares reach you through a network that you both have joined.",
      toFriends("Join a network"),
    );
  return emptyState(
    "inbox",
    "Your inbox is empty",
    "A friend's share shows up here once you have added each other.",
  );
}

/**
 * @param {unknown} _route
 * @param {AbortSignal} signal
 */
export function inboxView(_route, signal) {
  const body = h("div", { class: "view-body stack narrow" });
  const load = async () => {
    const people = await get("friends", {}, signal);
    /** @type {Reads["inbox"]} */
    const inbox = await get("inbox", {}, signal).catch((error) => {
      if (isFault(error, "conflict") && people.networks.length === 0)
        return { shares: [], problem: null };
      throw error;
    });
    return { people, ...inbox };
  };
  const again = showLive(body, signal, load, ({ people, shares, problem }) => [
    problemNote(problem),
    shares.length > 0 ? items("Shared with me", shares.map(row)) : empty(people),
  ]);
  const timer = setInterval(() => document.hidden || again(), POLL_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  const head = viewHead(
    "Inbox",
    "What friends share with you.",
    button("Open a link", openLink, { icon: "link" }),
  );
  return { title: "Inbox", element: h("div", { class: "view" }, head, body) };
}
