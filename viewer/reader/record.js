// Reads a record: one flat MessagePack array of integers and byte strings.

import { demand } from "./fault.js";

/** @import { Bytes } from "./bytes.js" */

export const LARGEST_SIGNED = (1n << 63n) - 1n;
const MALFORMED = "a record is malformed";

/**
 * @param {Bytes} bytes
 * @returns {(number | bigint | Bytes)[]}
 */
function parseFields(bytes) {
  let at = 0;
  const skip = (/** @type {number} */ size) => {
    demand(size <= bytes.length - at, MALFORMED);
    return (at += size) - size;
  };
  const unsigned = (/** @type {number} */ width) => {
    let value = 0;
    for (let i = skip(width); i < at; i++) value = value * 256 + bytes[i];
    return value;
  };
  const wide = () => (BigInt(unsigned(4)) << 32n) | BigInt(unsigned(4));
  const field = () => {
    const type = unsigned(1);
    if (type < 0x80) return type;
    if (type >= 0xe0) return type - 256;
    if (type >= 0xc4 && type <= 0xc6) return bytes.subarray(skip(unsigned(1 << (type - 0xc4))), at);
    demand(type >= 0xcc && type <= 0xd3, MALFORMED);
    const width = 1 << (type & 3);
    const value = width === 8 ? wide() : unsigned(width);
    return type < 0xd0 ? value : BigInt.asIntN(8 * width, BigInt(value));
  };

  const head = unsigned(1);
  demand(head >> 4 === 9 || head === 0xdc || head === 0xdd, MALFORMED);
  const fields = [];
  for (let left = head < 0xa0 ? head & 15 : unsigned(2 << (head & 1)); left > 0; left--)
    fields.push(field());
  demand(at === bytes.length, MALFORMED);
  return fields;
}

/** Hands out a record's fields in order, and refuses one that is absent or of another type. */
export class RecordReader {
  #fields;
  #next = 0;

  /** @param {Bytes} bytes */
  constructor(bytes) {
    this.#fields = parseFields(bytes);
  }

  get atEnd() {
    return this.#next === this.#fields.length;
  }

  /**
   * @param {number} least
   * @param {number | bigint} most
   */
  integer(least, most) {
    const field = this.#fields[this.#next++];
    demand(typeof field !== "object" && field >= least && field <= most, MALFORMED);
    return field;
  }

  /**
   * Rounded above 2^53.
   * @param {number | bigint} most
   */
  number(most = Infinity) {
    return Number(this.integer(0, most));
  }

  bytes() {
    const field = this.#fields[this.#next++];
    demand(typeof field === "object", MALFORMED);
    return field;
  }

  /**
   * An id or a key.
   * @param {number} size
   */
  id(size) {
    const bytes = this.bytes();
    demand(bytes.length === 0 || bytes.length === size, MALFORMED);
    return bytes.length === 0 ? new Uint8Array(size) : bytes;
  }

  record() {
    return new RecordReader(this.bytes());
  }
}
