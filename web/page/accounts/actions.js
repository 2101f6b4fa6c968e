// The dialogs that change the accounts, and those that check and repair them.

import { post } from "../lib/api.js";
import { h, quoted } from "../lib/dom.js";
import { count, size } from "../lib/format.js";
import { vault } from "../lib/vault.js";
import { field, input, ticked } from "../ui/controls.js";
import { ask, formDialog } from "../ui/dialog.js";
import { follow, outcomeOf } from "../ui/jobs.js";
import { attempt } from "../ui/states.js";
import { accountForm } from "./form.js";
import { showOutcome } from "./outcomes.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { Account, Change, JobRoute, Status } from "../lib/routes.js" */

/** @param {string} [but] */
function names(but) {
  return (vault.status?.accounts ?? []).map(({ name }) => name).filter((name) => name !== but);
}

function passphraseField() {
  const control = input({ type: "password", required: true, autocomplete: "off", autofocus: true });
  return {
    control,
    element: field(
      "Your vault's passphrase",
      control,
      "It is asked for because this decides where your data goes.",
    ),
  };
}

/**
 * Asks for the details and the passphrase, tries the change dry, says what it moves, and starts it.
 * @param {JobRoute} route
 * @param {{title: Content, verb: string, read: () => object, look?: string}} options
 * @param {Content[]} content
 */
function reshape(route, { title, verb, read, look }, ...content) {
  const passphrase = passphraseField();
  const submit = async () => {
    const parameters = { ...read(), passphrase: passphrase.control.value };
    const { result } = await outcomeOf(await post(route, { ...parameters, dry_run: true }));
    return { parameters, bytes: /** @type {Change} */ (result).moved_bytes };
  };
  return attempt(async () => {
    const tried = await formDialog(
      { title, confirm: "Continue", prepares: true, submit, look },
      ...content,
      passphrase.element,
    );
    const answer =
      tried &&
      (await ask(
        title,
        [
          { answer: "cancel", label: "Cancel" },
          { answer: "start", label: verb, look: "primary" },
        ],
        h(
          "p",
          {},
          tried.bytes > 0
            ? ["This uploads about ", h("strong", {}, size(tried.bytes)), "."]
            : "No files have to move for this.",
        ),
        h("p", { class: "muted" }, "You can use your files meanwhile, and close this page."),
      ));
    if (tried && answer === "start") follow(await post(route, tried.parameters), showOutcome);
  });
}

export function addAccount() {
  const form = accountForm({ taken: names() });
  return reshape(
    "accounts/add",
    { title: "Add an account", verb: "Add", look: "wide", read: () => ({ account: form.read() }) },
    form.content,
  );
}

/** @param {Account} account */
export function replaceAccount({ name }) {
  const form = accountForm({ taken: names(name) });
  return reshape(
    "accounts/replace",
    {
      title: ["Replace ", quoted(name)],
      verb: "Replace",
      look: "wide",
      read: () => ({ name, account: form.read() }),
    },
    h(
      "p",
      {},
      "Its data moves to the new account below. If it is gone, the data is rebuilt from the others.",
    ),
    form.content,
  );
}

/** @param {Account} account */
export function removeAccount({ name }) {
  return reshape(
    "accounts/remove",
    { title: ["Remove ", quoted(name)], verb: "Remove", read: () => ({ name }) },
    h("p", {}, "Its data moves to the other accounts, and what strew stored there is deleted."),
  );
}

/**
 * The choice of how many accounts may fail.
 * @param {number} accounts
 * @param {number} chosen
 */
export function paritySelect(accounts, chosen) {
  const options = Array.from({ length: accounts }, (_, parity) => {
    const factor = Number((accounts / (accounts - parity)).toFixed(2));
    const text =
      parity === 0
        ? "None: any loss loses files"
        : `${count(parity, "account")}: takes ${factor} times the space`;
    return h("option", { value: parity, selected: parity === chosen }, text);
  });
  return h("select", {}, options);
}

/** @param {Status} status */
export function changeParity({ accounts, parity }) {
  const choice = paritySelect(accounts.length, parity);
  choice.autofocus = true;
  return reshape(
    "parity",
    {
      title: "Change the protection",
      verb: "Change",
      read: () => ({ parity: Number(choice.value) }),
    },
    field("How many accounts may fail", choice, "All data is laid out again."),
  );
}

/** @param {Account} account */
export async function changeAccount({ name, url }) {
  const form = accountForm({ taken: names(name), account: { name, url }, stored: true });
  const passphrase = passphraseField();
  // Waiting here keeps what was typed if the new address does not work.
  const submit = async () =>
    outcomeOf(
      await post("accounts/set", { account: form.read(), passphrase: passphrase.control.value }),
    );
  const job = await formDialog(
    { title: ["Change ", quoted(name)], confirm: "Save", look: "wide", submit },
    h(
      "p",
      {},
      "For a new address, password or option of the same account. To move its data elsewhere, replace it instead.",
    ),
    form.content,
    passphrase.element,
  );
  if (job) follow(job, showOutcome);
}

/** @param {"check" | "repair"} route */
export async function examine(route) {
  const depths = [
    { part: 0, label: "Quick", about: "Finds missing and short objects. Downloads only listings." },
    {
      part: 0.1,
      label: "Sample",
      about: "Also downloads and verifies a random tenth of the data.",
    },
    { part: 1, label: "Thorough", about: "Downloads and verifies every byte, parity too." },
  ].map((depth) => ({
    ...depth,
    radio: h("input", { type: "radio", name: "depth", checked: depth.part === 0 }),
  }));
  const verb = route === "check" ? "Check" : "Repair";
  const job = await formDialog(
    {
      title: `${verb} the vault`,
      confirm: verb,
      submit: () => post(route, { read_data: depths.find(({ radio }) => radio.checked)?.part }),
    },
    h(
      "p",
      {},
      route === "check"
        ? "Compares the accounts with what they should hold. It changes nothing."
        : "Looks for damage, and rebuilds what it finds from the other accounts.",
    ),
    h(
      "div",
      { class: "stack tight", role: "radiogroup", "aria-label": "How deep to look" },
      depths.map(({ radio, label, about }) =>
        ticked(radio, [h("strong", {}, label), h("span", { class: "hint block" }, about)]),
      ),
    ),
  );
  if (job) follow(job, showOutcome);
}
