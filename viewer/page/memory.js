// Holds a file in memory: a picture always, and anything else if there is no service worker.

import { MIB } from "../reader/bytes.js";

/** @import { Bytes } from "../reader/bytes.js" */

export const MOST_IN_MEMORY = 256 * MIB;

/**
 * @param {AsyncIterable<Bytes>} parts
 * @param {string} type
 */
export async function blobOf(parts, type) {
  const blobs = [];
  for await (const part of parts) blobs.push(new Blob([part]));
  return new Blob(blobs, { type });
}

/**
 * An address for a blob, until the signal.
 * @param {Blob} blob
 * @param {AbortSignal} signal
 */
export function addressOf(blob, signal) {
  signal.throwIfAborted();
  const address = URL.createObjectURL(blob);
  signal.addEventListener("abort", () => URL.revokeObjectURL(address));
  return address;
}
