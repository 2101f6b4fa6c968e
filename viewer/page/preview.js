// Shows a file in place: a picture, sound, video, or else its start if that is text.

import { KIB, MIB, concat } from "../reader/bytes.js";
import { Fault } from "../reader/fault.js";
import { shownName } from "../reader/names.js";
import { button, element, remark } from "./elements.js";
import { formatSize } from "./format.js";
import { SVG_TYPE, kindOf, typeOf } from "./kinds.js";
import { MOST_IN_MEMORY, addressOf, blobOf } from "./memory.js";
import { failureView } from "./messages.js";
import { meter, outageLine } from "./meter.js";

/** @import { Entry } from "../reader/manifest.js" */
/** @import { Context } from "./browse.js" */

const MOST_TEXT = 256 * KIB;
/** What is larger is loaded into memory only when the user asks. */
const MOST_UNASKED = 32 * MIB;

/**
 * An SVG file can hold scripts. Under a blob's address, "open image in new tab" would run them with
 * the viewer's origin; a data address has an origin of its own.
 * @param {Blob} blob
 * @returns {Promise<string>}
 */
function dataAddress(blob) {
  const reader = new FileReader();
  reader.readAsDataURL(blob);
  return new Promise((resolve, reject) => {
    reader.onload = () => resolve(String(reader.result));
    reader.onerror = () => reject(reader.error);
  });
}

/**
 * Null unless it is UTF-8, or UTF-16 with a byte order mark.
 * @param {Uint8Array} bytes
 * @param {boolean} isCut
 */
function asText(bytes, isCut) {
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8";
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: isCut });
    return text.includes("\0") ? null : text;
  } catch {
    return null;
  }
}

class Preview {
  view = element("div", { class: "preview" });

  /**
   * @param {Context} context
   * @param {Entry} file
   * @param {AbortSignal} signal
   */
  constructor(context, file, signal) {
    this.context = context;
    this.file = file;
    this.signal = signal;
  }

  async start() {
    const kind = kindOf(this.file);
    try {
      if (this.file.size === 0) this.view.replaceChildren(remark("This file is empty."));
      else if (kind === "image") await this.#showPicture();
      else if (kind === "audio" || kind === "video") await this.#play(kind);
      else await this.#showText();
    } catch (error) {
      this.view.replaceChildren(failureView(error, "h2", () => this.start()));
    }
  }

  /** @param {number} size */
  #readStart(size) {
    const { view, follow, onOutage } = meter(size);
    this.view.replaceChildren(view);
    return follow(this.context.share.read(this.file, 0, size, { signal: this.signal, onOutage }));
  }

  async #loadWhole() {
    const { size } = this.file;
    if (size > MOST_IN_MEMORY)
      throw new Fault(kindOf(this.file) === "image" ? "unplayable" : "large");
    if (size > MOST_UNASKED) {
      await new Promise((resolve) =>
        this.view.replaceChildren(button("plain", `Load ${formatSize(size)}`, () => resolve(null))),
      );
    }
    const blob = await blobOf(this.#readStart(size), typeOf(this.file));
    return blob.type === SVG_TYPE ? dataAddress(blob) : addressOf(blob, this.signal);
  }

  async #showText() {
    const isCut = this.file.size > MOST_TEXT;
    const parts = [];
    for await (const part of this.#readStart(Math.min(this.file.size, MOST_TEXT))) parts.push(part);
    const text = asText(concat(parts), isCut);
    if (text === null) return this.view.replaceChildren(remark("Download this file to open it."));
    this.view.replaceChildren(element("pre", { dir: "auto" }, text));
    if (isCut)
      this.view.append(
        remark(`These are the first ${formatSize(MOST_TEXT)}. Download it for all.`),
      );
  }

  async #showPicture() {
    const picture = element("img", {
      alt: shownName(this.file.name),
      src: await this.#loadWhole(),
    });
    await new Promise((resolve, reject) => {
      picture.onload = resolve;
      picture.onerror = () => reject(new Fault("unplayable"));
    });
    this.view.replaceChildren(picture);
  }

  /**
   * Ends only by failing.
   * @param {"audio" | "video"} kind
   */
  async #play(kind) {
    const { context, file, signal } = this;
    const player = element(kind, {
      controls: "",
      // The player's own ways to save or cast would pass the worker by.
      controlslist: "nodownload noremoteplayback",
      playsinline: "",
      preload: "metadata",
      "aria-label": shownName(file.name),
    });
    const { line, onOutage } = outageLine();
    const streams = await context.streams();
    if (!streams) player.src = await this.#loadWhole();
    await new Promise((_, reject) => {
      player.onerror = () =>
        reject(new Fault(player.readyState > 0 ? "interrupted" : "unplayable"));
      if (streams) {
        player.src = streams.open({
          offer: { size: file.size, type: typeOf(file) },
          read: ({ start, end }, request) =>
            context.share.read(file, start, end, { signal: request, onOutage }),
          // A player asks again by itself when the browser has stopped the worker.
          onEnd: (error) => error instanceof Fault && error.kind !== "interrupted" && reject(error),
          signal,
        });
      }
      this.view.replaceChildren(player, line);
    });
  }
}

/**
 * @param {Context} context
 * @param {Entry} file
 * @param {AbortSignal} signal When it is no longer shown.
 */
export function previewOf(context, file, signal) {
  const preview = new Preview(context, file, signal);
  preview.start();
  return preview.view;
}
