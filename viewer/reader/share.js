// An opened share: its entries, and their bytes in order, read ahead and checked.

import { KIB, MIB, compare, sha256 } from "./bytes.js";
import { Fault, isFault } from "./fault.js";
import { Shortage, gather } from "./gather.js";
import { refuseIfExpired, ticketOf } from "./link.js";
import { LONGEST_MANIFEST, openManifest } from "./manifest.js";
import { PackReader, endOf } from "./packs.js";
import { Place, folderOf } from "./place.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { FaultKind } from "./fault.js" */
/** @import { Link, Source, Ticket } from "./link.js" */
/** @import { Chunk, Entry, Piece } from "./manifest.js" */
/**
 * @typedef {object} Reading
 * @property {AbortSignal} signal
 * @property {(isWaiting: boolean) => void} onOutage An outage ends no reading: it is waited out.
 */

/** Chunks that lie close together are fetched with one request, as a run. */
const LONGEST_RUN = 2 * MIB;
const WIDEST_GAP = 16 * KIB;
const MOST_CHUNKS_IN_RUN = 256;
const MOST_RUNS_AHEAD = 4;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 5_000;

/**
 * @param {Iterable<Piece>} pieces
 * @returns {Generator<Piece[]>} Each is a run, or up to a MiB of zeros.
 */
function* runsOf(pieces) {
  /** @type {Chunk[]} */
  let run = [];
  const fits = (/** @type {Piece} */ piece) => {
    if (piece.pack !== run[0].pack || run.length === MOST_CHUNKS_IN_RUN) return false;
    const gap = piece.offset - endOf(run[run.length - 1]);
    return gap >= 0 && gap <= WIDEST_GAP && endOf(piece) - run[0].offset <= LONGEST_RUN;
  };
  for (const piece of pieces) {
    if (run.length > 0 && !fits(piece)) {
      yield run;
      run = [];
    }
    if (piece.pack) run.push(piece);
    else for (let left = piece.size; left > 0; left -= MIB) yield [{ size: Math.min(left, MIB) }];
  }
  if (run.length > 0) yield run;
}

/**
 * @param {Shortage} shortage
 * @param {FaultKind} kind
 */
function met({ errors }, kind) {
  return errors.some((error) => isFault(error, kind));
}

/**
 * Why no place gave the manifest. An outage is never taken for a share that is gone.
 * @param {Shortage} shortage
 * @returns {FaultKind}
 */
function whyNoManifest(shortage) {
  if (met(shortage, "damaged")) return "damaged";
  if (met(shortage, "down")) return met(shortage, "withdrawn") ? "doubtful" : "down";
  return met(shortage, "withdrawn") ? "withdrawn" : "foreign";
}

export class Share {
  /** @type {Entry[]} The shared file or folder comes first. */
  entries = [];
  /** @type {Map<string, Source>} */
  #sources = new Map();
  /** @type {Map<string, Place>} By the ids of their sources. */
  #places = new Map();
  #packs = new PackReader((id) => {
    const place = this.#places.get(id) ?? this.#placeFor(this.#sources.get(id));
    this.#places.set(id, place);
    return place;
  });
  #ticket;
  #address;

  /**
   * @param {Link} link
   * @param {string} password
   * @param {URL} address The viewer's.
   */
  static async open(link, password, address) {
    refuseIfExpired(link);
    const ticket = await ticketOf(link, password);
    const share = new Share(link, ticket, address);
    const object = await share.#askForManifest(
      new AbortController().signal,
      async (place, call) => {
        const bytes = await place.get(ticket.manifestName, LONGEST_MANIFEST, call);
        if (compare(await sha256(bytes), ticket.hash) !== 0) throw new Fault("damaged");
        return bytes;
      },
    );
    ({ entries: share.entries, sources: share.#sources } = await openManifest(object, ticket.key));
    if (share.entries.length === 0) throw new Fault("emptied");
    return share;
  }

  /**
   * @param {Link} link
   * @param {Ticket} ticket
   * @param {URL} address
   */
  constructor(link, ticket, address) {
    this.link = link;
    this.#ticket = ticket;
    this.#address = address;
  }

  /**
   * The bytes of a file from `start` up to `end`.
   * @param {Entry} file
   * @param {number} start
   * @param {number} end
   * @param {Reading} reading
   */
  async *read(file, start, end, reading) {
    const pieces = [];
    let [at, skipped] = [0, 0];
    for (const piece of file.pieces) {
      const [from, to] = [Math.max(at, start), Math.min(at + piece.size, end)];
      if (from < to) {
        if (piece.pack) skipped += from - at;
        pieces.push(piece.pack ? piece : { size: to - from });
      }
      at += piece.size;
    }
    let left = end - start;
    for await (const bytes of this.readPieces(pieces, reading)) {
      const part = bytes.subarray(skipped, skipped + left);
      skipped = 0;
      left -= part.length;
      yield part;
    }
  }

  /**
   * The pieces' bytes. No part spans two pieces, and each has a buffer of its own.
   * @param {Iterable<Piece>} pieces
   * @param {Reading} reading
   */
  async *readPieces(pieces, { signal, onOutage }) {
    refuseIfExpired(this.link);
    const requests = new AbortController();
    const abort = () => requests.abort();
    signal.addEventListener("abort", abort);
    let waiting = 0;
    /** @type {Reading} */
    const reading = {
      signal: requests.signal,
      onOutage: (begins) => onOutage((waiting += begins ? 1 : -1) > 0),
    };
    /** @type {Promise<Bytes[]>[]} */
    const ahead = [];
    const runs = runsOf(pieces);
    try {
      // A player that only looks at a place in a file leaves before much has been read ahead.
      for (let width = 1; ; width = Math.min(width + 1, MOST_RUNS_AHEAD)) {
        signal.throwIfAborted();
        for (let next; ahead.length < width && !(next = runs.next()).done;) {
          const run = this.#readRun(next.value, reading);
          run.catch(() => {});
          ahead.push(run);
        }
        const first = ahead.shift();
        if (!first) return;
        yield* await first;
      }
    } finally {
      signal.removeEventListener("abort", abort);
      abort();
    }
  }

  /**
   * @param {Piece[]} run
   * @param {Reading} reading
   */
  async #readRun(run, { signal, onOutage }) {
    if (!run[0].pack) return [new Uint8Array(run[0].size)];
    let pause = 0;
    try {
      for (;;) {
        try {
          return await this.#packs.read(/** @type {Chunk[]} */ (run), signal);
        } catch (error) {
          if (!(error instanceof Shortage)) throw error;
          await this.#requireOutage(error, signal);
        }
        if (pause === 0) onOutage(true);
        pause = Math.min(2 * pause || FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    } finally {
      if (pause > 0) onOutage(false);
    }
  }

  /**
   * Throws the reason why shards are lacking, unless waiting may bring them.
   * @param {Shortage} shortage
   * @param {AbortSignal} signal
   */
  async #requireOutage(shortage, signal) {
    if (met(shortage, "withdrawn")) {
      const name = this.#ticket.manifestName;
      await this.#askForManifest(signal, (place, call) => place.read(name, 0, 1, call)).catch(
        (error) => isFault(error, "down") || Promise.reject(error),
      );
    }
    if (!met(shortage, "down")) throw new Fault(met(shortage, "foreign") ? "foreign" : "damaged");
  }

  /**
   * @param {AbortSignal} signal
   * @param {(place: Place, call: import("./place.js").Call) => Promise<Bytes>} ask
   */
  async #askForManifest(signal, ask) {
    const { sources } = this.#ticket;
    const places = sources.slice(0, this.link.beside ? 1 : undefined).map((s) => this.#placeFor(s));
    try {
      const [answer] = await gather({
        places,
        first: 0,
        suffice: (positions) => positions.length > 0,
        ask: (i, call) => ask(places[i], call),
        signal,
      });
      return answer[1];
    } catch (error) {
      throw error instanceof Shortage ? new Fault(whyNoManifest(error)) : error;
    }
  }

  /** @param {Source | undefined} source */
  #placeFor(source) {
    return new Place(this.link.beside ? new URL(".", this.#address) : folderOf(source));
  }
}
