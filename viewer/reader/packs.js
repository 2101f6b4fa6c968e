// Reads chunks from a pack's shards, around places that are away and bytes that are wrong.

import { giveBack } from "./buffers.js";
import { TAG_SIZE, compare, concat, hex, sha256, unseal } from "./bytes.js";
import { rebuild } from "./erasure.js";
import { Fault, isFault } from "./fault.js";
import { Shortage, gather } from "./gather.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { Chunk, Pack } from "./manifest.js" */
/** @import { Place } from "./place.js" */
/** @typedef {{shard: number, offset: number, size: number}} Segment A range of one data shard. */

/** Sets of shards to leave out, in search of a damaged chunk's right bytes. */
const MOST_TRIALS = 600;

/** @param {Chunk} chunk */
export function endOf(chunk) {
  return chunk.offset + chunk.size + TAG_SIZE;
}

/**
 * @param {Pack} pack
 * @param {number} start
 * @param {number} end
 */
function segmentsOf(pack, start, end) {
  const shardSize = Math.ceil(pack.size / pack.k);
  /** @type {Segment[]} */
  const segments = [];
  while (start < end) {
    const offset = start % shardSize;
    const size = Math.min(end - start, shardSize - offset);
    segments.push({ shard: Math.floor(start / shardSize), offset, size });
    start += size;
  }
  return segments;
}

/**
 * Every recipient knows the key, so only the hash proves the bytes.
 * @param {Chunk} chunk
 * @param {Bytes} sealed
 */
async function openChunk(chunk, sealed) {
  const plain = await unseal(chunk.key, sealed);
  return plain && compare(await sha256(plain), chunk.hash) === 0 ? plain : null;
}

/**
 * Sets of up to `most` of the numbers below `count`, the smaller sets first.
 * @param {number} count
 * @param {number} most
 */
function suspectSets(count, most) {
  /** @type {number[][]} */
  const sets = [[]];
  for (const set of sets) {
    if (set.length === most || sets.length >= MOST_TRIALS) break;
    for (let next = (set.at(-1) ?? -1) + 1; next < count; next++) sets.push([...set, next]);
  }
  return sets;
}

export class PackReader {
  #placeOf;
  #turn = 0;

  /** @param {(source: string) => Place} placeOf */
  constructor(placeOf) {
    this.#placeOf = placeOf;
  }

  /**
   * The checked bytes of chunks that follow one another in a pack. Throws a Shortage, or the Fault
   * "damaged".
   * @param {Chunk[]} chunks
   * @param {AbortSignal} signal
   */
  async read(chunks, signal) {
    const { pack, offset } = chunks[0];
    const segments = segmentsOf(pack, offset, endOf(chunks[chunks.length - 1]));
    const parts = await Promise.all(segments.map((each) => this.#readSegment(pack, each, signal)));
    const sealed = parts.length === 1 ? parts[0] : concat(parts);
    const opened = await Promise.all(
      chunks.map((each) =>
        openChunk(each, sealed.subarray(each.offset - offset, endOf(each) - offset)),
      ),
    );
    parts.forEach(giveBack);
    const plain = [];
    for (const [i, chunk] of chunks.entries())
      plain.push(opened[i] ?? (await this.#recover(chunk, signal)));
    return plain;
  }

  /**
   * @param {Pack} pack
   * @param {Segment} segment
   * @param {AbortSignal} signal
   */
  async #readSegment({ k, shards }, { shard, offset, size }, signal) {
    const places = shards.map(({ source }) => this.#placeOf(source));
    const ranges = await gather({
      places,
      first: k === 1 ? this.#turn++ : shard,
      suffice: (positions) => positions.includes(shard) || positions.length >= k,
      ask: (i, call) => places[i].read(hex(shards[i].id), offset, size, call),
      signal,
    });
    const bytes = rebuild(ranges, k, shard);
    for (const range of ranges.values()) if (range !== bytes) giveBack(range);
    return bytes;
  }

  /**
   * Fetches the chunk's ranges of every shard, and leaves shards out until the rest give its hash.
   * @param {Chunk} chunk
   * @param {AbortSignal} signal
   */
  async #recover(chunk, signal) {
    const { k, shards } = chunk.pack;
    const places = shards.map(({ source }) => this.#placeOf(source));
    const segments = segmentsOf(chunk.pack, chunk.offset, endOf(chunk));
    const call = { signal, onStall() {} };
    const answers = await Promise.allSettled(
      places.map((place, i) =>
        Promise.all(
          segments.map(({ offset, size }) => place.read(hex(shards[i].id), offset, size, call)),
        ),
      ),
    );
    const held = answers.flatMap((answer, position) =>
      answer.status === "fulfilled" ? [{ position, ranges: answer.value }] : [],
    );
    for (const suspects of held.length < k ? [] : suspectSets(held.length, held.length - k)) {
      signal.throwIfAborted();
      const used = held.filter((_, i) => !suspects.includes(i));
      const parts = segments.map(({ shard }, i) =>
        rebuild(new Map(used.map(({ position, ranges }) => [position, ranges[i]])), k, shard),
      );
      const plain = await openChunk(chunk, concat(parts));
      if (!plain) continue;
      for (const i of suspects) places[held[i].position].distrust();
      return plain;
    }
    signal.throwIfAborted();
    const errors = answers.flatMap((answer) => (answer.status === "rejected" ? answer.reason : []));
    // With nothing but an outage to go by, the bytes may well be whole.
    if (held.length < k && errors.some((error) => isFault(error, "down")))
      throw new Shortage(errors);
    throw new Fault("damaged");
  }
}
