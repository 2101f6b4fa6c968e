import assert from "node:assert/strict";
import { eventually, suite } from "./support/browser.js";
import { Device } from "./support/programs.js";

const SENT = "Their invitation, reply or id";
const FINGERPRINT = /([0-9a-f]{4} ){7}[0-9a-f]{4}/;

function listed(tab, list, name) {
  return tab.page.getByRole("list", { name: list }).getByRole("listitem").filter({ hasText: name });
}

async function fingerprintIn(element) {
  return (await element.innerText()).match(FINGERPRINT)[0];
}

async function invite(scene, tab, name) {
  await tab.goTo("Friends");
  await tab.button("Invite a friend").click();
  await tab.answer({ Name: name }, "Invite");
  return tab.scanned(scene);
}

async function offer(tab, name, text) {
  await tab.goTo("Friends");
  await tab.button("Add a friend").click();
  await tab.answer({ Name: name, [SENT]: text }, "Add");
}

suite(
  "invitations",
  async ({ scene, openTab }) => {
    const person = async (name, isReadable = false) => {
      const device = await new Device(scene, name).init("box");
      if (isReadable) {
        const address = await scene.publish(device.account("box/shared"));
        await device.run("account", "set", "box", `${device.account("box")}?read=${address}`);
      }
      return (await openTab(await device.serve())).logIn();
    };
    const [network, alice, bob, carol] = await Promise.all([
      scene.network(),
      person("alice", true),
      person("bob"),
      person("carol"),
    ]);
    await alice.device.store({ "/letter.txt": "dear friend" });
    return { network, alice, bob, carol };
  },
  {
    async "with no network, a reply goes back by hand and a share arrives"({ scene, alice, bob }) {
      const invitation = await invite(scene, alice, "<b>bob");
      await alice.see("Waits for their reply", listed(alice, "Invitations", "<b>bob"));
      await offer(bob, "alice", invitation.slice(0, -4));
      await bob.see("mistyped or cut short", bob.dialog);
      await bob.answer({ [SENT]: invitation }, "Add");
      await bob.see("It names no network", bob.dialog);
      const foretold = await fingerprintIn(bob.dialog);
      await bob.answer({}, "Accept");
      const reply = await bob.scanned(scene);

      await alice.act("the invitation of <b>bob", "Enter their reply");
      await alice.answer({ [SENT]: reply }, "Add");
      assert.equal(await fingerprintIn(listed(alice, "Friends", "<b>bob")), foretold);
      assert.equal(await fingerprintIn(listed(bob, "Friends", "alice")), foretold);
      assert.equal(await listed(alice, "Invitations", "bob").count(), 0);

      await alice.goTo("Files");
      await alice.act("letter.txt", "Share");
      await alice.dialog.getByRole("radio", { name: "Friends" }).check();
      await alice.dialog.getByLabel("<b>bob").check();
      await alice.answer({}, "Share");
      await alice.see("Shared “letter.txt”");
      await bob.goTo("Inbox");
      await bob.button("Open").click();
      await bob.see("dear friend", bob.dialog);
      await bob.answer({}, "Close");
    },

    async "a withdrawn invitation is refused"({ scene, network, alice, carol }) {
      await alice.goTo("Friends");
      await alice.button("Join a network").click();
      await alice.answer({ Address: network }, "Join");
      const invitation = await invite(scene, alice, "carol");
      await alice.act("the invitation of carol", "Show");
      assert.equal(await alice.scanned(scene), invitation);
      await alice.act("the invitation of carol", "Withdraw");
      await alice.answer({}, "Withdraw");
      await eventually(async () => assert.equal(await alice.page.getByRole("dialog").count(), 0));

      await offer(carol, "alice", invitation);
      await carol.answer({}, "Accept");
      await carol.see("was withdrawn", carol.dialog);
      await carol.answer({}, "Cancel");
      await carol.see("You are in no network");
    },

    async "accepting names the network first, and the friend appears by itself"(fixture) {
      const { scene, network, alice, carol } = fixture;
      await offer(carol, "alice", await invite(scene, alice, "carol"));
      await carol.see("Accepting joins these networks", carol.dialog);
      await carol.see(network, carol.dialog);
      assert.equal(await listed(carol, "Networks", network).count(), 0);
      await carol.answer({}, "Accept");
      await carol.see("sent them your answer");
      await listed(carol, "Networks", network).waitFor();
      assert.equal(
        await fingerprintIn(listed(alice, "Friends", "carol")),
        await fingerprintIn(listed(carol, "Friends", "alice")),
      );
    },

    async "the invitation's dialog tells when the friend has accepted"({ scene, alice }) {
      const erin = await new Device(scene, "erin").init("box");
      await alice.button("Invite a friend").click();
      await alice.answer({ Name: "erin" }, "Invite");
      const text = alice.dialog.getByRole("textbox", { name: "Invitation" });
      await erin.run("friend", "add", "alice", await text.inputValue());
      await alice.see("“erin” has accepted", alice.dialog);
      assert.ok((await erin.run("friend", "list")).includes(await fingerprintIn(alice.dialog)));
      assert.equal(await text.count(), 0);
      await alice.answer({}, "Done");
    },

    async "an answer under a friend's name is held until it is confirmed"({ scene, alice }) {
      const dave = await new Device(scene, "dave").init("box");
      const invitation = await invite(scene, alice, "carol");
      await dave.run("friend", "add", "alice", invitation);
      const held = listed(alice, "Invitations", "carol");
      await alice.see("Has an answer for you to confirm", held);
      await alice.button("Confirm", held).click();
      const digits = await fingerprintIn(alice.dialog);
      assert.ok((await dave.run("friend", "list")).includes(digits));
      await alice.answer({}, "Add");
      await alice.see("has another id", alice.dialog);

      await alice.answer({ Name: "dave" }, "Add");
      assert.equal(await fingerprintIn(listed(alice, "Friends", "dave")), digits);
      assert.notEqual(await fingerprintIn(listed(alice, "Friends", "carol")), digits);
      assert.equal(await held.count(), 0);
    },
  },
);
