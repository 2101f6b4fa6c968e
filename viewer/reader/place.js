// One folder of objects on the web, and the only code that makes requests.

import { borrow, giveBack } from "./buffers.js";
import { KIB, MIB, concat } from "./bytes.js";
import { Fault } from "./fault.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { Source } from "./link.js" */
/** @typedef {{signal: AbortSignal, onStall: () => void}} Call */

/** Others are asked too if so few bytes take this long. */
const LEAST_PROGRESS = 16 * KIB;
const STALL_MS = 3_000;
/** After this silence the request is given up. */
const SILENCE_MS = 30_000;
/** For this long, a place that has failed is asked last. */
const DISTRUST_MS = 30_000;
/** S3 answers 403 for a missing object, and all refuse once the folder is closed. */
const ABSENT_STATUSES = [401, 403, 404, 410];

/**
 * The folder that a source names, or null if a browser cannot read it.
 * @param {Source | undefined} source
 */
export function folderOf(source) {
  if (!source?.isPlain || !/^https?:\/\/[^/?#@]+([/?]|$)/.test(source.url)) return null;
  try {
    const url = new URL(source.url);
    url.pathname = url.pathname.replace(/\/?$/, "/");
    return url;
  } catch {
    return null;
  }
}

/**
 * Each part is good until the next is asked for.
 * @param {ReadableStream<Bytes>} body
 */
async function* partsOf(body) {
  let filler;
  try {
    filler = body.getReader({ mode: "byob" });
  } catch {
    // This browser cannot read into a given buffer.
    for (let reader = body.getReader(), next; !(next = await reader.read()).done;) yield next.value;
    return;
  }
  for (let room = borrow(MIB); ; room = new Uint8Array(room.buffer)) {
    const { value, done } = await filler.read(room);
    if (done) return value && giveBack(value);
    yield (room = value);
  }
}

/** Tells whether bytes come too slowly, through any number of requests. */
class Pace {
  #since = performance.now();
  #bytes = 0;

  /** @param {number} size */
  add(size) {
    if ((this.#bytes += size) >= LEAST_PROGRESS)
      [this.#since, this.#bytes] = [performance.now(), 0];
  }

  get hasStalled() {
    return performance.now() - this.#since > STALL_MS;
  }
}

/**
 * Its requests fail with a Fault: "withdrawn" if the object is absent, "damaged" if it has another
 * length, "foreign" if no browser can read here, and otherwise "down".
 */
export class Place {
  #folder;
  #failedAt = -Infinity;

  /** @param {URL | null} folder Its query goes with every request. */
  constructor(folder) {
    this.#folder = folder;
  }

  get isTrusted() {
    return this.#folder !== null && performance.now() - this.#failedAt > DISTRUST_MS;
  }

  distrust() {
    this.#failedAt = performance.now();
  }

  /**
   * A whole object of up to `limit` bytes.
   * @param {string} name
   * @param {number} limit
   * @param {Call} call
   */
  async get(name, limit, call) {
    /** @type {Bytes[]} */
    const parts = [];
    let size = 0;
    await this.#request(name, {}, call, new Pace(), (part) => {
      parts.push(part.slice());
      return (size += part.length) <= limit;
    });
    if (size > limit) throw new Fault("damaged");
    return concat(parts);
  }

  /**
   * A range of an object. An answer that breaks off is taken up where it ended.
   * @param {string} name
   * @param {number} offset
   * @param {number} size
   * @param {Call} call
   */
  async read(name, offset, size, call) {
    const bytes = borrow(size);
    const pace = new Pace();
    for (let filled = 0; filled < size;) {
      const before = filled;
      const range = `bytes=${offset + filled}-${offset + size - 1}`;
      let received = 0;
      try {
        await this.#request(name, { range }, call, pace, (part, isRange) => {
          const skipped = isRange ? 0 : Math.max(0, offset + before - received);
          const useful = part.subarray(skipped, skipped + size - filled);
          bytes.set(useful, filled);
          filled += useful.length;
          received += part.length;
          // Reading on to a range's end keeps its connection for the next request.
          return filled < size || (isRange && received === size - before);
        });
      } catch (error) {
        if (filled === before) throw error;
      }
      if (filled === before) throw new Fault("damaged");
      if (filled < size && pace.hasStalled) call.onStall();
    }
    return bytes;
  }

  /**
   * @param {string} name
   * @param {Record<string, string>} headers
   * @param {Call} call
   * @param {Pace} pace
   * @param {(part: Bytes, isRange: boolean) => boolean} take Says whether it wants more.
   */
  async #request(name, headers, { signal, onStall }, pace, take) {
    if (!this.#folder) throw new Fault("foreign");
    signal.throwIfAborted();
    const request = new AbortController();
    const abort = () => request.abort();
    signal.addEventListener("abort", abort);
    let heardAt = performance.now();

    const watch = setInterval(() => {
      if (performance.now() - heardAt > SILENCE_MS) abort();
      else if (pace.hasStalled) onStall();
    }, STALL_MS / 6);
    try {
      const { status, body } = await fetch(new URL(name + this.#folder.search, this.#folder), {
        headers,
        signal: request.signal,
        cache: "no-store",
        credentials: "omit",
        referrerPolicy: "no-referrer",
      });
      if (ABSENT_STATUSES.includes(status)) throw new Fault("withdrawn");
      if (status === 416) throw new Fault("damaged");
      if (!body || (status !== 200 && status !== 206)) throw new Fault("down");
      for await (const part of partsOf(body)) {
        heardAt = performance.now();
        pace.add(part.length);
        if (!take(part, status === 206)) return;
      }
    } catch (error) {
      signal.throwIfAborted();
      throw error instanceof Fault ? error : new Fault("down");
    } finally {
      clearInterval(watch);
      signal.removeEventListener("abort", abort);
      abort();
    }
  }
}
