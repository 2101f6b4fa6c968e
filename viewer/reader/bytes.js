// Byte strings, and the browser's own cryptography on them.

/** @typedef {Uint8Array<ArrayBuffer>} Bytes */

export const KIB = 1024;
export const MIB = 1024 * KIB;
export const TAG_SIZE = 16;
export const NONCE_SIZE = 12;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** @param {string} text */
export function utf8(text) {
  return encoder.encode(text);
}

/**
 * What is not UTF-8 becomes U+FFFD.
 * @param {Bytes} bytes
 */
export function textOf(bytes) {
  return decoder.decode(bytes);
}

/** @param {Bytes} bytes */
export function hex(bytes) {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** @param {Bytes} bytes */
export function viewOf(bytes) {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** @param {Bytes[]} parts */
export function concat(parts) {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/**
 * Below, at or above zero, as `a` comes before, equals or comes after `b`.
 * @param {Bytes} a
 * @param {Bytes} b
 */
export function compare(a, b) {
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return a[i] - b[i];
  return a.length - b.length;
}

/** @param {Bytes} bytes */
export async function sha256(bytes) {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
}

/**
 * Opens AES-256-GCM, or gives null if the key or the bytes are wrong.
 * @param {Bytes} key
 * @param {Bytes} sealed
 */
export async function unseal(key, sealed, iv = new Uint8Array(NONCE_SIZE)) {
  const imported = await crypto.subtle.importKey("raw", key, "AES-GCM", false, ["decrypt"]);
  try {
    return new Uint8Array(await crypto.subtle.decrypt({ name: "AES-GCM", iv }, imported, sealed));
  } catch (error) {
    if (error instanceof Error && error.name === "OperationError") return null;
    throw error;
  }
}
