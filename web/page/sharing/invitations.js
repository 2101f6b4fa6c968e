// The invitations that I make.

import { get, post } from "../lib/api.js";
import { fill, h, quoted, visible } from "../lib/dom.js";
import { moment } from "../lib/format.js";
import { changed, vault } from "../lib/vault.js";
import { button, copyable, field, input } from "../ui/controls.js";
import { formDialog, infoDialog } from "../ui/dialog.js";
import { icon } from "../ui/icons.js";
import { clippedName, item } from "../ui/layout.js";
import { menuButton } from "../ui/menu.js";
import { qrCode } from "../ui/qr.js";
import { keepFresh, note } from "../ui/states.js";
import { addFriend } from "./adding.js";
import { AGES, fingerprint } from "./wording.js";

/** @import { Friends, Invitation } from "../lib/routes.js" */
/** @import { Action } from "../ui/menu.js" */

const USUAL_LIFE = "7d";

/**
 * What has become of an invitation, unless it is still open.
 * @param {Invitation} shown
 * @param {Friends} people
 * @param {Set<string>} known The ids of those who were friends when it was shown.
 */
function outcome({ name, invitation }, { friends, invitations }, known) {
  const now = invitations.find((one) => one.invitation === invitation);
  if (now?.state === "open") return null;
  if (now) return note("warning", `${standing(now)}.`);
  const friend = friends.find((one) => one.name === name && !known.has(one.id));
  if (!friend) return note("warning", "This invitation works no more.");
  return note(
    "good",
    [quoted(name), " has accepted, and is your friend now."],
    ["They should see the same fingerprint: ", fingerprint(friend.fingerprint)],
  );
}

/**
 * @param {Invitation} shown
 * @param {Friends} [people] As they were while it was open.
 */
function showInvitation(shown, people) {
  const { name, invitation, expires, needs_reply } = shown;
  const known = new Set(people?.friends.map(({ id }) => id));
  const body = h(
    "div",
    { class: "stack", "aria-live": "polite" },
    h(
      "p",
      {},
      `Send it to them alone. It works once, for whoever uses it first, until ${moment(expires)}.`,
      needs_reply && " It names no network, so they must send you their reply.",
    ),
    copyable("Invitation", invitation),
    qrCode("The invitation as a QR code", invitation),
  );
  const watch = new AbortController();
  infoDialog({ title: ["Invitation for ", quoted(name)] }, body).closed.then(() => watch.abort());
  keepFresh(async () => {
    // The next change asks again.
    const now = await get("friends", {}, watch.signal).catch(() => undefined);
    const news = now && outcome(shown, now, known);
    if (news) fill(body, news);
  }, watch.signal);
}

/** @param {Friends} [people] */
export async function invite(people) {
  const name = input({ required: true, autofocus: true });
  const life = h(
    "select",
    {},
    Object.entries(AGES).map(([value, label]) =>
      h("option", { value, selected: value === USUAL_LIFE }, label),
    ),
  );
  const made = await formDialog(
    {
      title: "Invite a friend",
      confirm: "Invite",
      submit: () => post("invitations/create", { name: name.value.trim(), expires: life.value }),
    },
    field(
      "Name",
      name,
      "What you will call them. An earlier invitation for this name stops working.",
    ),
    field("Works for", life),
    people?.networks.length === 0 &&
      !people.has_places &&
      note(
        "warning",
        "They could not learn of what you share with them. First join a network, over which shares go directly, or give an account read access. Either is enough.",
      ),
  );
  if (!made) return;
  changed();
  showInvitation(made, people);
}

/** @param {Invitation} invitation */
function withdraw({ name }) {
  return formDialog(
    {
      title: ["Withdraw the invitation for ", quoted(name), "?"],
      confirm: "Withdraw",
      danger: true,
      submit: () => post("invitations/withdraw", { name }).then(() => changed()),
    },
    h("p", {}, "Nobody can become your friend with it any more."),
  );
}

/** @param {Invitation} invitation */
function confirmAnswer({ name: invited, id, fingerprint: digits = "" }) {
  const name = input({ required: true, value: invited });
  return formDialog(
    {
      title: ["Is this ", quoted(invited), "?"],
      confirm: "Add",
      submit: () => post("friends/add", { name: name.value.trim(), id }).then(() => changed()),
    },
    h(
      "p",
      {},
      "The answer was found after the invitation had expired, or while another friend had the name. ",
      "Add its author only if whoever you invited sees the fingerprint ",
      fingerprint(digits),
      ".",
    ),
    field("Name", name),
  );
}

/** @param {Invitation} invitation */
function standing({ state, expires, needs_reply }) {
  if (state === "held") return "Has an answer for you to confirm";
  if (state === "expired") return `Expired on ${moment(expires)}`;
  return `Waits for their ${needs_reply ? "reply" : "answer"} until ${moment(expires)}`;
}

/**
 * @param {Invitation} invitation
 * @param {Friends} people
 */
export function invitationRow(invitation, people) {
  const { name, state } = invitation;
  /** @type {Action[]} */
  const actions = [];
  if (state === "open")
    actions.push({ label: "Show", icon: "eye", run: () => showInvitation(invitation, people) });
  if (state !== "held")
    actions.push({ label: "Enter their reply", icon: "mail", run: () => addFriend(name) });
  actions.push({ label: "Withdraw", icon: "trash", danger: true, run: () => withdraw(invitation) });
  const menu = menuButton(`Actions for the invitation of ${visible(name)}`, () => actions);
  return item({
    lead: h("span", { class: "avatar" }, icon("mail")),
    title: clippedName(name),
    details: [standing(invitation)],
    actions: !vault.readOnly && [
      state === "held" && button("Confirm", () => confirmAnswer(invitation)),
      menu,
    ],
  });
}
