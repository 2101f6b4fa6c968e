// The viewer's reader against servers that misbehave, and at sizes that no stored vector has.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { closeSync, openSync, readFileSync, statSync, writeSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { Fault } from "../../viewer/reader/fault.js";
import { openManifest } from "../../viewer/reader/manifest.js";
import { zipOf } from "../../viewer/reader/zip.js";
import { PROGRAMS, Scene } from "../page/support/programs.js";
import { ShareWriter, item, noise, seal, sha256, sourceId } from "../vectors/web/writer.js";
import { contentOf, joined, openShare, reading } from "./support/reading.js";
import { answerWith, shelve } from "./support/shelf.js";

let scene;

async function shelved(writer) {
  const fragment = writer.link();
  const shelf = await shelve(scene, writer.objects);
  return { shelf, share: await openShare(`${shelf.url}viewer.html#${fragment}`) };
}

const CHUNKS = [noise("a", 70_000), noise("b", 50_000), noise("c", 90_000)];
const WHOLE = Buffer.concat([CHUNKS[0], Buffer.alloc(3000), CHUNKS[1], CHUNKS[2]]);
const file = (k, parity) => new ShareWriter(k, parity).pack(CHUNKS).file(0, "f", 1, -3000, 2, 3);

/** A share of 2+1 whose sources are three servers, or what `change` makes of those. */
async function spread(change = (sources) => sources) {
  const writer = file(2, 1);
  const shelves = await Promise.all([0, 1, 2].map(() => shelve(scene, writer.objects)));
  const sources = change(shelves.map(({ url }) => [url.slice(0, -1), "", 0, 0]));
  writer.items.splice(0, 3, ...sources.map((source, i) => item([1, sourceId(i), source])));
  const address = `http://127.0.0.1/viewer.html#${writer.link({ beside: 0, sources })}`;
  return { shelves, open: () => openShare(address) };
}

const refusing = (status) => (_, request, response) => response.writeHead(status).end();

function openBody(body) {
  const header = Buffer.from("strews\x01\0\0\0\0....");
  header.writeUInt32BE(body.length, 11);
  return openManifest(Buffer.concat([header, seal(sha256("key"), body)]), sha256("key"));
}

/** Writes a folder's zip as a sparse file, and returns its path. */
async function zipFile(writer) {
  const { share } = await shelved(writer);
  const zip = zipOf(share, share.entries[0]);
  const [path, zeros] = [scene.path(writer.manifest), Buffer.alloc(1 << 20)];
  const out = openSync(path, "w");
  let at = 0;
  for await (const part of zip.read(reading())) {
    if (!zeros.equals(part)) writeSync(out, part, 0, part.length, at);
    at += part.length;
  }
  closeSync(out);
  assert.equal(statSync(path).size, zip.size);
  return path;
}

function python(code, path) {
  const program = `import json, sys, zipfile; z = zipfile.ZipFile(sys.argv[1]); print(json.dumps(${code}))`;
  return JSON.parse(execFileSync("python3", ["-c", program, path]));
}

describe("the viewer's reader", () => {
  before(async () => (scene = await Scene.open()));
  after(() => scene.close());

  it("reads any range", async () => {
    const { share } = await shelved(file(3, 1).lose(1));
    const edges = [0, 1, 69_999, 70_000, 71_000, 73_000, 73_001, 123_000, WHOLE.length];
    for (const start of edges)
      for (const end of edges.filter((edge) => edge >= start)) {
        const bytes = await joined(share.read(share.entries[0], start, end, reading()));
        assert(bytes.equals(WHOLE.subarray(start, end)), `from ${start} to ${end}`);
      }
  });

  it("reads from a server that ignores Range", async () => {
    const { shelf, share } = await shelved(file(2, 0));
    shelf.answer = (bytes, _, response) => response.end(bytes);
    assert((await contentOf(share)).equals(WHOLE));
  });

  it("takes up an answer where it broke off", async () => {
    const { shelf, share } = await shelved(file(1, 0));
    shelf.answer = (bytes, request, response) => {
      const end = response.end.bind(response);
      response.end = (part) =>
        part.length <= 20_000
          ? end(part)
          : response.write(part.subarray(0, 20_000), () => request.socket.end());
      answerWith(bytes, request, response);
    };
    assert((await contentOf(share)).equals(WHOLE));
  });

  it("waits out an outage, tells of it, and can be cancelled meanwhile", async () => {
    const { shelf, share } = await shelved(file(1, 0));
    const [told, cancel] = [[], new AbortController()];
    shelf.answer = refusing(503);
    const cancelled = contentOf(
      share,
      undefined,
      reading(() => cancel.abort(), cancel.signal),
    );
    await assert.rejects(cancelled, { name: "AbortError" });
    const mend = (isWaiting) => (told.push(isWaiting), (shelf.answer = answerWith));
    assert((await contentOf(share, undefined, reading(mend))).equals(WHOLE));
    assert.deepEqual(told, [true, false]);
  });

  it("never takes an outage for a withdrawal", async () => {
    const { shelves, open } = await spread();
    for (const [statuses, kind] of [
      [[503, 500, 429], "down"],
      [[404, 403, 503], "doubtful"],
      [[404, 403, 410], "withdrawn"],
    ]) {
      shelves.forEach((shelf, i) => (shelf.answer = refusing(statuses[i])));
      await assert.rejects(open(), { kind });
    }
  });

  it("waits if one provider has lost its objects and another is away", async () => {
    const { shelves, open } = await spread();
    const share = await open();
    [shelves[0].answer, shelves[1].answer] = [refusing(404), refusing(503)];
    const mend = () => (shelves[1].answer = answerWith);
    assert((await contentOf(share, undefined, reading(mend))).equals(WHOLE));
  });

  it("turns from a provider that only trickles", async () => {
    const { shelves, open } = await spread();
    const share = await open();
    shelves[0].answer = (_, request, response) => {
      const drip = setInterval(() => response.write("x"), 100);
      response.writeHead(206).on("close", () => clearInterval(drip));
    };
    assert((await contentOf(share)).equals(WHOLE));
  });

  it("turns from a provider that ends each answer after a byte", async () => {
    const { shelves, open } = await spread();
    const share = await open();
    shelves[0].answer = (_, request, response) =>
      setTimeout(() => response.writeHead(206).end("x"), 50);
    assert((await contentOf(share)).equals(WHOLE));
  });

  it("asks no source that has a login, a carrier or another scheme", async () => {
    for (const spoil of [
      ([url]) => [url.replace("//", "//user@"), "secret", 0, 0],
      ([url]) => [url, "", 1, 0],
      ([url]) => [url, "", 0, 4096],
      ([url]) => [`s3+${url}`, "", 0, 0],
    ]) {
      const one = await spread(([first, ...others]) => [spoil(first), ...others]);
      assert((await contentOf(await one.open())).equals(WHOLE));
      assert.equal(one.shelves[0].requests, 0);
      await assert.rejects((await spread((sources) => sources.map(spoil))).open(), {
        kind: "foreign",
      });
    }
  });

  it("fetches many small files with few requests", async () => {
    const names = Array.from({ length: 1000 }, (_, i) => String(1000 + i));
    const writer = new ShareWriter().pack(names).folder(0, "top");
    names.forEach((name, i) => writer.file(0, name, i + 1));
    const { shelf, share } = await shelved(writer);
    await joined(zipOf(share, share.entries[0]).read(reading()));
    assert(shelf.requests <= 5);
  });

  it("refuses more than two million pieces, and a million entries", async () => {
    const pieces = item([5, Array(10_000).fill([0, 1]).flat()]);
    const most = [item([4, 0, "f", 1, 0, 0, 0, ""]), ...Array(200).fill(pieces)];
    assert.equal((await openBody(Buffer.concat(most))).entries[0].size, 2_000_000);
    await assert.rejects(openBody(Buffer.concat([...most, item([5, [0, 1]])])), /too many chunks/);

    const folder = item([4, 0, "0000000", 2, 0, 0, 0, ""]);
    const body = Buffer.alloc(folder.length * 1_000_001, folder);
    for (let i = 0; i <= 1_000_000; i++) body.write(String(1e6 + i), i * folder.length + 7);
    await assert.rejects(openBody(body), /too many entries/);
  });

  it("opens or refuses a manifest with any one byte changed, and fails in no other way", async () => {
    const tree = new ShareWriter(2, 1)
      .pack(["one"])
      .folder(0, "a")
      .file(0, "b", 1, -9)
      .symlink(0, "c", "b");
    const body = Buffer.concat(tree.items);
    let refused = 0;
    for (let at = 0; at < body.length; at++)
      for (const byte of [0, 0x7f, 0x9f, 0xc6, 0xcf, 0xd3, 0xdd, 0xff]) {
        await openBody(Buffer.from(body).fill(byte, at, at + 1)).catch((error) => {
          assert(error instanceof Fault, error);
          refused++;
        });
      }
    assert(refused > body.length);
  });

  it("gives a zip safe names that all differ", async () => {
    const writer = new ShareWriter().pack(["x"]).folder(0, "C:");
    for (const name of [".. ", "a\\b.txt", "a_b.txt", "\u00e9\n", [0xfe], [0xff]])
      writer.file(0, Buffer.from(name), 1);
    const names = ["", "___", "a_b (2).txt", "a_b.txt", "\u00e9_", "\ufffd", "\ufffd (3)"];
    const found = python("[z.testzip(), z.namelist()]", await zipFile(writer));
    assert.deepEqual(found, [null, names.map((name) => `C_/${name}`)]);
  });

  it("numbers names in a zip that a phone would take for one", async () => {
    const writer = new ShareWriter().pack(["x"]).folder(0, "top");
    for (const name of ["A.txt", "a.txt", "e\u0301", "\u00e9"]) writer.file(0, name, 1);
    const names = ["", "A.txt", "a (2).txt", "e\u0301", "\u00e9 (3)"].map((name) => `top/${name}`);
    assert.deepEqual(python("z.namelist()", await zipFile(writer)), names);
  });

  it("writes zip64 for a file over 4 GiB, and for what follows it", async () => {
    const writer = new ShareWriter().pack(["after"]).folder(0, "top");
    const zip = await zipFile(
      writer
        .file(0, "a")
        .add([5, [0, 2 ** 32 + 5]])
        .file(0, "b", 1),
    );
    // The checksum is that which zlib gives for so many zeros.
    const facts =
      "[z.getinfo('top/a').file_size, z.getinfo('top/a').CRC, z.read('top/b').decode()]";
    assert.deepEqual(python(facts, zip), [2 ** 32 + 5, 0xb1c2a1a3, "after"]);
    assert.equal(execFileSync("unzip", ["-p", zip, "top/b"]).toString(), "after");
  });

  it("writes zip64 for more than 65,535 members", async () => {
    const writer = new ShareWriter().folder(0, "top");
    for (let i = 0; i < 65_535; i++) writer.add([4, 0, String(1e5 + i), 1, 0o644, 0, 0, ""]);
    assert.match(execFileSync("unzip", ["-Zt", await zipFile(writer)]).toString(), /^65536 files/);
  });

  it("refuses a zip whose paths no zip can hold", async () => {
    const writer = new ShareWriter().folder(0, "top");
    for (let depth = 0; depth < 64; depth++)
      writer.add([4, depth, "n".repeat(1024), 2, 0, 0, 0, ""]);
    const { share } = await shelved(writer);
    assert.throws(() => zipOf(share, share.entries[0]), { kind: "deep" });
  });

  it("is under 100 KiB with its worker", () => {
    const files = ["index.html", "index.js"].map((name) =>
      readFileSync(join(PROGRAMS, "viewer", name)),
    );
    assert(Buffer.concat(files).length < 100 * 1024);
  });
});
