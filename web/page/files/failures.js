// Work on several paths, of which some may fail.

import { Failure, isFault } from "../lib/api.js";
import { h, quoted, userText } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { nameOf } from "../lib/paths.js";
import { changed } from "../lib/vault.js";
import { fewOf } from "../ui/layout.js";
import { explained } from "../ui/states.js";
import { Task } from "../ui/tasks.js";

/** @import { PathProblem } from "../lib/routes.js" */

/** @param {{path: string, error: unknown}[]} failures */
export function failureList(failures) {
  return fewOf(
    failures,
    ({ path, error }) => [
      h("strong", {}, userText(nameOf(path))),
      h("div", { class: "hint" }, explained(error)),
    ],
    20,
  );
}

/**
 * One path by its name, or several by their number.
 * @param {string[]} paths
 */
export function named(paths) {
  return paths.length === 1 ? quoted(nameOf(paths[0])) : count(paths.length, "item");
}

/**
 * Does `step` for each group of paths, with progress. The panel names those that fail.
 * @param {{doing: string, done: string}} words Such as "Moving" and "moved".
 * @param {string[][]} groups
 * @param {(paths: string[]) => Promise<PathProblem[] | void>} step
 * @returns {Promise<string[]>} The paths for which it worked.
 */
export async function forEach({ doing, done }, groups, step) {
  const task = new Task([`${doing} `, named(groups.flat())]);
  /** @type {{path: string, error: unknown}[]} */
  const failures = [];
  /** @type {string[]} */
  const worked = [];
  let stopped = false;
  if (groups.length > 1) task.offerStop(() => (stopped = true));
  for (const [index, paths] of groups.entries()) {
    if (stopped) break;
    try {
      const problems = (await step(paths)) ?? [];
      for (const problem of problems)
        failures.push({ path: problem.path, error: new Failure(problem) });
      worked.push(...paths.filter((path) => !problems.some((problem) => problem.path === path)));
    } catch (error) {
      // After these, the rest would fail in the same way.
      stopped = isFault(error, "gone", "login", "denied", "unreachable");
      for (const path of stopped ? groups.slice(index).flat() : paths)
        failures.push({ path, error });
    }
    task.progress((index + 1) / groups.length, "");
  }
  if (failures.length === 0) task.remove();
  else
    task.finish(
      "danger",
      `${count(failures.length, "item")} could not be ${done}`,
      failureList(failures),
    );
  changed();
  return worked;
}
