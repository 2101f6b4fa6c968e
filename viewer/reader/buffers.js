// Buffers that are used again. A browser's collector would let hundreds of MiB of them pile up.

import { MIB } from "./bytes.js";

/** @import { Bytes } from "./bytes.js" */

const MOST_SPARE_BUFFERS = 12;
const SMALLEST_BUFFER = 2 * MIB;

/** @type {ArrayBuffer[]} */
const spareBuffers = [];

/**
 * It may hold anything.
 * @param {number} size
 */
export function borrow(size) {
  if (size < SMALLEST_BUFFER / 16) return new Uint8Array(size);
  const found = spareBuffers.findIndex(({ byteLength }) => byteLength >= size);
  const [buffer] = found < 0 ? [] : spareBuffers.splice(found, 1);
  return new Uint8Array(buffer ?? new ArrayBuffer(Math.max(size, SMALLEST_BUFFER)), 0, size);
}

/** @param {Bytes} bytes Nothing may use their buffer afterwards. */
export function giveBack({ buffer }) {
  if (buffer.byteLength < SMALLEST_BUFFER) return;
  if (spareBuffers.push(buffer) > MOST_SPARE_BUFFERS) spareBuffers.shift();
}
