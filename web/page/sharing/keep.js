// Keeping someone else's share, or parts of it, in the vault.

import { folderPicker } from "../files/edit.js";
import { failureList, named } from "../files/failures.js";
import { Failure, isFault, post } from "../lib/api.js";
import { h, quoted, userText } from "../lib/dom.js";
import { count, size } from "../lib/format.js";
import { batches, checkedName, join, nameOf, parentOf } from "../lib/paths.js";
import { go, href } from "../lib/router.js";
import { button, field, input } from "../ui/controls.js";
import { ask, formDialog } from "../ui/dialog.js";
import { follow } from "../ui/jobs.js";
import { fewOf } from "../ui/layout.js";
import { attempt } from "../ui/states.js";

/** @import { Job, Kept } from "../lib/routes.js" */
/** @import { Task } from "../ui/tasks.js" */
/** @typedef {Pick<import("../files/listing.js").Item, "path" | "name" | "type" | "share">} Part */

/**
 * @param {Job} job
 * @param {Task} task
 */
export function showKept(job, task) {
  const { path, files, symlinks, bytes, unchanged, problems } = /** @type {Kept} */ (job.result);
  const show = () => {
    task.remove();
    go(href("files", path));
  };
  const failures = problems.map((one) => ({ path: one.path, error: new Failure(one) }));
  const place = quoted(nameOf(path) || "Files");
  task.finish(
    failures.length > 0 ? "warning" : "good",
    failures.length > 0
      ? [`${count(failures.length, "item")} could not be kept at `, place]
      : ["Kept in your vault at ", place],
    h(
      "p",
      { class: "hint" },
      `Added ${count(files + symlinks, "file")} (${size(bytes)})`,
      unchanged > 0 && `; ${unchanged.toLocaleString("en")} already there`,
      ".",
    ),
    failures.length > 0 && failureList(failures),
    h("div", {}, button("Show", show)),
  );
}

/** @param {object} request The parameters of the route. */
async function start(request) {
  follow(await post("keep", request), showKept, (error, task) => {
    const again = () => attempt(() => start(request).then(() => task.remove()));
    const stopped = isFault(error, "stopped");
    return [
      stopped && h("p", { class: "hint" }, "The files that had arrived are kept."),
      h("div", {}, button(stopped ? "Go on" : "Try again", again, { icon: "refresh" })),
    ];
  });
}

/**
 * Asks what to do if any of these paths is taken.
 * @param {string[]} targets
 * @returns {Promise<"add" | "replace" | undefined>}
 */
async function settleTaken(targets) {
  const taken = [];
  for (const paths of batches(targets)) taken.push(...(await post("existing", { paths })).existing);
  if (taken.length === 0) return "add";
  return ask(
    taken.length === 1 ? "That name is taken there" : "Some names are taken there",
    [
      { answer: "add", label: "Add what is missing", look: "primary" },
      { answer: "replace", label: "Replace" },
    ],
    fewOf(taken, ({ name }) => userText(name)),
    h(
      "p",
      { class: "muted" },
      "Folders are merged. Your files that differ from the share's are left alone, unless you replace them; they then stay in the history.",
    ),
  );
}

/** @param {Part[]} parts Members of one folder of a share, or the share itself. */
export async function keep(parts) {
  const [{ share, path, name: given }] = parts;
  const one = parts.length === 1;
  const picker = folderPicker("/", new Set());
  const name = input({ required: true });
  name.value = given.replace(/\0../g, "\uFFFD");
  const unchanged = name.value;
  const submit = async () => {
    const names = one
      ? [name.value === unchanged ? given : checkedName(name.value)]
      : parts.map((part) => part.name);
    const targets = names.map((each) => join(picker.path, each));
    const answer = await settleTaken(targets);
    const what = one ? { path, to: targets[0] } : { path: parentOf(path), names, to: picker.path };
    return answer && { share, ...what, replace: answer === "replace" };
  };
  const subject = one ? quoted(given) : named(parts.map((part) => part.path));
  const request = await formDialog(
    { title: ["Keep ", subject, " in your vault"], confirm: "Keep here", prepares: true, submit },
    picker.element,
    one && field("Name", name),
    h(
      "p",
      { class: "hint" },
      "The copy is yours. It stays as it is now, even if the share changes or ends.",
    ),
  );
  if (request) await attempt(() => start(request));
  return Boolean(request);
}
