// What a recipient does with a link, in either browser.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFile, readdir } from "node:fs/promises";
import { basename } from "node:path";
import { eventually } from "../../page/support/browser.js";
import { startNginx } from "./providers.js";
import { SOUND_SECONDS } from "./samples.js";
import { HUGE_SIZE, LINK_PASSWORD, NOTE, TRICKY_NAMES } from "./world.js";

export async function assertSaved(browser, bytes) {
  const file = await browser.saved();
  assert((await readFile(file)).equals(Buffer.from(bytes)), "other bytes were saved");
  return basename(file);
}

export function withoutWorker() {
  delete Navigator.prototype.serviceWorker;
}

async function seek(tab, selector, seconds) {
  await tab.until(selector, (player) => player.readyState >= 1);
  await tab.page.$eval(selector, (player, time) => (player.currentTime = time), seconds);
  await tab.until(
    selector,
    (player, time) => !player.seeking && player.readyState >= 2 && player.currentTime === time,
    seconds,
  );
}

async function assertSeeksInVideo(tab) {
  await tab.press("clip.webm");
  for (const [seconds, channel] of [
    [3, 2],
    [1, 0],
  ]) {
    await seek(tab, "video", seconds);
    const isBright = (video, channel) => {
      const canvas = document.createElement("canvas").getContext("2d");
      canvas.drawImage(video, 0, 0);
      return canvas.getImageData(9, 9, 1, 1).data[channel] > 200;
    };
    await tab.until("video", isBright, channel);
  }
}

export const journeys = {
  async "a file is saved from nginx, with no CORS rule"({ browser, links, large }) {
    const tab = await browser.open(links.large);
    await tab.see("large.bin", "h1");
    await tab.see("20 MiB");
    await tab.press("Download");
    assert.equal(await assertSaved(browser, large), "large.bin");
    await tab.see("Downloaded.");
  },

  async "a file is saved from S3, until it is withdrawn"({ browser, links, large, s3 }) {
    const tab = await browser.open(links.s3);
    await tab.press("Download");
    await assertSaved(browser, large);
    await s3.run("unshare", "/large.bin");
    await tab.page.reload();
    await tab.see("This share has been withdrawn");
  },

  async "a folder is walked, and saved in part and as a zip"({ scene, browser, links, trip }) {
    const tab = await browser.open(links.trip);
    await tab.see("12 files");
    await tab.see("The zip leaves out 1 symbolic link.");
    await tab.press("day 1");
    await tab.press("Download Gr\u00f6\u00dfe.bin");
    const name = await assertSaved(browser, await readFile(`${trip}/day 1/Gr\u00f6\u00dfe.bin`));
    assert.equal(name, "Gr\u00f6\u00dfe.bin");
    await tab.press("note.txt");
    await tab.see(NOTE.trim(), "pre");
    await tab.page.evaluate(() => history.go(-2));
    await tab.see("Trip", "h1");
    await tab.press("Download nothing.txt");
    await assertSaved(browser, "");

    await tab.press("Download all as zip");
    const [zip, unpacked] = [await browser.saved(), scene.path("unpacked")];
    assert.equal(basename(zip), "Trip.zip");
    execFileSync("unzip", ["-q", zip, "-d", unpacked], {
      env: { ...process.env, LC_ALL: "C.UTF-8" },
    });
    const renamed = { [TRICKY_NAMES[1]]: ".._.._up", [TRICKY_NAMES[2]]: "photo_gnp.exe" };
    const shared = (await readdir(trip)).filter((entry) => entry !== "link");
    assert.deepEqual(await readdir(unpacked), ["Trip"]);
    assert.equal((await readdir(`${unpacked}/Trip`)).length, shared.length);
    for (const entry of shared)
      execFileSync("diff", [
        "-r",
        `${trip}/${entry}`,
        `${unpacked}/Trip/${renamed[entry] ?? entry}`,
      ]);
    assert.equal(await tab.page.evaluate(() => location.href), links.trip);
  },

  async "names stay text"({ browser, links }) {
    const tab = await browser.open(links.trip);
    await tab.see("photo\\u202Egnp.exe");
    await tab.press(TRICKY_NAMES[0]);
    await tab.see(TRICKY_NAMES[0], "pre");
    assert.equal(await tab.text("h1"), TRICKY_NAMES[0]);
    assert.equal(await tab.page.$("img"), null);
    await tab.press("Trip");
    await tab.press("Download photo\\u202Egnp.exe");
    assert.equal(await assertSaved(browser, TRICKY_NAMES[2]), "photo_gnp.exe");
  },

  async "pictures and video open in place, also after a hard reload"({ browser, links }) {
    const tab = await browser.open(links.trip);
    await tab.press("red.gif");
    await tab.until("img", (picture) => picture.naturalWidth === 1);
    await tab.press("Trip");
    await tab.reloadHard();
    await assertSeeksInVideo(tab);
    assert.match(await tab.page.$eval("video", ({ src }) => src), /strew-stream/);
  },

  async "sound seeks, by asking for ranges"({ browser, links, sound }) {
    const tab = await browser.open(links.sound);
    await seek(tab, "audio", SOUND_SECONDS - 5);
    assert.equal(
      Math.round(await tab.page.$eval("audio", ({ duration }) => duration)),
      SOUND_SECONDS,
    );

    const ask = async ({ src }, range) => {
      const answer = await fetch(src, { headers: { range } });
      return [
        answer.status,
        answer.headers.get("Content-Range"),
        ...new Uint8Array(await answer.arrayBuffer()),
      ];
    };
    const size = sound.length;
    for (const [range, answer] of Object.entries({
      "9000000-9000099": [206, `bytes 9000000-9000099/${size}`, ...sound.subarray(9e6, 9e6 + 100)],
      "-9": [206, `bytes ${size - 9}-${size - 1}/${size}`, ...sound.subarray(-9)],
      [`${size}-`]: [416, `bytes */${size}`],
    }))
      assert.deepEqual(await tab.page.$eval("audio", ask, `bytes=${range}`), answer);
  },

  async "a shared page or drawing never runs with the viewer's origin"({ browser, links }) {
    const tab = await browser.open(links.trip);
    await tab.press("page.html");
    await tab.see("<h1>Big</h1>", "pre");
    await tab.press("Trip");
    await tab.press("drawing.svg");
    await tab.until("img", (picture) => picture.naturalWidth === 40);
    const other = await browser.open(await tab.page.$eval("img", ({ src }) => src));
    const seen = await other.page.evaluate(() => [origin, document.referrer, opener]);
    assert.deepEqual(seen, ["null", "", null]);

    for (const disguised of ["page.png", "page.mp4"]) {
      await tab.press("Trip");
      await tab.press(disguised);
      await tab.see("This browser cannot show this file");
    }
    await tab.press("Trip");
    await tab.press("clip.webm");
    const headersOf = async ({ src }) => src && Object.fromEntries((await fetch(src)).headers);
    const headers = await tab.until("video", headersOf);
    assert.match(headers["content-security-policy"], /default-src 'none', sandbox$/);
    assert.equal(headers["x-content-type-options"], "nosniff");
    assert.equal(await tab.page.evaluate(() => localStorage.getItem("ran")), null);
  },

  async "the page runs no script but its own"({ browser, links }) {
    const tab = await browser.open(links.trip);
    const refused = await tab.page.evaluate(
      () =>
        new Promise((resolve) => {
          addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective));
          window.ran = resolve;
          document.body.append(Object.assign(document.createElement("script"), { text: "ran()" }));
        }),
    );
    assert.match(refused, /^script-src/);
  },

  async "a password is asked for until it is right"({ browser, links }) {
    const tab = await browser.open(links.locked);
    await tab.see("This link has a password");
    await tab.page.keyboard.type("rote Tomaten\n");
    await tab.see("That password is wrong");
    await tab.page.keyboard.type(`${LINK_PASSWORD} \n`);
    await tab.see(NOTE.trim(), "pre");
    await tab.see("The link works until");
  },

  async "two tabs with different links share the worker"({ browser, links, large, one }) {
    const [first, second] = [await browser.open(links.large), await browser.open(links.trip)];
    await second.press("day 1");
    await first.see("Download this file to open it.");
    one.taps[0].stallAfter(0);
    await first.press("Download");
    await second.press("Download note.txt");
    one.taps[0].mend();
    const files = await Promise.all(
      (await browser.allSaved(2)).sort().map((file) => readFile(file)),
    );
    assert(files[0].equals(large));
    assert.equal(files[1].toString(), NOTE);
  },

  async "without a worker, files are saved and played from memory"({ browser, links, large }) {
    const tab = await browser.open(links.large, withoutWorker);
    await tab.press("Download");
    await assertSaved(browser, large);
    await assertSeeksInVideo(await browser.open(links.trip, withoutWorker));
  },

  async "of three providers, any one may be down"({ browser, links, large, three }) {
    for (const tap of three.taps) {
      const tab = await browser.open(links.striped);
      await tab.see("large.bin", "h1");
      tap.goDown();
      await tab.press("Download");
      await assertSaved(browser, large);
      tap.mend();
    }
  },

  async "a viewer that the user hosts reads from the providers"({ scene, browser, large, three }) {
    await three.run("viewer", scene.path("hosted"));
    const viewer = `http://127.0.0.1:${await startNginx(scene, scene.path("hosted"))}/shared/`;
    const tab = await browser.open(await three.shareOnWeb("/large.bin", "--viewer", viewer));
    const script = await tab.until("body", () => navigator.serviceWorker.controller?.scriptURL);
    assert.equal(script, `${viewer}index.js`);
    await tab.press("Download");
    await assertSaved(browser, large);
  },

  async "a download waits out a broken connection"({ browser, links, large, one }) {
    const [tap] = one.taps;
    const tab = await browser.open(links.huge);
    await tab.see("Download this file to open it.");
    tap.stallAfter(12 << 20);
    await tab.press("Download");
    await eventually(() => assert(tap.isStalled));
    await tab.until("aside progress", ({ value, max }) => value > 0 && value < max);
    tap.goDown();
    await tab.see("The storage provider does not answer. This goes on once it does.");
    tap.mend();
    await assertSaved(browser, Buffer.concat([large], HUGE_SIZE));
  },
};
