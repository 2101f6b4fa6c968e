// Gives bytes an address that the browser can save or play, through the service worker.

import { BEAT_MS, streamsAt } from "../protocol.js";
import { hex } from "../reader/bytes.js";
import { Fault } from "../reader/fault.js";

/** @import { Offer, Span } from "../protocol.js" */
/** @import { Bytes } from "../reader/bytes.js" */
/**
 * @typedef {object} Stream
 * @property {Offer} offer
 * @property {(span: Span, signal: AbortSignal) => AsyncIterator<Bytes>} read
 * @property {(error: unknown) => void} onEnd For each request: null if it is whole, or the browser's
 *   AbortError if that wanted no more, or why it failed.
 * @property {AbortSignal} signal Ends the stream, and all its requests.
 */

const CONNECT_MS = 8_000;
/** Beats are counted, not timed, since a tab may be frozen for any time. */
const MOST_MISSED_BEATS = 10;

/** @type {Map<string, Stream>} By their tokens. */
const openStreams = new Map();

/**
 * Answers one request of the worker.
 * @param {MessagePort} port
 * @param {Stream} stream
 * @param {ServiceWorker} worker
 */
function serveRequest(port, { offer, read, onEnd, signal }, worker) {
  const request = new AbortController();
  /** @type {AsyncIterator<Bytes>} */
  let parts;
  let missed = 0;
  const end = (/** @type {unknown} */ error) => {
    if (request.signal.aborted) return;
    request.abort();
    clearInterval(watch);
    signal.removeEventListener("abort", stop);
    port.postMessage("stop");
    port.close();
    onEnd(error);
  };
  const stop = () => end(new DOMException("", "AbortError"));
  const watch = setInterval(
    () => ++missed > MOST_MISSED_BEATS && end(new Fault("interrupted")),
    BEAT_MS,
  );
  const sendMore = async () => {
    const { value } = await parts.next();
    port.postMessage(value, [value.buffer]);
  };
  signal.addEventListener("abort", stop);
  port.onmessage = ({ data }) => {
    missed = 0;
    if (data === "there?") worker.postMessage(null);
    else if (data === "more") sendMore().catch(end);
    else if (data === "whole") end(null);
    else if (data === "neglected") end(new Fault("interrupted"));
    else if (data === "stop") stop();
    else parts = read(data, request.signal);
  };
  port.postMessage(offer);
}

export class Streams {
  #prefix;

  /** Returns a getter. That gives null if the browser has no worker, or the host lacks its file. */
  static connect() {
    /** @type {Promise<null>} */
    const late = new Promise((resolve) => setTimeout(resolve, CONNECT_MS, null));
    const connected = Streams.#register().catch(() => null);
    // One that comes late is still used from then on.
    return () => Promise.race([connected, late]);
  }

  static async #register() {
    const { pathname, search } = location;
    const script = pathname.replace(/\/$/, "/index").replace(/(\.html)?$/, ".js") + search;
    const { serviceWorker } = navigator;
    const registration = await serviceWorker.register(script, { scope: pathname });
    const worker = registration.active ?? registration.waiting ?? registration.installing;
    if (!worker) return null;
    while (worker.state !== "activated") {
      if (worker.state === "redundant") return null;
      await new Promise((resolve) => (worker.onstatechange = resolve));
    }
    const { port1, port2 } = new MessageChannel();
    worker.postMessage(null, [port2]);
    const { data: id } = await new Promise((resolve) => (port1.onmessage = resolve));
    if (serviceWorker.controller !== worker)
      await new Promise((resolve) => (serviceWorker.oncontrollerchange = resolve));
    return new Streams(`${streamsAt(registration.scope)}${id}/`);
  }

  /** @param {string} prefix */
  constructor(prefix) {
    this.#prefix = prefix;
    navigator.serviceWorker.onmessage = ({ data: token, ports: [port], source }) => {
      const stream = openStreams.get(token);
      if (!stream) return port.postMessage(null);
      if ("name" in stream.offer) openStreams.delete(token);
      serveRequest(port, stream, /** @type {ServiceWorker} */ (source));
    };
  }

  /**
   * Returns the stream's address. That of a download can be asked for once.
   * @param {Stream} stream
   */
  open(stream) {
    stream.signal.throwIfAborted();
    const token = hex(crypto.getRandomValues(new Uint8Array(16)));
    openStreams.set(token, stream);
    stream.signal.addEventListener("abort", () => openStreams.delete(token));
    return this.#prefix + token;
  }
}
