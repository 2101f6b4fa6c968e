import { Browser } from "./support/browsers.js";
import { halfDownloaded } from "./support/mishaps.js";
import { browserSuite } from "./support/suite.js";

/** The tab only greets the worker, as if it were frozen afterwards, and its timers run faster. */
function neglectWorker() {
  const { postMessage } = ServiceWorker.prototype;
  ServiceWorker.prototype.postMessage = function (message, ports) {
    if (ports) postMessage.call(this, message, ports);
  };
  const repeat = setInterval;
  window.setInterval = (action, delay) => repeat(action, delay / 4);
}

/** The worker waits for 3 beats, and not for 20. */
function shortenPatience() {
  const { postMessage } = MessagePort.prototype;
  MessagePort.prototype.postMessage = function (message, ...rest) {
    if (message?.patience < Infinity) message.patience = 3;
    postMessage.call(this, message, ...rest);
  };
}

browserSuite("firefox", {
  async "a worker that is neglected fails the download before it is stopped"(world) {
    const tab = await halfDownloaded(world, shortenPatience);
    await tab.page.evaluate(() => void (ServiceWorker.prototype.postMessage = () => {}));
    await tab.see("The download failed. The browser stopped the transfer.");
    await world.browser.failed();
  },

  async "the page tells of a worker that is stopped midway"(world) {
    const browser = await Browser.start(world.scene, "firefox", {
      "dom.serviceWorkers.idle_timeout": 0,
      "dom.serviceWorkers.idle_extended_timeout": 6000,
    });
    const tab = await halfDownloaded({ ...world, browser }, neglectWorker);
    await tab.see("The download failed. The browser stopped the transfer.");
    await tab.see("is cut short");
  },
});
