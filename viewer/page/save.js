// Hands bytes to the browser as a download: as a stream where that works, and else from memory.

import { BEAT_MS } from "../protocol.js";
import { Fault } from "../reader/fault.js";
import { element } from "./elements.js";
import { MOST_IN_MEMORY, addressOf, blobOf } from "./memory.js";

/** @import { Bytes } from "../reader/bytes.js" */
/** @import { Streams } from "./streams.js" */
/** @typedef {{name: string, size: number, read: (signal: AbortSignal) => AsyncGenerator<Bytes>}} Saved */

const UNASKED_MS = 10_000;
/** The browser may still be copying, or asking where to. */
const LINGER_MS = 5 * 60_000;
/** Firefox calls a stream complete if it has stopped the worker midway. */
const IS_FIREFOX = navigator.vendor === "";
/** Safari, which is inside every browser on an iPhone, cannot be relied on to save a stream. */
const IS_SAFARI = navigator.vendor === "Apple Computer, Inc.";
/** Up to this size a browser saves from memory, though it has a worker. */
const MOST_UNSTREAMED = IS_SAFARI ? Infinity : IS_FIREFOX ? MOST_IN_MEMORY : 0;
/** Firefox stops a worker 60 s after the last message to it, so the worker gives up before that. */
const PATIENCE = IS_FIREFOX ? 40_000 / BEAT_MS : Infinity;

/**
 * False if the browser never asked for the stream.
 * @param {Saved} saved
 * @param {Streams} streams
 * @param {AbortSignal} signal
 * @returns {Promise<boolean>}
 */
function saveStream({ name, size, read }, streams, signal) {
  const download = new AbortController();
  const frame = element("iframe", { hidden: "" });
  return new Promise((resolve, reject) => {
    const unasked = setTimeout(resolve, UNASKED_MS, false);
    signal.addEventListener("abort", () => reject(signal.reason));
    frame.src = streams.open({
      offer: { name, size, patience: PATIENCE },
      read(_, request) {
        clearTimeout(unasked);
        return read(request);
      },
      onEnd: (error) => (error ? reject(error) : resolve(true)),
      signal: download.signal,
    });
    document.body.append(frame);
  }).finally(() => {
    download.abort();
    setTimeout(() => frame.remove(), LINGER_MS);
  });
}

/**
 * Returns once the browser has every byte. Throws an AbortError if the user has cancelled.
 * @param {Saved} saved
 * @param {Streams | null} streams
 * @param {AbortSignal} signal
 */
export async function save(saved, streams, signal) {
  signal.throwIfAborted();
  if (streams && saved.size > MOST_UNSTREAMED && (await saveStream(saved, streams, signal))) return;
  if (saved.size > MOST_IN_MEMORY) throw new Fault("large");
  const blob = await blobOf(saved.read(signal), "application/octet-stream");
  signal.throwIfAborted();
  const kept = new AbortController();
  setTimeout(() => kept.abort(), LINGER_MS);
  element("a", { href: addressOf(blob, kept.signal), download: saved.name }).click();
}
