// Opens the link in the page's address. Until this has run, the page says that the browser is too old.

import { Fault } from "../reader/fault.js";
import { parseLink } from "../reader/link.js";
import { Share } from "../reader/share.js";
import { browse } from "./browse.js";
import { element } from "./elements.js";
import { failureView } from "./messages.js";
import { withPassword } from "./password.js";
import { Streams } from "./streams.js";

const main = /** @type {HTMLElement} */ (document.querySelector("main"));

/** @param {string} password One that was right at an earlier try. */
async function openPage(password = "") {
  main.replaceChildren(
    element("p", { class: "notice muted", role: "status" }, "Opening the share…"),
  );
  try {
    if (!isSecureContext) throw new Fault("insecure");
    const link = await parseLink(location.hash.slice(1));
    const streams = Streams.connect();
    const open = (/** @type {string} */ typed) =>
      Share.open(link, (password = typed), new URL(location.href));
    const share = await (link.rounds > 0 && !password ? withPassword(main, open) : open(password));
    browse(main, share, streams);
  } catch (error) {
    main.replaceChildren(failureView(error, "h1", () => openPage(password)));
  }
}

// The newest of all that the viewer needs, from the spring of 2022.
if ("throwIfAborted" in AbortSignal.prototype && "at" in Array.prototype) {
  addEventListener("hashchange", () => location.reload());
  openPage();
}
