// Opens a manifest, which is a stranger's input. It refuses what vault/share/manifest.cpp refuses.

import { KIB, MIB, TAG_SIZE, compare, hex, textOf, unseal, viewOf } from "./bytes.js";
import { Fault, demand } from "./fault.js";
import { MOST_SOURCES, readSource } from "./link.js";
import { LARGEST_SIGNED, RecordReader } from "./record.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { Source } from "./link.js" */
/** @typedef {{size: number, k: number, shards: {source: string, id: Bytes}[]}} Pack */
/** @typedef {{size: number, pack: Pack, offset: number, key: Bytes, hash: Bytes}} Chunk */
/** @typedef {Chunk | {size: number, pack?: undefined}} Piece A chunk, or a run of zeros. */
/**
 * @typedef {object} Entry
 * @property {number} number
 * @property {Entry | null} parent
 * @property {number} depth
 * @property {Bytes} name
 * @property {"file" | "folder" | "symlink"} type
 * @property {number} mode
 * @property {number} mtime In seconds.
 * @property {Bytes} target
 * @property {Piece[]} pieces
 * @property {Entry[]} children
 * @property {number} size Of all the files that it is or holds.
 * @property {number} files How many those are.
 * @property {number} symlinks Likewise.
 */

const LONGEST_BODY = 128 * MIB;
export const LONGEST_MANIFEST = LONGEST_BODY + KIB;
const MANIFEST_HEADER_SIZE = 15;
const MOST_ENTRIES = 1_000_000;
const MOST_PIECES = 2_000_000;
const MOST_BYTES = 1n << 60n;
const LARGEST_PACK = 16 * MIB;
const LARGEST_CHUNK = 4 * MIB;
const LONGEST_NAME = 1024;
const LONGEST_TARGET = 4095;
const DEEPEST = 512;
const FIRST_SKIPPABLE_KIND = 64;
const ENTRY_TYPES = /** @type {const} */ (["file", "folder", "symlink"]);

/** @param {Bytes} name */
function isPlainName(name) {
  return name.length <= LONGEST_NAME && !/^\.{0,2}$|[/\0]/.test(textOf(name));
}

/**
 * After a name, which may be another symlink, ".." could lead anywhere.
 * @param {Bytes} target
 * @param {number} folders Between the symlink and the top folder.
 */
function staysInside(target, folders) {
  const text = textOf(target);
  if (target.length > LONGEST_TARGET || /^$|^\/|\0/.test(text)) return false;
  for (const name of text.split("/")) {
    if (name === ".." && folders-- === 0) return false;
    if (name !== ".." && name !== "." && name !== "") folders = 0;
  }
  return true;
}

class Manifest {
  /** @type {Map<string, Source>} */
  sources = new Map();
  /** @type {Entry[]} */
  entries = [];
  /** @type {Chunk[]} */
  #chunks = [];
  /** @type {Pack | undefined} */
  #pack;
  #packUsed = 0;
  #shards = 0;
  #pieces = 0;
  #bytes = 0n;
  #isCompressed = false;

  /** @param {Bytes} body */
  constructor(body) {
    for (let at = 0; at < body.length;) {
      const end = at + 2 + body[at] * 256 + body[at + 1];
      demand(end <= body.length, "it is cut short");
      this.#readItem(new RecordReader(body.subarray(at + 2, end)));
      at = end;
    }
    if (this.#isCompressed) throw new Fault("foreign");
    for (let number = this.entries.length - 1; number > 0; number--) {
      const { parent, size, files, symlinks } = this.entries[number];
      const folder = /** @type {Entry} */ (parent);
      folder.size += size;
      folder.files += files;
      folder.symlinks += symlinks;
    }
  }

  /** @param {RecordReader} fields */
  #readItem(fields) {
    const kind = fields.number();
    if (kind === 1) this.#readSource(fields);
    else if (kind === 2) this.#readPack(fields);
    else if (kind === 3) this.#readChunk(fields);
    else if (kind === 4) this.#readEntry(fields);
    else if (kind === 5) this.#readPieces(fields.record());
    else if (kind === 6 || kind === 7) throw new Fault("refused", "it is a direct share's");
    else if (kind < FIRST_SKIPPABLE_KIND) throw new Fault("newer");
  }

  /** @param {RecordReader} fields */
  #readSource(fields) {
    this.sources.set(hex(fields.id(16)), readSource(fields.record()));
    demand(this.sources.size <= MOST_SOURCES, "it names too many places");
  }

  /** @param {RecordReader} fields */
  #readPack(fields) {
    const [size, k] = [fields.number(LARGEST_PACK), fields.number()];
    const shards = [];
    for (const list = fields.record(); !list.atEnd;)
      shards.push({ source: hex(list.id(16)), id: list.id(16) });
    demand(
      size > 0 && k > 0 && k <= shards.length && shards.length <= MOST_SOURCES,
      "a pack has an impossible shape",
    );
    demand((this.#shards += shards.length) <= MOST_PIECES, "it has too many shards");
    this.#pack = { size, k, shards };
    this.#packUsed = 0;
  }

  /** @param {RecordReader} fields */
  #readChunk(fields) {
    const pack = this.#pack;
    demand(pack, "a chunk lies in no pack");
    const [offset, sealed, size] = [fields.number(), fields.number(), fields.number(LARGEST_CHUNK)];
    demand(sealed > TAG_SIZE && sealed <= size + TAG_SIZE, "a chunk has an impossible length");
    demand(
      offset >= this.#packUsed && offset + sealed <= pack.size,
      "a chunk overlaps another, or the end of its pack",
    );
    demand(this.#chunks.length < MOST_PIECES, "it has too many chunks");
    this.#packUsed = offset + sealed;
    this.#isCompressed ||= sealed < size + TAG_SIZE;
    this.#chunks.push({ size, pack, offset, key: fields.id(32), hash: fields.id(32) });
  }

  /** @param {RecordReader} fields */
  #readEntry(fields) {
    const number = this.entries.length;
    demand(number < MOST_ENTRIES, "it has too many entries");
    const [above, name, type] = [fields.number(), fields.bytes(), ENTRY_TYPES[fields.number() - 1]];
    demand(type, "an entry is no file, folder or symlink");
    const mode = (fields.number() & 0o755) | (type === "folder" ? 0o700 : 0o400);
    const mtime = Number(fields.integer(-Infinity, LARGEST_SIGNED));
    fields.number(999_999_999);
    const target = fields.bytes();
    demand(isPlainName(name), "a name is not a plain name");
    const parent = number === 0 && above === 0 ? null : this.#folderFor(name, above);
    demand(
      type !== "symlink" || (parent && staysInside(target, parent.depth)),
      "a symlink leads out of the share",
    );
    /** @type {Entry} */
    const entry = {
      name,
      type,
      mode,
      mtime,
      target,
      pieces: [],
      children: [],
      number,
      parent,
      depth: parent ? parent.depth + 1 : 0,
      size: 0,
      files: +(type === "file"),
      symlinks: +(type === "symlink"),
    };
    parent?.children.push(entry);
    this.entries.push(entry);
  }

  /**
   * The folder of that number, if the name may come next in it.
   * @param {Bytes} name
   * @param {number} number
   */
  #folderFor(name, number) {
    const folder = this.entries[number];
    demand(folder?.type === "folder", "an entry lies in something that is no folder");
    const last = folder.children.at(-1);
    demand(!last || compare(last.name, name) < 0, "a name is repeated, or out of order");
    demand(folder.depth < DEEPEST, "its folders are nested too deep");
    return folder;
  }

  /** @param {RecordReader} list */
  #readPieces(list) {
    const file = this.entries.at(-1);
    demand(file?.type === "file", "it has bytes that belong to no file");
    while (!list.atEnd) {
      const number = list.number();
      demand(number <= this.#chunks.length, "a file uses a chunk that is not listed");
      const chunk = number === 0 ? null : this.#chunks[number - 1];
      const size = chunk ? chunk.size : list.integer(0, Infinity);
      demand(++this.#pieces <= MOST_PIECES, "its files have too many chunks");
      this.#bytes += BigInt(size);
      demand(size > 0 && this.#bytes <= MOST_BYTES, "a file has an impossible length");
      file.size += Number(size);
      file.pieces.push(chunk ?? { size: Number(size) });
    }
  }
}

/**
 * @param {Bytes} object Whose hash is the ticket's.
 * @param {Bytes} key
 */
export async function openManifest(object, key) {
  demand(
    object.length >= MANIFEST_HEADER_SIZE + TAG_SIZE &&
      textOf(object.subarray(0, 6)) === "strews" &&
      object[6] !== 0,
    "it is not one of strew's",
  );
  if (object[6] !== 1) throw new Fault("newer");
  const size = viewOf(object).getBigUint64(7);
  demand(size <= LONGEST_BODY, "it is too long");
  const body = await unseal(key, object.subarray(MANIFEST_HEADER_SIZE));
  demand(body && body.length <= size, "the link's key does not open it");
  if (body.length < size) throw new Fault("foreign");
  return new Manifest(body);
}
