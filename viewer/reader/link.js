// From the text after an address's "#", and perhaps a password, to a ticket.

import { KIB, NONCE_SIZE, compare, concat, hex } from "./bytes.js";
import { sha256, textOf, unseal, utf8, viewOf } from "./bytes.js";
import { Fault, demand } from "./fault.js";
import { LARGEST_SIGNED, RecordReader } from "./record.js";

/** @import { Bytes } from "./bytes.js" */
/** @typedef {{url: string, isPlain: boolean}} Source `isPlain`: no carrier, and no max object. */
/** @typedef {{manifestName: string, key: Bytes, hash: Bytes, sources: Source[]}} Ticket */
/** @typedef {{expires: number, beside: boolean, rounds: number, salt: Bytes, ticket: Bytes}} Link */

export const MOST_SOURCES = 32;
const LINK_PREFIX = "strew-web-";
const BASE32 = "abcdefghijklmnopqrstuvwxyz234567";
const CHECKSUM_SIZE = 5;
const SALT_SIZE = 16;
const MOST_ROUNDS = 10_000_000;
const LONGEST_TICKET = 64 * KIB;
const LONGEST_SOURCE_FIELD = 4 * KIB;

/**
 * Undoes what mail programs, word processors and browsers do to an address.
 * @param {string} text
 */
function tidied(text) {
  return text
    .replace(/%e2%80%9[0-5]|%e2%88%92|[\u2010-\u2015\u2212]/gi, "-")
    .replace(/%([0-9a-f]{2})/gi, (_, code) => String.fromCharCode(parseInt(code, 16)))
    .replace(/[^!-~]|[<>()[\]"'`.,]/g, "")
    .toLowerCase()
    .replace(/^[^a-z0-9]+/, "")
    .replace(/([a-z0-9])[^a-z0-9]+$/, "$1");
}

/** @param {string} text */
async function checkedBytes(text) {
  const word = tidied(text.slice(0, 4 * LONGEST_TICKET));
  const digits = word.slice(LINK_PREFIX.length);
  if (!word.startsWith(LINK_PREFIX) || /[^a-z2-7]/.test(digits)) throw new Fault("cut");
  const bytes = new Uint8Array((digits.length * 5) >> 3);
  let [rest, bits, at] = [0, 0, 0];
  for (const digit of digits) {
    rest = (rest << 5) | BASE32.indexOf(digit);
    if ((bits += 5) < 8) continue;
    bytes[at++] = rest >> (bits -= 8);
    rest &= (1 << bits) - 1;
  }
  const body = bytes.subarray(0, -CHECKSUM_SIZE);
  const checksum = (await sha256(concat([utf8(LINK_PREFIX), body]))).subarray(0, CHECKSUM_SIZE);
  if (rest !== 0 || bits >= 5 || compare(checksum, bytes.subarray(-CHECKSUM_SIZE)) !== 0)
    throw new Fault("cut");
  return body;
}

/**
 * The record that follows the version byte 1.
 * @param {Bytes} bytes
 */
function versioned(bytes) {
  if (bytes[0] > 1) throw new Fault("newer");
  demand(bytes[0] === 1, "it has no version");
  return new RecordReader(bytes.subarray(1));
}

/**
 * @param {RecordReader} fields
 * @returns {Source}
 */
export function readSource(fields) {
  const [url, secret] = [fields.bytes(), fields.bytes()];
  const [carrier, maxObject] = [fields.number(), fields.number()];
  demand(Math.max(url.length, secret.length) <= LONGEST_SOURCE_FIELD, "an address is too long");
  return { url: textOf(url), isPlain: carrier === 0 && maxObject === 0 };
}

/**
 * @param {Bytes} bytes
 * @returns {Ticket}
 */
function parseTicket(bytes) {
  demand(bytes.length <= LONGEST_TICKET, "its ticket is too long");
  const fields = versioned(bytes);
  const [share, revision] = [fields.id(16), fields.number(2 ** 32 - 1)];
  const [key, hash] = [fields.id(32), fields.id(32)];
  const sources = [];
  for (const list = fields.record(); !list.atEnd;) sources.push(readSource(list.record()));
  demand(sources.length > 0 && sources.length <= MOST_SOURCES, "it must name 1 to 32 places");
  demand(sources[0].url !== "direct", "it names no copy");
  const name = concat([share.subarray(0, 10), hash.subarray(0, 6)]);
  viewOf(name).setUint32(6, revision);
  return { manifestName: hex(name), key, hash, sources };
}

/**
 * Refuses a link that has expired.
 * @param {string} fragment
 * @returns {Promise<Link>}
 */
export async function parseLink(fragment) {
  const fields = versioned(await checkedBytes(fragment));
  const [expires, beside] = [fields.number(LARGEST_SIGNED), fields.number(1) === 1];
  const [rounds, salt, ticket] = [fields.number(MOST_ROUNDS), fields.bytes(), fields.bytes()];
  demand(salt.length === (rounds > 0 ? SALT_SIZE : 0), "its salt has the wrong length");
  const link = { expires, beside, rounds, salt, ticket };
  refuseIfExpired(link);
  return link;
}

/** @param {Link} link */
export function refuseIfExpired({ expires }) {
  if (expires !== 0 && Date.now() >= expires * 1000) throw new Fault("expired");
}

/**
 * @param {Link} link
 * @param {string} password Counts only if the link has rounds.
 */
export async function ticketOf({ rounds, salt, ticket }, password) {
  if (rounds === 0) return parseTicket(ticket);
  const secret = utf8(password.trim().normalize("NFC"));
  if (secret.length === 0) throw new Fault("password");
  const key = await crypto.subtle.deriveBits(
    { name: "PBKDF2", hash: "SHA-256", salt, iterations: rounds },
    await crypto.subtle.importKey("raw", secret, "PBKDF2", false, ["deriveBits"]),
    256,
  );
  const nonce = ticket.subarray(0, NONCE_SIZE);
  const opened = await unseal(new Uint8Array(key), ticket.subarray(NONCE_SIZE), nonce);
  if (!opened) throw new Fault("password");
  return parseTicket(opened);
}
