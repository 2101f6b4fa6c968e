// Adding a friend by what they sent: an invitation, a reply or an id.

import { Failure, post } from "../lib/api.js";
import { h, quoted, userText } from "../lib/dom.js";
import { changed } from "../lib/vault.js";
import { copyable, field, input } from "../ui/controls.js";
import { formDialog, infoDialog } from "../ui/dialog.js";
import { fewOf, joined } from "../ui/layout.js";
import { qrCode } from "../ui/qr.js";
import { explained, note } from "../ui/states.js";
import { toast } from "../ui/toast.js";
import { fingerprint } from "./wording.js";

/** @import { Added, InvitationPlan } from "../lib/routes.js" */

/** @param {string} digits */
function comparison(digits) {
  return h("p", {}, "You should both see the fingerprint ", fingerprint(digits), ".");
}

/** @param {InvitationPlan} plan */
function networksNote({ networks, networks_to_join: fresh, joining_terms: terms }) {
  if (networks.length === 0)
    return h("p", {}, "It names no network, so you get a reply to send back yourself.");
  if (fresh.length === 0)
    return h("p", {}, "It joins no new network. Your answer goes over one that you use already.");
  return h(
    "div",
    { class: "stack tight" },
    h("p", {}, "Accepting joins these networks, on all your devices:"),
    fewOf(fresh, userText, fresh.length),
    h("p", { class: "hint" }, "Their nodes learn your IP address, and what you search for."),
    terms.length > 0 && note("warning", ...terms),
  );
}

/**
 * Says what accepting does, before anybody is contacted.
 * @param {string} name
 * @param {string} id The invitation.
 * @param {InvitationPlan} plan
 */
function accept(name, id, plan) {
  const addresses = plan.places.filter((place) => place !== "folder");
  return formDialog(
    {
      title: ["Accept the invitation of ", quoted(name), "?"],
      confirm: "Accept",
      submit: () => post("friends/add", { name, id }),
    },
    networksNote(plan),
    addresses.length > 0 &&
      h(
        "p",
        {},
        "strew will look for their shares at ",
        joined(", ", ...addresses.map(userText)),
        ".",
      ),
    comparison(plan.fingerprint),
  );
}

/**
 * @param {Added} added
 * @param {string} reply
 */
function showReply({ name, fingerprint: digits, problem }, reply) {
  infoDialog(
    { title: ["Send this reply to ", quoted(name)] },
    problem && note("warning", ["Your answer was not sent. ", ...explained(new Failure(problem))]),
    h("p", {}, "They add you with it, and then you are friends."),
    copyable("Reply", reply),
    qrCode("The reply as a QR code", reply),
    comparison(digits),
  );
}

/**
 * @param {Added} added
 * @param {string} kind
 */
function tell(added, kind) {
  const { name, former_name: former, reply } = added;
  if (reply) showReply(added, reply);
  else if (former === name) toast([quoted(name), " is your friend already."]);
  else if (former !== undefined)
    toast(["That id is your friend ", quoted(former), ", who is now called ", quoted(name), "."]);
  else if (kind === "id") toast(["Added ", quoted(name), ". They need to add your id too."]);
  else toast(["Added ", quoted(name), kind === "reply" ? "." : ", and sent them your answer."]);
}

/** @param {string} [invited] The name of someone whose reply is expected. */
export async function addFriend(invited) {
  const name = input({ required: true, autofocus: !invited, value: invited });
  const text = input({
    required: true,
    autofocus: Boolean(invited),
    class: "mono",
    placeholder: invited ? "strew-reply-…" : "strew-invite-…",
  });
  const submit = async () => {
    const given = { name: name.value.trim(), id: text.value };
    const plan = await post("friends/plan", { id: given.id });
    const added = plan.kind === "invitation" ? undefined : await post("friends/add", given);
    return { ...given, plan, added };
  };
  const first = await formDialog(
    { title: "Add a friend", confirm: "Add", submit },
    field("Name", name, "What you call them. Only you see it."),
    field(
      "Their invitation, reply or id",
      text,
      "Whoever made it gets what you share, so take it from them in a way that you trust.",
    ),
  );
  if (!first) return;
  const { plan } = first;
  const added = plan.kind === "invitation" ? await accept(first.name, first.id, plan) : first.added;
  if (!added) return;
  changed();
  tell(added, plan.kind);
}
