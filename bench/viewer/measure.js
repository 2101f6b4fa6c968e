// Usage: node bench/viewer/measure.js BYTES FILES RUNS
//
// Prints, as JSON, the viewer's size and each browser's samples. bench/README.md gives the method.
// STREW_PROGRAMS names the folder of strew, and TMPDIR where to work.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { appendFile, rm } from "node:fs/promises";
import { Device, Scene } from "../../tests/page/support/programs.js";
import { noise } from "../../tests/vectors/web/writer.js";
import { Browser } from "../../tests/viewer/support/browsers.js";
import { startNginx } from "../../tests/viewer/support/providers.js";
import { watchGrowth } from "./memory.js";

const [size, files, runs] = process.argv.slice(2).map(Number);
const BLOCK = 1 << 24;

async function makeLinks(scene) {
  const owner = new Device(scene, "owner");
  const port = await startNginx(scene, owner.account("a/shared"));
  await owner.init(`a?read=http://127.0.0.1:${port}/shared`);
  const share = async (name) => {
    await owner.run("put", scene.path(name), `/${name}`);
    await rm(scene.path(name), { recursive: true });
    return JSON.parse(await owner.run("share", `/${name}`, "--web", "--json")).url;
  };
  const hash = createHash("sha256");
  for (let at = 0; at < size; at += BLOCK) {
    const block = noise(String(at), Math.min(BLOCK, size - at));
    hash.update(block);
    await appendFile(scene.path("large.bin"), block);
  }
  const names = Array.from({ length: files }, (_, i) => `file ${i}.txt`);
  await scene.tree("many", Object.fromEntries(names.map((name) => [name, name])));
  return {
    file: await share("large.bin"),
    sha256: hash.digest("hex"),
    folder: await share("many"),
  };
}

/** Runs in the page. The time is from the start of loading until a frame with all rows is drawn. */
function noteListing() {
  window.listed = new Promise((resolve) =>
    new MutationObserver(() => {
      const rows = document.querySelectorAll("[role=listitem]").length;
      if (rows > 0)
        requestAnimationFrame(() => setTimeout(() => resolve([rows, performance.now()])));
    }).observe(document, { childList: true, subtree: true }),
  );
}

async function sample(browser, links) {
  const listing = await browser.open(links.folder, noteListing);
  const [rows, milliseconds] = await listing.page.evaluate(() => window.listed);
  assert.equal(rows, files);
  await browser.closeTabs();

  const tab = await browser.open(links.file);
  await tab.see("Download this file to open it.");
  const growthSoFar = watchGrowth(browser.driver.process().pid);
  const began = performance.now();
  await tab.press("Download");
  const saved = await browser.saved();
  const [seconds, growth] = [(performance.now() - began) / 1000, growthSoFar()];
  const hash = createHash("sha256");
  for await (const bytes of createReadStream(saved, { highWaterMark: BLOCK })) hash.update(bytes);
  assert.equal(hash.digest("hex"), links.sha256, "other bytes were saved");
  return { listing: milliseconds / 1000, speed: size / seconds, growth };
}

async function inScene(action) {
  const scene = await Scene.open();
  try {
    return await action(scene);
  } finally {
    await scene.close();
  }
}

await inScene(async (scene) => {
  const links = await makeLinks(scene);
  const page = links.file.split("#")[0];
  const seen = { size: 0, browsers: {} };
  for (const address of [page, page.replace(/html$/, "js")])
    seen.size += (await (await fetch(address)).arrayBuffer()).byteLength;
  for (let run = 0; run < runs; run++)
    for (const name of ["chromium", "firefox"])
      await inScene(async (own) => {
        const browser = await Browser.start(own, name);
        const version = /\d+/.exec(await browser.driver.version())[0];
        (seen.browsers[`${name} ${version}`] ??= []).push(await sample(browser, links));
      });
  console.log(JSON.stringify(seen));
});
