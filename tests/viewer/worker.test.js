// The service worker and the page's side of it, joined in Node, with a clock that the test turns.

import assert from "node:assert/strict";
import { afterEach, beforeEach, describe, it, mock } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { BEAT_MS, streamsAt } from "../../viewer/protocol.js";

const SCOPE = "http://127.0.0.1/viewer.html";
const PATIENCE = 3;
const listeners = {};
const serviceWorker = {};
let isHeard;

const source = { postMessage: () => isHeard && listeners.message({ ports: [] }) };
const page = {
  id: "page",
  postMessage: (data, ports) => serviceWorker.onmessage({ data, ports, source }),
};
globalThis.self = {
  addEventListener: (type, listener) => (listeners[type] = listener),
  clients: { get: async (id) => (id === page.id ? page : undefined) },
  registration: { scope: SCOPE },
};
Object.defineProperty(globalThis, "navigator", { value: { serviceWorker } });
await import("../../viewer/worker/main.js");
const { Streams } = await import("../../viewer/page/streams.js");
const { save } = await import("../../viewer/page/save.js");
const streams = new Streams(`${streamsAt(SCOPE)}${page.id}/`);

function ask(url) {
  return new Promise((respondWith) =>
    listeners.fetch({ request: new Request(url), respondWith, waitUntil() {} }),
  );
}

/** Lets the messages that are under way arrive. */
async function settle() {
  for (let turn = 0; turn < 20; turn++) await nextTurn();
}

async function beats(count) {
  for (let i = 0; i < count; i++) {
    mock.timers.tick(BEAT_MS);
    await settle();
  }
}

/** A download of two bytes, whose second waits for `release`. */
async function begin() {
  let release, onEnd;
  const released = new Promise((resolve) => (release = resolve));
  const ended = new Promise((resolve) => (onEnd = resolve));
  async function* read() {
    yield Uint8Array.of(1);
    await released;
    yield Uint8Array.of(2);
  }
  const offer = { name: "f", size: 2, patience: PATIENCE };
  const url = streams.open({ offer, read, onEnd, signal: new AbortController().signal });
  return { url, response: await ask(url), release, ended };
}

describe("the viewer's worker", () => {
  beforeEach(() => {
    isHeard = true;
    mock.timers.enable({ apis: ["setInterval"] });
  });
  afterEach(() => mock.timers.reset());

  it("waits for as long as the page keeps it alive", async () => {
    const { response, release, ended } = await begin();
    await beats(3 * PATIENCE);
    release();
    assert.deepEqual(new Uint8Array(await response.arrayBuffer()), Uint8Array.of(1, 2));
    assert.equal(await ended, null);
  });

  it("fails a download when nothing keeps it alive", async () => {
    const { response, release, ended } = await begin();
    isHeard = false;
    await beats(PATIENCE + 1);
    release();
    await assert.rejects(response.arrayBuffer(), /not whole/);
    assert.equal((await ended).kind, "interrupted");
  });

  it("does not call a download whole whose last bytes the browser has refused", async () => {
    const { response, release, ended } = await begin();
    release();
    await settle();
    await response.body.cancel();
    assert.equal((await ended)?.name, "AbortError");
  });

  it("is offered no download that was cancelled while it started", async () => {
    const saved = { name: "f", size: 2, read: assert.fail };
    await assert.rejects(save(saved, streams, AbortSignal.abort()), { name: "AbortError" });
  });

  it("gives a download once, and nothing for another token or page", async () => {
    const { url, response } = await begin();
    for (const other of [url, `${url}0`, url.replace("/page/", "/other/")])
      assert.equal((await ask(other)).type, "error");
    await response.body.cancel();
  });
});
