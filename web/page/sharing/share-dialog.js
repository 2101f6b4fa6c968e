// Sharing a file or folder, after saying what that copies and exposes.

import { get, post, refusal } from "../lib/api.js";
import { fill, h, newId, quoted, userText } from "../lib/dom.js";
import { count, size } from "../lib/format.js";
import { href } from "../lib/router.js";
import { field, input, ticked, tiles } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { follow } from "../ui/jobs.js";
import { fewOf, joined } from "../ui/layout.js";
import { attempt, note, problemNote } from "../ui/states.js";
import { Task } from "../ui/tasks.js";
import { ownersTerms } from "./direct.js";
import { showReference } from "./shares.js";
import { copyExposure } from "./wording.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { Friends, Job, Share, SharePlan } from "../lib/routes.js" */
/** @typedef {{content: Content, read: () => object}} Audience */

/**
 * An audience that cannot be shared with yet.
 * @param {string} lack
 * @param {string} remedy
 * @returns {Audience}
 */
function notYet(lack, remedy) {
  return {
    content: note("", [`${lack} `, h("a", { href: href("friends") }, remedy)]),
    read() {
      throw refusal(lack, "A link needs neither friends nor a network.");
    },
  };
}

/**
 * @param {Friends} people
 * @returns {Audience}
 */
function friendsAudience({ friends, networks, has_places }) {
  if (friends.length === 0) return notYet("You have added no friend yet.", "Add a friend");
  if (networks.length === 0 && !has_places)
    return notYet("Sharing with friends needs a network.", "Join a network");
  const boxes = friends.map(() => h("input", { type: "checkbox", checked: friends.length === 1 }));
  return {
    content: [
      h("p", { class: "muted" }, "It shows up in their inbox, and follows your changes."),
      h(
        "fieldset",
        {},
        h("legend", {}, "Share with"),
        h(
          "div",
          { class: "stack tight" },
          friends.map(({ name }, index) => ticked(boxes[index], userText(name))),
        ),
      ),
    ],
    read() {
      const names = friends.filter((_, index) => boxes[index].checked).map(({ name }) => name);
      if (names.length === 0) throw refusal("no friend is chosen", "Tick at least one.");
      return { with: names };
    },
  };
}

/** @returns {Audience} */
function linkAudience() {
  return {
    content: h(
      "p",
      { class: "muted" },
      "Whoever has the link can open it with strew. It stays as it is now, whatever you change later.",
    ),
    read: () => ({}),
  };
}

/**
 * @param {SharePlan} plan
 * @param {Friends} people
 * @returns {Audience}
 */
function publicAudience({ type }, { networks }) {
  if (networks.length === 0) return notYet("Publishing needs a network.", "Join a network");
  const description = h("textarea", { rows: 2, dir: "auto" });
  const tags = input({ placeholder: "e.g. physics, tides" });
  return {
    content: [
      note(
        "warning",
        "Anyone on your network can find and download it, and sees your id beside it. What they save cannot be taken back.",
        type === "dir" &&
          "Search finds it by the names of up to 1,000 files in it too, so those become public.",
        "If it is public already, this replaces that share, with its tags and its reference.",
      ),
      field("Description", description),
      field(
        "Tags",
        tags,
        "Separated by commas. Search looks at the name, the tags and the description.",
      ),
    ],
    read: () => ({
      description: description.value.trim(),
      tags: tags.value
        .split(",")
        .map((tag) => tag.trim())
        .filter(Boolean),
    }),
  };
}

/**
 * @param {SharePlan} plan
 * @param {Friends} people
 */
function directExposure({ files, bytes, direct }, { networks }) {
  return [
    h(
      "p",
      {},
      `No copy is made: strew itself sends the ${count(files, "file")} (${size(bytes)}), encrypted.`,
    ),
    networks.length === 0 &&
      h(
        "p",
        {},
        "A link then names this device, and works only on your local network. To reach further, first ",
        h("a", { href: href("friends") }, "join a network"),
        ".",
      ),
    direct &&
      h(
        "p",
        {},
        "To share without staying online, give an account read access under ",
        h("a", { href: href("accounts") }, "Accounts"),
        ".",
      ),
  ];
}

/**
 * How the files reach the recipients, and what that exposes. With read access there is a choice.
 * @param {SharePlan} plan
 * @param {Friends} people
 */
function delivery(plan, people) {
  const terms = h("div", { class: "stack tight" });
  const name = newId();
  const way = { direct: plan.direct, content: /** @type {Content} */ (terms) };
  /** @param {boolean} direct */
  const choose = (direct) => {
    way.direct = direct;
    fill(
      terms,
      direct && ownersTerms(),
      h(
        "div",
        { class: "stack tight hint" },
        direct ? directExposure(plan, people) : copyExposure(plan),
        leftOut(plan),
      ),
    );
  };
  /** @param {boolean} direct */
  const radio = (direct) =>
    h("input", { type: "radio", name, checked: !direct, onchange: () => choose(direct) });
  choose(plan.direct);
  way.content = h(
    "div",
    { class: "stack exposure" },
    !plan.direct &&
      h(
        "div",
        { class: "stack tight", role: "radiogroup", "aria-label": "How they get it" },
        ticked(radio(false), "As a copy in my accounts, so that I need not be online"),
        ticked(radio(true), "Directly from my computer, with no copy"),
      ),
    terms,
  );
  return way;
}

/** @param {SharePlan} plan */
function leftOut({ left_out }) {
  return left_out.length > 0 && h("div", {}, "Left out:", fewOf(left_out, userText));
}

/**
 * @param {Job} job
 * @param {Task} task
 */
export function showShared(job, task) {
  const share = /** @type {Share} */ (job.result);
  if (share.kind === "friends") {
    task.finish(
      share.pending ? "warning" : "good",
      ["Shared ", quoted(share.name), " with ", ...joined(", ", ...share.with.map(userText))],
      problemNote(share.pending),
    );
    return;
  }
  task.remove();
  showReference(share);
}

/**
 * @param {{path: string, name: string}} item
 * @param {SharePlan} plan
 * @param {Friends} people
 */
async function choose({ path, name }, plan, people) {
  const audiences = {
    friends: friendsAudience(people),
    link: linkAudience(),
    public: publicAudience(plan, people),
  };
  /** @type {Share["kind"]} */
  let kind = people.friends.length > 0 && people.networks.length > 0 ? "friends" : "link";
  const details = h("div", { class: "stack" }, audiences[kind].content);
  /** @type {{value: Share["kind"], label: string, icon: "friends" | "link" | "globe"}[]} */
  const kinds = [
    { value: "friends", label: "Friends", icon: "friends" },
    { value: "link", label: "Link", icon: "link" },
    { value: "public", label: "Public", icon: "globe" },
  ];
  const way = delivery(plan, people);
  const job = await formDialog(
    {
      title: ["Share ", quoted(name)],
      confirm: "Share",
      submit: () =>
        post("shares/create", {
          path,
          kind,
          direct: way.direct,
          ...audiences[kind].read(),
        }),
    },
    tiles("Who can open it", kinds, kind, (value) =>
      fill(details, audiences[(kind = value)].content),
    ),
    details,
    way.content,
  );
  if (job) follow(job, showShared);
}

/** @param {{path: string, name: string}} item */
export function shareDialog(item) {
  return attempt(async () => {
    const task = new Task(["Looking at ", quoted(item.name)]);
    const [plan, people] = await Promise.all([
      post("shares/plan", { path: item.path }),
      get("friends"),
    ]).finally(() => task.remove());
    await choose(item, plan, people);
  });
}
