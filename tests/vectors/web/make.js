// Usage: node tests/vectors/web/make.js
//
// Adds the cases below to index.json and objects.json. A case that is stored is never changed.

import { readFileSync, writeFileSync } from "node:fs";
import { SOURCE, ShareWriter, noise, record, sha256, sourceId } from "./writer.js";

const path = (name) => new URL(name, import.meta.url);
const [index, objects] = ["index.json", "objects.json"].map((name) =>
  JSON.parse(readFileSync(path(name))),
);

/** `typed` is the password that the reader is given, and `spoil` comes after the link is made. */
function vector(name, outcome, share, { typed, spoil = (text) => text, ...terms } = {}) {
  const fragment = spoil(share.link(terms), share);
  if (name in index) return;
  const held = Object.entries(share.objects).map(([object, bytes]) => {
    const id = sha256(bytes).toString("hex").slice(0, 12);
    objects[id] = bytes.toString("base64");
    return [object, id];
  });
  index[name] = { outcome, fragment, password: typed, objects: Object.fromEntries(held) };
  if (outcome === "opens") index[name].entries = share.entries;
}

const note = () => new ShareWriter().pack(["Meet at noon."]).file(0, "note.txt", 1);
const top = () => new ShareWriter().pack(["x"]).folder(0, "top");
const striped = (k, parity) =>
  new ShareWriter(k, parity)
    .pack([noise("a", 90), noise("b", 31), noise("c", 150)])
    .file(0, "data.bin", 1, 2, 3);
const change = (action) => ({ spoil: (text, share) => (action(share), text) });

// Addresses
vector("one file", "opens", note());
vector("capitals, brackets and a line break", "opens", note(), {
  spoil: (text) => `${text.slice(0, 40).toUpperCase()}\n ${text.slice(40)}>).`,
});
vector("dashes from a word processor", "opens", note(), { spoil: (t) => t.replace("-", "\u2013") });
vector("a field that a later version adds", "opens", note(), { more: [5, "later"] });
vector("no fragment", "cut", note(), { spoil: () => "" });
vector("only the prefix", "cut", note(), { spoil: () => "strew-web-" });
vector("the last letter is lost", "cut", note(), { spoil: (text) => text.slice(0, -1) });
vector("half is lost", "cut", note(), { spoil: (text) => text.slice(0, 120) });
vector("a letter is added", "cut", note(), { spoil: (text) => `${text}a` });
vector("a letter is changed", "cut", note(), { spoil: (text) => text.replace("web-a", "web-b") });
vector("a newer link", "newer", note(), { version: 2 });
vector("a newer ticket", "newer", note(), { ticketVersion: 2 });
vector("a link of version 0", "refused", note(), { version: 0 });
vector("beside is 2", "refused", note(), { beside: 2 });
vector("no sources", "refused", note(), { sources: [] });
vector("33 sources in the ticket", "refused", note(), { sources: Array(33).fill(SOURCE) });
vector("a direct ticket", "refused", note(), { sources: [["direct", ["", "", [], 0], 0, 0]] });
vector("expires in 2200", "opens", note(), { expires: 7_258_118_400 });
vector("expired in 2001", "expired", note(), { expires: 1_000_000_000 });

// Passwords
const password = "caf\u00e9 au lait";
vector("a password, with strew's rounds", "opens", note(), {
  password,
  typed: password,
  rounds: 600_000,
});
vector("a password, decomposed and in spaces", "opens", note(), {
  password,
  typed: " cafe\u0301 au lait\t",
});
vector("a wrong password", "password", note(), { password, typed: "cafe au lait" });
vector("too many rounds", "refused", note(), { password, typed: password, rounds: 10_000_001 });
vector("a short salt", "refused", note(), { password, typed: password, salt: Buffer.alloc(8) });
vector("a salt without a password", "refused", note(), { salt: Buffer.alloc(16) });

// Contents
vector("an empty file", "opens", new ShareWriter().file(0, "empty"));
vector(
  "holes, two packs and a repeated chunk",
  "opens",
  new ShareWriter()
    .pack(["one", "two"])
    .pack(["three"])
    .file(0, "sparse", -5, 3, 1, -2_500_000, 1, 2, -1),
);
vector(
  "a tree with symlinks",
  "opens",
  top()
    .folder(0, "a")
    .file(1, "f", 1)
    .symlink(1, "up", ".././/b")
    .file(0, "b", 1, 1)
    .folder(0, "c")
    .symlink(0, "d", "a/f"),
);
vector(
  "odd names",
  "opens",
  top()
    .file(0, "...", 1)
    .file(0, "..\\..\\up", 1)
    .file(0, "<img src=x>\n", 1)
    .file(0, "a\u202egnp.exe", 1)
    .file(0, "\ufeff.", 1)
    .file(0, Buffer.of(0xfe), 1)
    .file(0, Buffer.of(0xff), 1),
);
vector("an item that may be skipped", "opens", note().add([64, "later"]));
vector(
  "a time before 1970",
  "opens",
  (() => {
    const share = new ShareWriter().file(0, "old");
    share.items.pop();
    return share.add([4, 0, "old", 1, 0o644, -86_400, 0, "", "later"]);
  })(),
);
vector("no entries", "emptied", new ShareWriter());

// Shards
vector("copies, of which one is left", "opens", striped(1, 2).lose(0, 1));
vector("copies, of which two are flipped", "opens", striped(1, 2).flip(0).flip(2));
vector("2+1", "opens", striped(2, 1));
vector("2+1 without the first", "opens", striped(2, 1).lose(0));
vector("2+1 with a flipped byte", "opens", striped(2, 1).flip(1));
vector("3+2 without two data shards", "opens", striped(3, 2).lose(0, 2));
vector("3+2 without a data shard and the first parity", "opens", striped(3, 2).lose(1, 3));
vector("3+2 with one lost and one flipped", "opens", striped(3, 2).lose(0).flip(1));
vector("5+4 without four data shards", "opens", striped(5, 4).lose(0, 1, 3, 4));
vector(
  "2+1 with a short shard",
  "opens",
  striped(2, 1),
  change((s) => (s.objects[s.shards[0]] = s.objects[s.shards[0]].subarray(0, 50))),
);
vector("a flipped byte, and no parity", "damaged", striped(1, 0).flip(0, 200));
vector("2+1 with one lost and one flipped", "damaged", striped(2, 1).lose(0).flip(1));
vector("2+1 without two", "damaged", striped(2, 1).lose(0, 2));
vector(
  "other bytes under the right key",
  "damaged",
  new ShareWriter().pack(["pay 100"], () => Buffer.from("pay 999")).file(0, "order", 1),
);
vector(
  "a flipped byte in the manifest",
  "damaged",
  note(),
  change((s) => (s.objects[s.manifest][20] ^= 1)),
);
vector(
  "withdrawn",
  "withdrawn",
  note(),
  change((share) => (share.objects = {})),
);

// Manifests
vector("a newer manifest", "newer", note(), { magic: "strews\x02" });
vector("an item that must be known", "newer", note().add([63]));
vector("another magic", "refused", note(), { magic: "strewz\x01" });
vector("another key", "refused", note(), { key: Buffer.alloc(32, 9) });
vector("a stated length over 128 MiB", "refused", note(), { length: 2 ** 27 + 1 });
vector("a stated length that is too small", "refused", note(), { length: 9 });

const shard = [sourceId(0), sourceId(9)];
const pack = [2, 100, 1, shard];
const chunk = (offset, sealed, plain) => [3, offset, sealed, plain, "", ""];
const cutItem = note();
cutItem.items.push(Buffer.of(0, 9, 0x91));
const nested = top();
for (let depth = 0; depth < 513; depth++) nested.folder(depth, "d");
const hostile = {
  "an item is cut short": cutItem,
  "bytes follow a record": note().add(Buffer.concat([record([64]), Buffer.of(0)])),
  "a record holds a str": note().add(Buffer.of(0x92, 64, 0xa1, 0x41)),
  "a record holds an array": note().add(Buffer.of(0x92, 64, 0x90)),
  "a record claims 2^32 - 1 fields": note().add(Buffer.of(0xdd, 255, 255, 255, 255, 64)),
  "a record lacks a field": top().add([4, 0, "a", 1]),
  "a negative number": top().add([4, -1, "a", 1, 0, 0, 0, ""]),
  "an id of 15 bytes": note().add([1, Buffer.alloc(15, 1), SOURCE]),
  "a second of nanoseconds": top().add([4, 0, "a", 1, 0, 0, 1e9, ""]),
  "33 sources": note().add(...Array.from({ length: 33 }, (_, i) => [1, sourceId(i), SOURCE])),
  "an empty name": top().file(0, ""),
  "the name .": top().file(0, "."),
  "the name ..": top().folder(0, ".."),
  "a name with a slash": top().file(0, "../x"),
  "a name with NUL": top().file(0, "a\0b"),
  "a name of 1,025 bytes": top().file(0, "n".repeat(1025)),
  "a repeated name": top().file(0, "a").folder(0, "a"),
  "names out of order": top().file(0, "b").file(0, "a"),
  "a file as a parent": top().file(0, "a").file(1, "b"),
  "a symlink as a parent": top().symlink(0, "a", "b").file(1, "c"),
  "a parent that comes later": top().folder(1, "a"),
  "513 folders deep": nested,
  "an entry of type 4": top().add([4, 0, "a", 4, 0, 0, 0, ""]),
  "a symlink at the top": new ShareWriter().symlink(0, "a", "b"),
  "an absolute symlink": top().symlink(0, "a", "/etc/passwd"),
  "an empty symlink": top().symlink(0, "a", ""),
  "a symlink that climbs out": top().folder(0, "a").symlink(1, "b", "../../c"),
  "a symlink with .. after a name": top().folder(0, "a").symlink(1, "b", "c/../d"),
  "an empty pack": note().add([2, 0, 1, shard]),
  "a pack over 16 MiB": note().add([2, 2 ** 24 + 1, 1, shard]),
  "k is 0": note().add([2, 100, 0, shard]),
  "k exceeds the shards": note().add([2, 100, 2, shard]),
  "33 shards": note().add([2, 100, 1, Array(33).fill(shard).flat()]),
  "a chunk in no pack": new ShareWriter().add(chunk(0, 17, 1)).file(0, "a"),
  "a chunk of only a tag": note().add(pack, chunk(0, 16, 0)),
  "a chunk that shrinks": note().add(pack, chunk(0, 40, 10)),
  "a chunk over 4 MiB": note().add([2, 2 ** 24, 1, shard], chunk(0, 2 ** 22 + 17, 2 ** 22 + 1)),
  "chunks that overlap": note().add(pack, chunk(0, 30, 14), chunk(29, 30, 14)),
  "a chunk past its pack": note().add(pack, chunk(71, 30, 14)),
  "a chunk that is not listed": note().add([5, [2]]),
  "pieces of a folder": top().add([5, [1]]),
  "an empty hole": note().add([5, [0, 0]]),
  "one byte over 2^60": new ShareWriter().file(0, "a").add([5, [0, 2n ** 60n, 0, 1]]),
  "a direct share's manifest": new ShareWriter().add([6]).file(0, "a"),
  "stretches in a copy": note().add([7, ["", 5]]),
};
for (const [name, share] of Object.entries(hostile)) vector(name, "refused", share);

writeFileSync(path("index.json"), `${JSON.stringify(index, null, 2)}\n`);
writeFileSync(path("objects.json"), `${JSON.stringify(objects, null, 2)}\n`);
