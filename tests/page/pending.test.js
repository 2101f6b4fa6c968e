import assert from "node:assert/strict";
import { readdir, rename } from "node:fs/promises";
import { suite } from "./support/browser.js";
import { Device } from "./support/programs.js";

function list(tab, name) {
  return tab.page.getByRole("list", { name });
}

async function stopSharing(tab, name) {
  const row = list(tab, "My shares").getByRole("listitem").filter({ hasText: name });
  await tab.button("Stop sharing", row).click();
  await tab.answer({}, "Stop sharing");
  await tab.see("Taking it back is not finished yet.");
  await tab.see(`/${name}`, list(tab, "Being taken back"));
}

suite(
  "pending shares",
  async ({ scene, openTab }) => {
    const device = new Device(scene, "alice");
    await device.init("a?read=folder", "b?read=folder", "c?read=folder");
    await device.run("put", await scene.tree("source", { one: "1", two: "2" }), "/source");
    for (const name of ["one", "two"]) {
      await device.run("mv", `/source/${name}`, "/");
      await device.run("share", `/${name}`, "--link");
    }
    const [plugged, unplugged] = [device.account("c"), device.account("c.away")];
    return {
      device,
      tab: await (await openTab(await device.serve())).logIn("shares"),
      unplug: () => rename(plugged, unplugged),
      plug: () => rename(unplugged, plugged),
    };
  },
  {
    async "an end waits for an account, says why, and leaves when that is back"(fixture) {
      const { device, tab, unplug, plug } = fixture;
      const objects = async () => (await readdir(device.account("c/shared"))).length;
      const before = await objects();
      await unplug();
      await stopSharing(tab, "one");
      await tab.see("Pending", list(tab, "Being taken back"));
      await tab.see("'c'", list(tab, "Being taken back"));

      await plug();
      await list(tab, "Being taken back").waitFor({ state: "detached" });
      assert.equal(await objects(), before / 2);
    },

    async "an account that is gone for good holds up an end until it is forgotten"(fixture) {
      const { device, tab, unplug } = fixture;
      await unplug();
      await device.run("account", "replace", "c", `d=${device.account("d")}?read=folder`);
      await tab.see("c", list(tab, "Former shared folders"));
      await stopSharing(tab, "two");

      await tab.button("Forget").click();
      await tab.see("What it still holds stays readable");
      await tab.answer({}, "Cancel");
      assert.match(await device.run("shares"), /pending/i);

      await tab.button("Forget").click();
      await tab.answer({}, "Forget");
      await tab.see("You share nothing");
      assert.equal(await list(tab, "Former shared folders").count(), 0);
      assert.equal(await device.run("shares", "--json"), "");
    },

    async "a share that has lost its read access is marked, with the reason"({ scene, openTab }) {
      const device = await new Device(scene, "bob").init("a?read=folder", "b", "c");
      await device.run("put", scene.path("source/one"), "/one");
      await device.run("share", "/one", "--link");
      await assert.rejects(device.run("account", "remove", "a"), { code: 3 });

      const tab = await (await openTab(await device.serve())).logIn("shares");
      await tab.see("Pending", list(tab, "My shares"));
      await tab.see("read access", list(tab, "My shares"));
    },
  },
);
