// Accepts the offer of the public network, so only tests/public/scenes may run it.

import assert from "node:assert/strict";
import { networkInterfaces } from "node:os";
import { eventually, suite } from "./support/browser.js";
import { Device, PASSPHRASE } from "./support/programs.js";

const HERE = "203.0.113.2";
assert.equal(networkInterfaces().wan?.[0].address, HERE, "this is not a machine of the lab");

function labDevice(scene, name) {
  return Object.assign(new Device(scene, name), { dhtListen: `${HERE}:0` });
}

/** A vault with one file and no network. */
async function newcomer({ scene, openTab }, name) {
  const device = await labDevice(scene, name).init("a");
  await device.serve();
  await device.store({ "/oceanography.txt": "on tides" });
  return (await openTab(device)).logIn("files");
}

suite("the public network", async () => ({}), {
  async "the first run joins it, and says that it has no strew node"({ scene, openTab }) {
    const device = await labDevice(scene, "first").serve();
    const tab = await openTab(device);
    const { page } = tab;
    await page.goto(device.setupUrl);
    await page.getByRole("button", { name: "Create a new vault" }).click();
    await tab.button("Add an account").click();
    await tab.answer({ "Path of the folder": device.account("a"), Name: "a" }, "Add");
    await tab.button("Remove a").waitFor();
    await tab.button("Continue").click();
    await page.getByLabel("Passphrase", { exact: true }).fill(PASSPHRASE);
    await page.getByLabel("The same again").fill(PASSPHRASE);
    await page.getByLabel("I understand").check();
    await tab.button("Create the vault").click();
    await page.getByLabel("Join the public network").check();
    await tab.button("Continue").click();
    await tab.see("Your vault is ready");
    await tab.see(/no strew node/i);
    await tab.button("Open my files").click();
    await tab.goTo("Friends");
    await tab.see("0 of strew's");
    await tab.see("Nothing waits to be published");
    await page.close();
    await device.stop();
  },

  async "one joins it to publish, and another to search"(fixture) {
    const { scene } = fixture;
    const words = ["--listen", `${HERE}:6881`, "--state", scene.path("dht"), "--join", "mainline"];
    await scene.start("strew-bootstrap", words);
    const [ann, bob] = await Promise.all([newcomer(fixture, "ann"), newcomer(fixture, "bob")]);
    await eventually(() => ann.device.run("search", "--network", "mainline", "anything"));

    await ann.act("oceanography.txt", "Share");
    await ann.dialog.getByText("Public", { exact: true }).click();
    await ann.see("They see your IP address", ann.dialog);
    await ann.button("Join the public network", ann.dialog).click();
    await ann.answer({ Description: "on tides" }, "Share");
    await ann.see("is public");

    await bob.visit("search?q=oceanografy");
    await bob.see("They see your IP address");
    await bob.button("Join the public network").click();
    await bob.see("on tides");
  },
});
