// The accounts that are gathered during the first run, before any of them is contacted.

import { accountForm } from "../accounts/form.js";
import { iconOf, whereabouts } from "../accounts/kinds.js";
import { fill, h } from "../lib/dom.js";
import { button, iconButton } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";

import { clippedName, item, items } from "../ui/layout.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { AccountParameters } from "../lib/routes.js" */

/**
 * @param {AccountParameters[]} accounts Changed in place.
 * @param {() => Content} remark What to say below the list, as it is now.
 */
export function accountList(accounts, remark) {
  const list = h("div", { class: "problem" });
  const below = h("div", { class: "problem", role: "status" });
  const add = button("Add an account", () => edit(accounts.length), {
    icon: "add",
    look: "dashed",
    autofocus: true,
  });

  /** @param {number} index */
  async function edit(index) {
    const known = index < accounts.length;
    const form = accountForm({
      account: accounts[index],
      taken: accounts.filter((_, other) => other !== index).map(({ name }) => name),
    });
    const account = await formDialog(
      {
        title: known ? "Change the account" : "Add an account",
        confirm: known ? "Save" : "Add",
        look: "wide",
        submit: form.read,
      },
      form.content,
    );
    if (account) change(index, account);
  }

  /**
   * @param {number} index
   * @param {AccountParameters[]} replacement
   */
  function change(index, ...replacement) {
    accounts.splice(index, 1, ...replacement);
    draw();
    add.focus();
  }

  function draw() {
    const rows = accounts.map(({ name, url }, index) => {
      return item({
        lead: h("span", { class: "avatar" }, iconOf(url)),
        title: clippedName(name),
        details: [whereabouts(url)],
        actions: [
          iconButton("edit", `Change ${name}`, () => edit(index)),
          iconButton("close", `Remove ${name}`, () => change(index)),
        ],
      });
    });
    fill(list, rows.length > 0 && items("Accounts", rows));
    fill(below, remark());
  }

  draw();
  return [list, add, below];
}
