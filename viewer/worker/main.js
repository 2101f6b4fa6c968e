// The service worker. protocol.js says what it is for.

import { BEAT_MS, streamsAt } from "../protocol.js";
import { answerTo } from "./headers.js";

/** @import { Offer } from "../protocol.js" */

const PARTS_AHEAD = 3;
/** A browser reads one part at a time, so it has long finished with one that is this far back. */
const PARTS_KEPT = PARTS_AHEAD + 3;
const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

/** Counts the messages from any page. Each renews the worker's life, as one on a port does not. */
let renewals = 0;

/** The conversation with a page about one request. */
class PageLine {
  #port;
  #beat;
  /** @type {(message: any) => void} */
  #deliver = () => {};
  /** @type {(value: null) => void} */
  #end = () => {};
  /** @type {Promise<null>} */
  ended = new Promise((resolve) => (this.#end = resolve));
  patience = Infinity;

  /**
   * @param {Client} page
   * @param {string} token
   */
  constructor(page, token) {
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    port1.onmessage = ({ data }) => (data === "stop" ? this.close() : this.#deliver(data));
    page.postMessage(token, [port2]);
    let [seen, silent] = [renewals, 0];
    this.#beat = setInterval(async () => {
      [seen, silent] = [renewals, seen === renewals ? silent + 1 : 0];
      if (silent > this.patience) this.close("neglected");
      else if (await worker.clients.get(page.id)) this.send("there?");
      else this.close();
    }, BEAT_MS);
  }

  /** @param {unknown} message */
  send(message) {
    this.#port.postMessage(message);
  }

  /** Null if the line is closed meanwhile. */
  receive() {
    return new Promise((resolve) => (this.#deliver = resolve));
  }

  /** @param {"stop" | "whole" | "neglected"} lastWord */
  close(lastWord = "stop") {
    clearInterval(this.#beat);
    this.send(lastWord);
    this.#port.close();
    this.#deliver(null);
    this.#end(null);
  }
}

/**
 * Frees it now, since an idle worker's collector would let hundreds of MiB pile up. Chromium needs
 * it sent nowhere and Firefox needs it shrunk, and each would never free it the other's way.
 * @param {ArrayBuffer & {transfer?: (size: number) => unknown}} buffer
 */
function release(buffer) {
  if ("userAgentData" in navigator) {
    const { port1, port2 } = new MessageChannel();
    port1.postMessage(null, [buffer]);
    port1.close();
    port2.close();
  } else if (navigator.userAgent.includes("Firefox/")) {
    buffer.transfer?.(0);
  }
}

/**
 * It ends well only after exactly `size` bytes.
 * @param {PageLine} line
 * @param {number} size
 */
function bodyFrom(line, size) {
  let left = size;
  /** @type {ArrayBuffer[]} */
  const handed = [];
  return new ReadableStream(
    {
      start(controller) {
        line.ended.then(
          () => left === 0 || controller.error(new TypeError("The file is not whole.")),
        );
      },
      async pull(controller) {
        if (left > 0) {
          line.send("more");
          const bytes = await line.receive();
          if (!bytes || bytes.length > left) return line.close();
          left -= bytes.length;
          controller.enqueue(bytes);
          handed.push(bytes.buffer);
          handed.splice(0, handed.length - PARTS_KEPT).forEach(release);
        }
        // The line keeps the worker alive, so it stays until the browser has taken the last part.
        if (left > 0 || controller.desiredSize !== PARTS_AHEAD) return;
        controller.close();
        line.close("whole");
      },
      cancel: () => line.close(),
    },
    { highWaterMark: PARTS_AHEAD },
  );
}

/**
 * @param {FetchEvent} event
 * @param {string} id
 * @param {string} token
 */
async function respond(event, id, token) {
  const page = await worker.clients.get(id);
  if (!page) return Response.error();
  const line = new PageLine(page, token);
  event.waitUntil(line.ended);
  /** @type {Offer | null} */
  const offer = await line.receive();
  if (!offer) {
    line.close();
    return Response.error();
  }
  if ("patience" in offer) line.patience = offer.patience;
  const { status, headers, span } = answerTo(event.request, offer);
  line.send(span);
  return new Response(bodyFrom(line, span.end - span.start), { status, headers });
}

worker.addEventListener("fetch", (event) => {
  const prefix = streamsAt(worker.registration.scope);
  if (!event.request.url.startsWith(prefix)) return;
  const [id, token] = event.request.url.slice(prefix.length).split("/");
  event.respondWith(respond(event, id, token));
});

worker.addEventListener("message", (event) => {
  renewals++;
  const [port] = event.ports;
  if (!port) return;
  // Neither the first load of a page nor a hard reload is served by the worker until it claims it.
  const { id } = /** @type {Client} */ (event.source);
  event.waitUntil(worker.clients.claim().then(() => port.postMessage(id)));
});
