// Uploads files a few at a time, and asks before it overwrites any.

import { isFault, post, putFile, refusal } from "../lib/api.js";
import { h, quoted, userText } from "../lib/dom.js";
import { count, duration, size } from "../lib/format.js";
import { batches, join, nameOf } from "../lib/paths.js";
import { changed } from "../lib/vault.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fewOf } from "../ui/layout.js";
import { explained } from "../ui/states.js";
import { Task } from "../ui/tasks.js";
import { failureList } from "./failures.js";

/** @import { Gathered } from "./gather.js" */
/** @typedef {{path: string, file: File, ifExists: "fail" | "replace" | "keep_both"}} Parcel */

// Browsers open six connections to a server, and the page needs some for itself.
const AT_ONCE = 3;
const DRAW_MS = 200;

let running = 0;
addEventListener("beforeunload", (event) => running > 0 && event.preventDefault());

/**
 * Settles what happens to files whose names are taken.
 * @param {Parcel[]} parcels
 * @returns {Promise<Parcel[] | undefined>} Those to send, or nothing if the user backed out.
 */
async function settleClashes(parcels) {
  /** @type {Set<string>} */
  const taken = new Set();
  for (const paths of batches(parcels.map(({ path }) => path))) {
    for (const { path } of (await post("existing", { paths })).existing) taken.add(path);
  }
  if (taken.size === 0) return parcels;
  const paths = [...taken];
  const answer = await ask(
    paths.length === 1
      ? [quoted(nameOf(paths[0])), " is there already"]
      : `${count(paths.length, "file")} are there already`,
    [
      { answer: "skip", label: "Skip" },
      { answer: "keep_both", label: "Keep both" },
      { answer: "replace", label: "Replace", look: "primary" },
    ],
    paths.length > 1 && fewOf(paths, userText),
    h("p", { class: "muted" }, "What you replace stays in the file's history."),
  );
  if (answer === undefined) return undefined;
  if (answer === "skip") return parcels.filter(({ path }) => !taken.has(path));
  return parcels.map((parcel) =>
    taken.has(parcel.path) ? { ...parcel, ifExists: answer } : parcel,
  );
}

class Upload {
  /** @type {{path: string, error: unknown}[]} */
  failures = [];
  /** @type {Set<Parcel>} */
  stored = new Set();
  stop = new AbortController();
  #next = 0;
  #sentBytes = 0;
  #started = performance.now();
  #parcels;
  #totalBytes;

  /** @param {Parcel[]} parcels */
  constructor(parcels) {
    this.#parcels = parcels;
    this.#totalBytes = parcels.reduce((sum, { file }) => sum + file.size, 0);
  }

  /** @param {Task} task */
  async run(task) {
    task.title =
      this.#parcels.length === 1
        ? ["Uploading ", quoted(nameOf(this.#parcels[0].path))]
        : `Uploading ${count(this.#parcels.length, "file")}`;
    task.offerStop(() => this.stop.abort());
    const timer = setInterval(() => this.#draw(task), DRAW_MS);
    await Promise.all(Array.from({ length: AT_ONCE }, () => this.#work()));
    clearInterval(timer);
  }

  async #work() {
    while (this.#next < this.#parcels.length && !this.stop.signal.aborted)
      await this.#send(this.#parcels[this.#next++]);
  }

  /** @param {Parcel} parcel */
  async #send(parcel) {
    const { path, file, ifExists } = parcel;
    let counted = 0;
    /** @param {number} sent */
    const onProgress = (sent) => {
      this.#sentBytes += sent - counted;
      counted = sent;
    };
    try {
      await putFile(
        { path, mtime: (file.lastModified / 1000).toFixed(3), if_exists: ifExists },
        file,
        onProgress,
        this.stop.signal,
      );
      this.stored.add(parcel);
    } catch (error) {
      if (!this.stop.signal.aborted) this.failures.push({ path, error });
      // The rest would fail in the same way.
      if (isFault(error, "login", "denied", "unreachable")) this.stop.abort();
    }
    onProgress(file.size);
  }

  /** @param {Task} task */
  #draw(task) {
    const seconds = (performance.now() - this.#started) / 1000;
    const left = this.#totalBytes - this.#sentBytes;
    const files = this.#parcels.length;
    task.progress(
      this.#totalBytes > 0 ? this.#sentBytes / this.#totalBytes : this.stored.size / files,
      [
        files > 1 && `${this.stored.size.toLocaleString("en")} done · `,
        `${size(this.#sentBytes)} of ${size(this.#totalBytes)}`,
        seconds > 2 &&
          this.#sentBytes > 0 &&
          left > 0 &&
          ` · about ${duration((seconds * left) / this.#sentBytes)} left`,
      ],
    );
  }
}

/**
 * @param {string} folder
 * @param {Gathered} found
 * @param {Task} task
 */
async function store(folder, found, task) {
  if (found.files.length + found.emptyFolders.length + found.unreadable.length === 0)
    throw refusal("there were no files in that");
  const parcels = await settleClashes(
    found.files.map(({ path, file }) => ({ path: join(folder, path), file, ifExists: "fail" })),
  );
  if (!parcels) return task.remove();
  for (const path of found.emptyFolders)
    await post("mkdir", { path: join(folder, path), parents: true });
  const upload = new Upload(parcels);
  await upload.run(task);

  const skipped = found.files.length - parcels.length;
  const failures = [...found.unreadable, ...upload.failures];
  const rest = parcels.filter((parcel) => !upload.stored.has(parcel));
  if (rest.length + failures.length === 0) {
    return task.finish(
      "good",
      `Uploaded ${count(parcels.length, "file")}${skipped > 0 ? `, skipped ${skipped}` : ""}`,
    );
  }
  const again = () => {
    task.remove();
    uploadInto("/", {
      files: rest.map(({ path, file }) => ({ path: path.slice(1), file })),
      emptyFolders: [],
      unreadable: [],
    });
  };
  task.finish(
    failures.length > 0 ? "danger" : "warning",
    `Uploaded ${upload.stored.size.toLocaleString("en")} of ${count(parcels.length + found.unreadable.length, "file")}`,
    failures.length > 0 && failureList(failures),
    rest.length > 0 &&
      button(failures.length > 0 ? "Try again" : "Upload the rest", again, { icon: "refresh" }),
  );
}

/**
 * @param {string} folder
 * @param {Gathered | Promise<Gathered>} found
 */
export async function uploadInto(folder, found) {
  const task = new Task("Getting ready to upload");
  running++;
  try {
    await store(folder, await found, task);
  } catch (error) {
    task.finish("danger", "Nothing was uploaded", explained(error));
  }
  running--;
  changed();
}
