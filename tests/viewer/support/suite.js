// Runs the tests in one browser, and at last looks at all that the servers have heard.

import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";
import { parseLink, ticketOf } from "../../../viewer/reader/link.js";
import { Scene } from "../../page/support/programs.js";
import { Browser } from "./browsers.js";
import { journeys } from "./journeys.js";
import { mishaps } from "./mishaps.js";
import { LINK_PASSWORD, makeWorld } from "./world.js";

const OBJECT = /^GET \/(shared|v1\/AUTH_test\/outbox)\/[0-9a-f]{32}(\.html|\.js)? HTTP\/1.1$/;
const HEADER =
  /^(host|connection|user-agent|accept(-\w+)?|sec-[\w-]+|cache-control|pragma|priority|range|origin|service-worker|upgrade-insecure-requests|if-none-match|if-modified-since): /i;

/** Any part of a link, and its key in every usual spelling. */
async function secretsOf(address) {
  const fragment = new URL(address).hash.slice(1);
  const key = Buffer.from((await ticketOf(await parseLink(fragment), LINK_PASSWORD)).key);
  const spellings = ["latin1", "hex", "base64", "base64url"].map((as) =>
    key.toString(as).slice(0, 16),
  );
  return [...fragment.match(/.{12}/g), ...spellings, "Tomaten", "large.bin"];
}

async function assertNothingLeaked({ links, taps }) {
  const heard = taps.map((tap) => tap.heard.map(({ text }) => text).join(""));
  const all = heard.join("").toLowerCase();
  for (const secret of (await Promise.all(links.map(secretsOf))).flat())
    assert(!all.includes(secret.toLowerCase()), `a request holds ${secret}`);
  for (const text of heard) {
    const requests = text.split("\r\n\r\n").filter((request) => request.includes("Mozilla/"));
    assert(
      requests.some((request) => /^range: /im.test(request)),
      "no browser has read here",
    );
    for (const [line, ...headers] of requests.map((request) => request.split("\r\n"))) {
      assert.match(line, OBJECT);
      // When a browser looks for a newer worker, it names that file itself as the Referer.
      const path = line.split(" ")[1];
      const isItself = (header) =>
        path.endsWith(".js") && /^referer: /i.test(header) && header.endsWith(path);
      for (const header of headers)
        assert(HEADER.test(header) || isItself(header), `${line} has ${header}`);
    }
  }
}

/** `own` are tests that only this browser can be made to run. */
export function browserSuite(name, own) {
  describe(`the viewer in ${name}`, () => {
    let scene, world;
    const owners = () => [world.one, world.three, world.s3];
    before(async () => {
      scene = await Scene.open();
      world = { scene, ...(await makeWorld(scene)), browser: await Browser.start(scene, name) };
    });
    after(() => scene.close());
    for (const [title, test] of Object.entries({ ...journeys, ...mishaps, ...own })) {
      it(title, async () => {
        try {
          await test(world);
        } finally {
          for (const tap of owners().flatMap(({ taps }) => taps)) tap.mend();
          await world.browser.closeTabs();
        }
        world.browser.assertWellBehaved();
      });
    }
    it("no request holds a key, a password, a name or a Referer", async () => {
      for (const owner of owners()) await assertNothingLeaked(owner);
    });
  });
}
