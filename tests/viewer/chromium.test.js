import assert from "node:assert/strict";
import { assertSaved } from "./support/journeys.js";
import { halfDownloaded } from "./support/mishaps.js";
import { browserSuite } from "./support/suite.js";

async function stopWorkers(tab) {
  const session = await tab.page.createCDPSession();
  await session.send("ServiceWorker.enable");
  await session.send("ServiceWorker.stopAllWorkers");
}

browserSuite("chromium", {
  async "a worker that was stopped while idle is started again"({ browser, links, large }) {
    const tab = await browser.open(links.large);
    await tab.until("body", () => navigator.serviceWorker.controller !== null);
    await stopWorkers(tab);
    await tab.press("Download");
    await assertSaved(browser, large);
  },

  async "a worker that is stopped midway fails the download"(world) {
    await stopWorkers(await halfDownloaded(world));
    await world.browser.failed();
  },

  async "it fits a phone, in the dark, and everything has a name"({ browser, links }) {
    const tab = await browser.open(links.trip);
    await tab.page.setViewport({ width: 320, height: 640 });
    await tab.page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: "dark" }]);
    await tab.see("Trip", "h1");
    assert.equal(await tab.page.evaluate(() => document.documentElement.scrollWidth), 320);
    const colours = await tab.page.$eval("body", (body) => getComputedStyle(body).backgroundColor);
    assert(colours.match(/\d+/g).every((level) => level < 32));
    const flat = (node) => [node, ...(node.children ?? []).flatMap(flat)];
    const buttons = flat(await tab.page.accessibility.snapshot()).filter(
      ({ role }) => role === "button",
    );
    assert(buttons.length > 20 && buttons.every(({ name }) => name));

    for (let i = 0; i < 2; i++) await tab.page.keyboard.press("Tab");
    await tab.page.keyboard.press("Enter");
    await tab.see("day 1", "h1:focus");
  },
});
