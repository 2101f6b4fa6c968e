// Shows a picture, a text, a sound or a film. Whatever else a file holds is never run.

import { mediaUrl, readStart } from "../lib/api.js";
import { fill, h, userText, visible } from "../lib/dom.js";
import { size } from "../lib/format.js";
import { vault } from "../lib/vault.js";
import { keep } from "../sharing/keep.js";
import { button, iconButton } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { emptyState, errorState, loadingState, note } from "../ui/states.js";
import { download } from "./download.js";
import { kindOf } from "./kinds.js";

/** @import { Item } from "./listing.js" */
/** @typedef {{previous?: () => unknown, next?: () => unknown}} Neighbours */

const TEXT_BYTES = 256 * 1024;

/**
 * The text in some bytes, or nothing if they are no text.
 * @param {Uint8Array} bytes
 * @param {boolean} expected Whether the name promises text, which may then be in an old encoding.
 */
function decoded(bytes, expected) {
  // As a stream, since the bytes may end within a character.
  const stream = { stream: true };
  if (bytes[0] === 0xff && bytes[1] === 0xfe)
    return new TextDecoder("utf-16le").decode(bytes, stream);
  if (bytes[0] === 0xfe && bytes[1] === 0xff)
    return new TextDecoder("utf-16be").decode(bytes, stream);
  if (bytes.includes(0)) return undefined;
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes, {
      stream: bytes.length === TEXT_BYTES,
    });
  } catch {
    return expected ? new TextDecoder("windows-1252").decode(bytes) : undefined;
  }
}

/**
 * @param {Item} item
 * @param {string} why
 */
function noPreview(item, why) {
  return emptyState(
    kindOf(item),
    "No preview",
    why,
    button(`Download (${size(item.size)})`, () => download([item]), {
      icon: "download",
      look: "primary",
    }),
  );
}

/**
 * @param {Item} item
 * @param {AbortSignal} signal
 */
async function textOf(item, signal) {
  const { path, share, version } = item;
  const kind = kindOf(item);
  if (item.size === 0 && kind !== "link") return emptyState(kind, "This file is empty", "");
  const text =
    kind === "archive"
      ? undefined
      : decoded(await readStart({ path, share, version }, TEXT_BYTES, signal), kind !== "file");
  if (text === undefined || text.startsWith("%PDF-"))
    return noPreview(item, "This kind of file cannot be shown here.");
  if (kind === "link")
    return emptyState("link", "A symbolic link", ["It points to ", userText(text)]);
  const cut =
    item.size > TEXT_BYTES &&
    note(
      "",
      `This is the first ${size(TEXT_BYTES)} of ${size(item.size)}. Download the file for the rest.`,
    );
  return [h("pre", {}, text), cut];
}

export class Preview {
  #title = h("span", {});
  #stage = h("div", {
    class: "stage",
    tabindex: 0,
    role: "group",
    "aria-label": "Content",
    autofocus: true,
  });
  #previous = iconButton("left", "Previous file", () => this.#neighbours.previous?.());
  #next = iconButton("right", "Next file", () => this.#neighbours.next?.());
  #keep = iconButton("keep", "Keep in my vault", async () => {
    // The preview would cover the panel that shows the progress.
    if (this.#item && (await keep([this.#item]))) this.close();
  });
  /** @type {Neighbours} */
  #neighbours = {};
  /** @type {Item | undefined} */
  #item;
  #showing = new AbortController();
  #dialog;

  constructor() {
    const save = iconButton("download", "Download", () => this.#item && download([this.#item]));
    this.#dialog = openDialog(
      {
        title: this.#title,
        look: "preview",
        tools: [this.#previous, this.#next, this.#keep, save],
      },
      this.#stage,
    );
    this.#dialog.element.addEventListener("keydown", ({ key, target, altKey }) => {
      // In a player these keys seek.
      if (target instanceof HTMLMediaElement || altKey) return;
      if (key === "ArrowLeft") this.#neighbours.previous?.();
      if (key === "ArrowRight") this.#neighbours.next?.();
    });
    this.closed = this.#dialog.closed.then(() => this.#showing.abort());
  }

  close() {
    this.#dialog.close();
  }

  /**
   * @param {Item} item
   * @param {Neighbours} neighbours
   */
  async show(item, neighbours = {}) {
    this.#showing.abort();
    const { signal } = (this.#showing = new AbortController());
    this.#item = item;
    this.#neighbours = neighbours;
    this.#previous.hidden = this.#next.hidden = !neighbours.previous && !neighbours.next;
    this.#keep.hidden = !item.share || vault.readOnly;
    this.#previous.disabled = !neighbours.previous;
    this.#next.disabled = !neighbours.next;
    if (document.activeElement?.matches(":disabled, body")) this.#stage.focus();
    fill(this.#title, userText(item.name));
    fill(this.#stage, loadingState());
    try {
      const content = await this.#content(item, signal);
      if (!signal.aborted) fill(this.#stage, content);
    } catch (error) {
      if (!signal.aborted)
        fill(
          this.#stage,
          errorState(error, () => this.show(item, neighbours)),
        );
    }
  }

  /**
   * @param {Item} item
   * @param {AbortSignal} signal
   */
  async #content(item, signal) {
    const kind = kindOf(item);
    if (item.size === 0 || (kind !== "image" && kind !== "audio" && kind !== "video"))
      return textOf(item, signal);
    const src = mediaUrl("file", { path: item.path, share: item.share, version: item.version });
    const name = visible(item.name);
    const media =
      kind === "image"
        ? h("img", { src, alt: name })
        : h(kind, { src, controls: true, preload: "metadata", "aria-label": name });
    signal.addEventListener("abort", () => {
      media.removeAttribute("src");
      if (media instanceof HTMLMediaElement) media.load();
    });
    const loaded = await new Promise((resolve) => {
      media.addEventListener(kind === "image" ? "load" : "loadedmetadata", () => resolve(true));
      media.addEventListener("error", () => resolve(false));
    });
    if (loaded)
      return kind === "audio"
        ? emptyState("audio", userText(item.name), size(item.size), media)
        : media;
    // An element does not say why it failed. If the file can be read, its format is the reason.
    await readStart({ path: item.path, share: item.share, version: item.version }, 1, signal);
    return noPreview(item, "This browser cannot show the file's format.");
  }
}
