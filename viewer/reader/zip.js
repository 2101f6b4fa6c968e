// A folder as a zip, written as it is read: not compressed, with UTF-8 names, and with zip64 where
// a number needs it. Symlinks are left out, since unpacking follows rules that no reader has checked.

import { KIB, concat, utf8 } from "./bytes.js";
import { crc32 } from "./crc32.js";
import { Fault } from "./fault.js";
import { distinctNames, savedName } from "./names.js";

/** @import { Bytes } from "./bytes.js" */
/** @import { Entry } from "./manifest.js" */
/** @import { Reading, Share } from "./share.js" */
/** @typedef {{entry: Entry, path: Bytes, offset: number, crc: number}} Member */
/** @typedef {[width: 1 | 2 | 4 | 8, value: number]} ZipField */

const MOST_16 = 0xffff;
const MOST_32 = 0xffffffff;
/** Of all paths together, which stay in memory. */
const MOST_PATH_BYTES = 256 * KIB * KIB;
const HAS_DESCRIPTOR = 1 << 3;
const HAS_UTF8_NAME = 1 << 11;
const NEEDS_PLAIN = 20;
const NEEDS_ZIP64 = 45;
const MADE_ON_UNIX = (3 << 8) | NEEDS_ZIP64;
const SMALLEST_PART = 256 * KIB;

/** @param {ZipField[]} fields */
function littleEndian(...fields) {
  const bytes = new Uint8Array(fields.reduce((size, [width]) => size + width, 0));
  let at = 0;
  for (const [width, value] of fields)
    for (let i = 0, rest = value; i < width; i++, rest = Math.floor(rest / 256)) bytes[at++] = rest;
  return bytes;
}

/** @param {number} seconds */
function dosTime(seconds) {
  const [earliest, latest] = [new Date(1980, 0), new Date(2107, 0)];
  const date = new Date(Math.min(Math.max(seconds * 1000, +earliest), +latest));
  const day = ((date.getFullYear() - 1980) << 9) | ((date.getMonth() + 1) << 5) | date.getDate();
  return (
    day * 65536 + ((date.getHours() << 11) | (date.getMinutes() << 5) | (date.getSeconds() >> 1))
  );
}

/** @param {Member} member */
function sizeOf({ entry }) {
  return entry.type === "file" ? entry.size : 0;
}

/**
 * What a member's two headers have in common, and their extra field.
 * @param {Member} member
 * @param {number} crc
 * @param {number} size
 * @param {number[]} wide The numbers that stand in the zip64 field.
 */
function describeMember(member, crc, size, wide) {
  const { mtime } = member.entry;
  const extra = [];
  if (wide.length > 0) extra.push(littleEndian([2, 1], [2, 8 * wide.length]));
  for (const number of wide) extra.push(littleEndian([8, number]));
  if (mtime >= 0 && mtime < 2 ** 31)
    extra.push(littleEndian([2, 0x5455], [2, 5], [1, 1], [4, mtime]));
  const stated = wide.length > 0 ? MOST_32 : size;
  const tail = concat([member.path, ...extra]);
  const common = littleEndian(
    [2, wide.length > 0 ? NEEDS_ZIP64 : NEEDS_PLAIN],
    [2, HAS_UTF8_NAME | (sizeOf(member) > 0 ? HAS_DESCRIPTOR : 0)],
    [2, 0],
    [4, dosTime(mtime)],
    [4, crc],
    [4, stated],
    [4, stated],
    [2, member.path.length],
    [2, tail.length - member.path.length],
  );
  return { common, tail };
}

/** @param {Member} member */
function localHeader(member) {
  const { common, tail } = describeMember(member, 0, 0, sizeOf(member) >= MOST_32 ? [0, 0] : []);
  return concat([littleEndian([4, 0x04034b50]), common, tail]);
}

/** @param {Member} member */
function descriptor(member) {
  const size = sizeOf(member);
  if (size === 0) return littleEndian();
  const width = size >= MOST_32 ? 8 : 4;
  return littleEndian([4, 0x08074b50], [4, member.crc], [width, size], [width, size]);
}

/** @param {Member} member */
function centralHeader(member) {
  const { entry, offset, crc } = member;
  const size = sizeOf(member);
  const isWide = Math.max(size, offset) >= MOST_32;
  const { common, tail } = describeMember(member, crc, size, isWide ? [size, size, offset] : []);
  const isFolder = entry.type === "folder";
  return concat([
    littleEndian([4, 0x02014b50], [2, MADE_ON_UNIX]),
    common,
    littleEndian([2, 0], [2, 0], [2, 0], [2, isFolder ? 0x10 : 0]),
    littleEndian([2, entry.mode | (isFolder ? 0o40000 : 0o100000)], [4, isWide ? MOST_32 : offset]),
    tail,
  ]);
}

/**
 * @param {number} count
 * @param {number} start Of the central directory.
 * @param {number} size Likewise.
 */
function zipEnd(count, start, size) {
  const few = Math.min(count, MOST_16);
  const end = concat([
    littleEndian([4, 0x06054b50], [4, 0], [2, few], [2, few]),
    littleEndian([4, Math.min(size, MOST_32)], [4, Math.min(start, MOST_32)], [2, 0]),
  ]);
  if (count < MOST_16 && start + size < MOST_32) return end;
  return concat([
    littleEndian([4, 0x06064b50], [8, 44], [2, MADE_ON_UNIX], [2, NEEDS_ZIP64], [8, 0]),
    littleEndian([8, count], [8, count], [8, size], [8, start]),
    littleEndian([4, 0x07064b50], [4, 0], [8, start + size], [4, 1]),
    end,
  ]);
}

/** @param {Entry} folder */
function membersOf(folder) {
  /** @type {Member[]} */
  const members = [];
  let pathBytes = 0;
  const add = (/** @type {Entry} */ entry, /** @type {string} */ name) => {
    const path = utf8(entry.type === "folder" ? `${name}/` : name);
    if (path.length > MOST_16 || (pathBytes += path.length) > MOST_PATH_BYTES)
      throw new Fault("deep");
    members.push({ entry, path, offset: 0, crc: 0 });
    const children = entry.children.filter(({ type }) => type !== "symlink");
    distinctNames(children).forEach((child, i) => add(children[i], `${name}/${child}`));
  };
  add(folder, savedName(folder.name));
  return members;
}

/**
 * Joins small parts, since each costs a message on its way to the disk.
 * @param {AsyncIterable<Bytes>} parts
 */
async function* coalesced(parts) {
  let [held, size] = [/** @type {Bytes[]} */ ([]), 0];
  for await (const part of parts) {
    held.push(part);
    if ((size += part.length) < SMALLEST_PART) continue;
    yield held.length === 1 ? part : concat(held);
    [held, size] = [[], 0];
  }
  if (size > 0) yield concat(held);
}

/**
 * The zip's exact size, and a function that reads it.
 * @param {Share} share
 * @param {Entry} folder
 */
export function zipOf(share, folder) {
  const members = membersOf(folder);
  let [start, directorySize] = [0, 0];
  for (const member of members) {
    member.offset = start;
    start += localHeader(member).length + sizeOf(member) + descriptor(member).length;
    directorySize += centralHeader(member).length;
  }
  const end = zipEnd(members.length, start, directorySize);

  /** @param {Reading} reading */
  async function* parts(reading) {
    const contents = share.readPieces(
      members.flatMap(({ entry }) => entry.pieces),
      reading,
    );
    try {
      for (const member of members) {
        yield localHeader(member);
        let crc = 0;
        for (let left = sizeOf(member); left > 0;) {
          const bytes = /** @type {Bytes} */ ((await contents.next()).value);
          crc = crc32(bytes, crc);
          left -= bytes.length;
          yield bytes;
        }
        member.crc = crc;
        yield descriptor(member);
      }
    } finally {
      await contents.return();
    }
    for (const member of members) yield centralHeader(member);
    yield end;
  }
  return {
    size: start + directorySize + end.length,
    read: (/** @type {Reading} */ reading) => coalesced(parts(reading)),
  };
}
