import { Browser } from "./support/browsers.js";
import { halfDownloaded } from "./support/mishaps.js";
import { browserSuite } from "./support/suite.js";

browserSuite("firefox", {
  async "a worker that is stopped midway fails the download"(world) {
    const browser = await Browser.start(world.scene, "firefox", {
      "dom.serviceWorkers.idle_timeout": 0,
      "dom.serviceWorkers.idle_extended_timeout": 1500,
    });
    await halfDownloaded({ ...world, browser });
    await browser.failed();
  },
});
