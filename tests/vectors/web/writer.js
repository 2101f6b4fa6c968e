// Writes shares as docs/share-format.md says, and as wrongly as it is told to. It has no code in
// common with either reader, and gives the same bytes on every run.

import { createCipheriv, createHash, pbkdf2Sync } from "node:crypto";

export const sha256 = (bytes) => createHash("sha256").update(bytes).digest();

/** Bytes that look random, and depend only on the seed. */
export function noise(seed, size) {
  return createCipheriv("aes-256-ctr", sha256(seed), Buffer.alloc(16)).update(Buffer.alloc(size));
}

function bigEndian(width, value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)));
  return bytes.subarray(8 - width);
}

function field(value) {
  if (typeof value === "number" || typeof value === "bigint") {
    if (value >= -32 && value < 128) return bigEndian(1, value);
    const [type, width] =
      value < 0 ? [0xd3, 8] : value < 2 ** 16 ? [0xcd, 2] : value < 2 ** 32 ? [0xce, 4] : [0xcf, 8];
    return Buffer.concat([Buffer.of(type), bigEndian(width, value)]);
  }
  const bytes = Array.isArray(value) ? record(value) : Buffer.from(value);
  const [type, width] = bytes.length < 256 ? [0xc4, 1] : [0xc5, 2];
  return Buffer.concat([Buffer.of(type), bigEndian(width, bytes.length), bytes]);
}

/** An inner array becomes an inner record. */
export function record(fields) {
  const head = fields.length < 16 ? [0x90 + fields.length] : [0xdc, ...bigEndian(2, fields.length)];
  return Buffer.concat([Buffer.from(head), ...fields.map(field)]);
}

/** An item of a manifest, from its fields or from the bytes that stand for its record. */
export function item(fields) {
  const bytes = Array.isArray(fields) ? record(fields) : fields;
  return Buffer.concat([bigEndian(2, bytes.length), bytes]);
}

export function seal(key, plain, nonce = Buffer.alloc(12)) {
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

function multiply(a, b) {
  let product = 0;
  for (; b > 0; b >>= 1, a = (a << 1) ^ (a & 0x80 ? 0x11d : 0)) if (b & 1) product ^= a;
  return product;
}

function divide(a, b) {
  let quotient = 0;
  while (multiply(quotient, b) !== a) quotient++;
  return quotient;
}

function shardsOf(pack, k, parity) {
  const size = Math.ceil(pack.length / k);
  const padded = Buffer.concat([pack], size * k);
  const data = Array.from({ length: k }, (_, i) => padded.subarray(i * size, (i + 1) * size));
  const checks = Array.from({ length: parity }, (_, j) => {
    if (k === 1) return Buffer.from(pack);
    const sum = Buffer.alloc(size);
    for (const [i, shard] of data.entries()) {
      const factor = divide(multiply(32 ^ i, 32 + j), multiply((32 + j) ^ i, 32));
      for (let at = 0; at < size; at++) sum[at] ^= multiply(shard[at], factor);
    }
    return sum;
  });
  return [...data, ...checks];
}

function spell(body) {
  const bytes = [
    ...body,
    ...sha256(Buffer.concat([Buffer.from("strew-web-"), body])).subarray(0, 5),
  ];
  const bits = bytes.map((byte) => byte.toString(2).padStart(8, "0")).join("");
  const letter = (five) => "abcdefghijklmnopqrstuvwxyz234567"[parseInt(five.padEnd(5, "0"), 2)];
  return `strew-web-${bits.replace(/.{1,5}/g, letter)}`;
}

const SHARE = Buffer.alloc(16, 1);
const REVISION = 7;
export const SOURCE = ["https://storage.invalid/shared", "", 0, 0];
export const sourceId = (position) => Buffer.alloc(16, position + 1);
const objectId = (end) => Buffer.concat([SHARE.subarray(0, 6), bigEndian(4, REVISION), end]);

export class ShareWriter {
  /** The manifest's items. */
  items = [];
  /** The objects' bytes, by name. */
  objects = {};
  /** The names of the last pack's shards. */
  shards = [];
  /** What a reader should find. */
  entries = [];
  #chunks = [];
  #serial = 0;

  constructor(k = 1, parity = 0) {
    Object.assign(this, { k, parity });
    for (let i = 0; i < k + parity; i++) this.add([1, sourceId(i), SOURCE]);
  }

  add(...items) {
    this.items.push(...items.map(item));
    return this;
  }

  /** Stores chunks, which are numbered on from 1. `stored` can swap what is sealed for other bytes. */
  pack(chunks, stored = (plain) => plain) {
    const keys = chunks.map((_, i) => noise(`key ${this.#chunks.length + i}`, 32));
    const sealed = chunks.map((plain, i) => seal(keys[i], stored(Buffer.from(plain))));
    const pack = Buffer.concat(sealed);
    this.shards = [];
    const list = shardsOf(pack, this.k, this.parity).flatMap((bytes, i) => {
      const id = objectId(bigEndian(6, ++this.#serial));
      this.objects[id.toString("hex")] = bytes;
      this.shards.push(id.toString("hex"));
      return [sourceId(i), id];
    });
    this.add([2, pack.length, this.k, list]);
    let offset = 0;
    for (const [i, plain] of chunks.map((chunk) => Buffer.from(chunk)).entries()) {
      this.add([3, offset, sealed[i].length, plain.length, keys[i], sha256(plain)]);
      this.#chunks.push(plain);
      offset += sealed[i].length;
    }
    return this;
  }

  #entry(parent, name, type, target, facts) {
    const above = this.entries[parent]?.path;
    const path = above ? `${above}2f` : "";
    this.entries.push({ path: path + Buffer.from(name).toString("hex"), ...facts });
    return this.add([4, parent, name, type, 0o4777, 1_700_000_000, 0, target]);
  }

  /** A piece is a chunk's number, or the negative length of a run of zeros. */
  file(parent, name, ...pieces) {
    const bytes = Buffer.concat(
      pieces.map((n) => (n < 0 ? Buffer.alloc(-n) : this.#chunks[n - 1])),
    );
    const facts = { type: "file", size: bytes.length, sha256: sha256(bytes).toString("hex") };
    this.#entry(parent, name, 1, "", facts);
    return pieces.length > 0 ? this.add([5, pieces.flatMap((n) => (n < 0 ? [0, -n] : n))]) : this;
  }

  folder(parent, name) {
    return this.#entry(parent, name, 2, "", { type: "folder" });
  }

  symlink(parent, name, target) {
    return this.#entry(parent, name, 3, target, { type: "symlink", target });
  }

  lose(...positions) {
    for (const position of positions) delete this.objects[this.shards[position]];
    return this;
  }

  flip(position, at = 3) {
    this.objects[this.shards[position]][at] ^= 1;
    return this;
  }

  /** Stores the manifest, and returns the text that follows an address's "#". */
  link(terms = {}) {
    const { password, expires = 0, beside = 1, sources = [SOURCE], magic = "strews\x01" } = terms;
    const body = Buffer.concat(this.items);
    const key = sha256(body);
    const length = bigEndian(8, terms.length ?? body.length);
    const manifest = Buffer.concat([Buffer.from(magic), length, seal(key, body)]);
    const hash = sha256(manifest);
    this.manifest = objectId(hash.subarray(0, 6)).toString("hex");
    this.objects[this.manifest] = manifest;

    const fields = record([SHARE, REVISION, terms.key ?? key, hash, sources]);
    let ticket = Buffer.concat([Buffer.of(terms.ticketVersion ?? 1), fields]);
    const { rounds = password ? 1000 : 0, salt = noise("salt", password ? 16 : 0) } = terms;
    if (password) {
      const nonce = sha256(ticket).subarray(0, 12);
      const stretched = pbkdf2Sync(password, salt, Math.min(rounds, 600_000), 32, "sha256");
      ticket = Buffer.concat([nonce, seal(stretched, ticket, nonce)]);
    }
    const link = record([expires, beside, rounds, salt, ticket, ...(terms.more ?? [])]);
    return spell(Buffer.concat([Buffer.of(terms.version ?? 1), link]));
  }
}
