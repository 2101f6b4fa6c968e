// My friends and invitations, my id, and the networks on which we meet.

import { Failure, get, post } from "../lib/api.js";
import { h, quoted, visible } from "../lib/dom.js";
import { changed, vault } from "../lib/vault.js";
import { button, copyable, field, input } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { clippedName, item, items, section, viewHead } from "../ui/layout.js";
import { menuButton } from "../ui/menu.js";
import { explained, showLive } from "../ui/states.js";
import { toast } from "../ui/toast.js";
import { addFriend } from "./adding.js";
import { invitationRow, invite } from "./invitations.js";
import { networksSection } from "./networks.js";
import { fingerprint } from "./wording.js";

/** @import { Friend, Friends } from "../lib/routes.js" */

/** @param {Friend} friend */
function renameFriend({ name: before, id }) {
  const name = input({ required: true, autofocus: true, value: before });
  return formDialog(
    {
      title: ["Rename ", quoted(before)],
      confirm: "Rename",
      submit: () => post("friends/add", { name: name.value.trim(), id }).then(() => changed()),
    },
    field("Name", name, "What you call them. Only you see it."),
  );
}

/** @param {Friend} friend */
async function removeFriend({ name }) {
  const removed = await formDialog(
    {
      title: ["Remove ", quoted(name), "?"],
      confirm: "Remove",
      danger: true,
      submit: () => post("friends/remove", { name }),
    },
    h(
      "p",
      {},
      "The shares between you end, in both directions. What they have already downloaded stays with them.",
    ),
  );
  if (!removed) return;
  changed();
  if (removed.pending)
    toast(
      [
        "Taking back their shares is not finished yet. ",
        ...explained(new Failure(removed.pending)),
      ],
      { failure: true },
    );
}

/** @param {Friends["friends"][number]} friend */
function friendRow(friend) {
  const name = visible(friend.name);
  const menu = menuButton(`Actions for ${name}`, () => [
    { label: "Rename", icon: "edit", run: () => renameFriend(friend) },
    { label: "Remove", icon: "trash", danger: true, run: () => removeFriend(friend) },
  ]);
  const lead = h("span", { class: "avatar", "aria-hidden": true }, [...name][0].toUpperCase());
  return item({
    lead,
    title: clippedName(friend.name),
    details: [
      ["Fingerprint ", fingerprint(friend.fingerprint)],
      friend.mailbox_gone &&
        "They have removed you, or their read access has changed or ended and they must invite you again.",
    ],
    actions: !vault.readOnly && menu,
  });
}

/** @param {Friends} people */
function sections(people) {
  const { id, friends, invitations } = people;
  return [
    section(
      "Your friends",
      friends.length === 0
        ? "None yet. Invite someone, or add them with their invitation."
        : "Each sees the same fingerprint beside your name. If not, the id is someone else's.",
      friends.length > 0 && items("Friends", friends.map(friendRow)),
    ),
    invitations.length > 0 &&
      section(
        "Invitations",
        "Those that have made no friend yet.",
        items(
          "Invitations",
          invitations.map((one) => invitationRow(one, people)),
        ),
      ),
    section(
      "Your id",
      "Two people who use one network can also add each other's ids. It is no secret.",
      copyable("Your id", id),
    ),
    networksSection(people),
  ];
}

/**
 * @param {unknown} _route
 * @param {AbortSignal} signal
 */
export function friendsView(_route, signal) {
  const body = h("div", { class: "view-body stack narrow" });
  /** @type {Friends | undefined} */
  let people;
  showLive(body, signal, async () => (people = await get("friends", {}, signal)), sections);
  const add = !vault.readOnly && [
    button("Add a friend", () => addFriend(), { icon: "add" }),
    button("Invite a friend", () => invite(people), { icon: "mail", look: "primary" }),
  ];
  return {
    title: "Friends",
    element: h(
      "div",
      { class: "view" },
      viewHead("Friends", "The people you share with.", add),
      body,
    ),
  };
}
