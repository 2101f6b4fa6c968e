// Opens the link in the page's address. Until this has run, the page says that the browser is too old.

import { Fault } from "../reader/fault.js";
import { parseLink } from "../reader/link.js";
import { Share } from "../reader/share.js";
import { browse } from "./browse.js";
import { element } from "./elements.js";
import { failureView } from "./messages.js";
import { withPassword } from "./password.js";
import { Streams } from "./streams.js";

/** @param {HTMLElement} main */
async function openPage(main) {
  main.replaceChildren(
    element("p", { class: "notice muted", role: "status" }, "Opening the share…"),
  );
  try {
    if (!isSecureContext) throw new Fault("insecure");
    const link = await parseLink(location.hash.slice(1));
    const streams = Streams.connect();
    const open = (/** @type {string} */ password) =>
      Share.open(link, password, new URL(location.href));
    browse(main, await (link.rounds > 0 ? withPassword(main, open) : open("")), streams);
  } catch (error) {
    main.replaceChildren(failureView(error, "h1", () => openPage(main)));
  }
}

// The newest of all that the viewer needs, from the spring of 2022.
if ("throwIfAborted" in AbortSignal.prototype && "at" in Array.prototype) {
  addEventListener("hashchange", () => location.reload());
  openPage(/** @type {HTMLElement} */ (document.querySelector("main")));
}
