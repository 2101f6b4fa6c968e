// The stored vectors, through the viewer's reader and through the program's.

import assert from "node:assert/strict";
import { lstat, mkdir, readFile, readdir, readlink, writeFile } from "node:fs/promises";
import { after, before, describe, it } from "node:test";
import { Fault } from "../../viewer/reader/fault.js";
import { Device, Scene } from "../page/support/programs.js";
import { sha256 } from "../vectors/web/writer.js";
import { contentOf, openShare } from "./support/reading.js";
import { loadVectors, shelve } from "./support/shelf.js";

/** What `strew fetch` says for each outcome. */
const COMPLAINTS = {
  cut: /cut short/,
  password: /not the link's password/,
  expired: /link expired/,
  withdrawn: /taken back|withdrawn|no longer/,
  emptied: /deleted or moved/,
  damaged: /damaged|cannot be (read|rebuilt)/,
  newer: /newer strew/,
  refused: /is refused|does not fit its ticket/,
};

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const factsOf = (bytes) => ({ type: "file", size: bytes.length, sha256: hex(sha256(bytes)) });
const byPath = (entries) => [...entries].sort((a, b) => (a.path < b.path ? -1 : 1));

async function entriesInViewer(address, password) {
  const share = await openShare(address, password);
  const entries = [];
  for (const entry of share.entries) {
    const path = (entry.parent ? `${entries[entry.parent.number].path}2f` : "") + hex(entry.name);
    const { type, target } = entry;
    if (type === "file") entries.push({ path, ...factsOf(await contentOf(share, entry)) });
    else if (type === "folder") entries.push({ path, type });
    else entries.push({ path, type, target: Buffer.from(target).toString() });
  }
  return entries;
}

async function entriesOnDisk(folder, above = "") {
  const entries = [];
  for (const name of await readdir(folder, "buffer")) {
    const [file, path] = [Buffer.concat([folder, Buffer.from("/"), name]), above + hex(name)];
    const facts = await lstat(file);
    if (facts.isFile()) entries.push({ path, ...factsOf(await readFile(file)) });
    else if (facts.isSymbolicLink())
      entries.push({ path, type: "symlink", target: await readlink(file) });
    else entries.push({ path, type: "folder" }, ...(await entriesOnDisk(file, `${path}2f`)));
  }
  return entries;
}

describe("stored vectors", () => {
  let scene;
  before(async () => (scene = await Scene.open()));
  after(() => scene.close());

  for (const [i, [name, vector]] of Object.entries(loadVectors()).entries()) {
    const { outcome, fragment, password, objects, entries } = vector;
    const address = async () => `${(await shelve(scene, objects)).url}viewer.html#${fragment}`;

    it(`the viewer: ${name}`, async () => {
      const reading = entriesInViewer(await address(), password);
      if (outcome === "opens") assert.deepEqual(await reading, entries);
      else
        await assert.rejects(reading, (error) => error instanceof Fault && error.kind === outcome);
    });

    it(`strew fetch: ${name}`, async () => {
      const [folder, passwordFile] = [scene.path(`fetched ${i}`), scene.path(`password ${i}`)];
      await mkdir(folder);
      await writeFile(passwordFile, password ?? "");
      const words = password ? ["--password-file", passwordFile] : [];
      const fetching = new Device(scene, "stranger").run(
        "fetch",
        await address(),
        `${folder}/`,
        ...words,
      );
      if (outcome === "opens") await fetching;
      else await assert.rejects(fetching, { stderr: COMPLAINTS[outcome] });
      assert.deepEqual(byPath(await entriesOnDisk(Buffer.from(folder))), byPath(entries ?? []));
    });
  }
});
