// Follows work that runs in the server, which goes on when the page is closed.

import { Failure, get, isFault, post } from "../lib/api.js";
import { h, pause, quoted } from "../lib/dom.js";
import { size } from "../lib/format.js";
import { changed, refreshStatus, vault } from "../lib/vault.js";
import { attempt, explained } from "./states.js";
import { Task } from "./tasks.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { Job } from "../lib/routes.js" */

const SLOWEST_POLL_MS = 700;

/** @type {Record<string, string | undefined>} */
const DOING = {
  "accounts/add": "Adding the account ",
  "accounts/replace": "Replacing the account ",
  "accounts/remove": "Removing the account ",
  "accounts/set": "Changing the account ",
  parity: "Changing the protection",
  check: "Checking the vault",
  repair: "Repairing the vault",
  "shares/create": "Sharing ",
  "shares/copy": "Making a copy of ",
  keep: "Keeping a share at ",
};

/** The ids of the jobs that this page has followed. */
const followed = new Set();
/** Those of others, seen once. A poll may tell of a job before the request that started it does. */
const noticed = new Set();

/** @param {Job} job */
function isOver(job) {
  return job.state !== "queued" && job.state !== "running";
}

/** @param {Job} job */
function titleOf(job) {
  const doing = DOING[job.kind] ?? "Working";
  return [doing, doing.endsWith(" ") && quoted(job.subject)];
}

/**
 * Waits until a job is done, and throws if it ends otherwise.
 * @param {Job} job
 * @param {(job: Job) => void} [onProgress]
 */
export async function outcomeOf(job, onProgress) {
  followed.add(job.id);
  let rest = 50;
  while (!isOver(job)) {
    onProgress?.(job);
    await pause(rest);
    rest = Math.min(2 * rest, SLOWEST_POLL_MS);
    // A break in the connection does not end the job.
    job = await get("job", { id: job.id }).catch((error) =>
      isFault(error, "gone") ? job : Promise.reject(error),
    );
  }
  if (job.state === "done") return job;
  throw new Failure(job.problem ?? { fault: "stopped", error: "it was stopped", next_step: "" });
}

/**
 * Shows a job in the panel until it ends. A failure is shown there too.
 * @param {Job} job
 * @param {(job: Job, task: Task) => unknown} onDone Finishes or removes the task.
 * @param {(error: unknown, task: Task) => Content} [remedy] What to offer if it fails or is stopped.
 */
export async function follow(job, onDone, remedy) {
  const task = new Task(titleOf(job));
  const stop = () => attempt(() => post("jobs/cancel", { id: job.id }));
  try {
    const done = await outcomeOf(job, ({ state, done_bytes, total_bytes, can_cancel }) => {
      task.offerStop(can_cancel ? stop : undefined);
      if (state === "queued") task.progress(undefined, "Waiting for other work to end");
      else if (total_bytes)
        task.progress(done_bytes / total_bytes, `${size(done_bytes)} of ${size(total_bytes)}`);
      else task.progress(undefined, done_bytes > 0 && `${size(done_bytes)} so far`);
    });
    onDone(done, task);
  } catch (error) {
    if (isFault(error, "stopped"))
      task.finish("warning", [...titleOf(job), " was stopped"], remedy?.(error, task));
    else if (isFault(error, "login"))
      task.finish(
        "warning",
        [...titleOf(job), " may not have finished"],
        "The session ended. If strew was stopped, start this again.",
      );
    else
      task.finish(
        "danger",
        [...titleOf(job), " failed"],
        h("p", {}, explained(error)),
        remedy?.(error, task),
      );
  }
  changed();
  // The accounts' view shows why a status fails.
  await refreshStatus().catch(() => undefined);
}

/**
 * Follows the jobs that were started before the page was loaded, or by another page.
 * @param {(job: Job, task: Task) => unknown} onDone
 */
export function followStrays(onDone) {
  for (const job of vault.activity?.jobs ?? []) {
    if (isOver(job) || followed.has(job.id)) continue;
    if (noticed.has(job.id)) follow(job, onDone);
    noticed.add(job.id);
  }
}

/** A new session may be with a new server, whose ids start again. */
export function forgetJobs() {
  followed.clear();
  noticed.clear();
}
