// What browsers can do with an account that has read access.

import { Failure, post } from "../lib/api.js";
import { fill, h, quoted } from "../lib/dom.js";
import { infoDialog } from "../ui/dialog.js";
import { errorNote, explained, loadingState, note } from "../ui/states.js";

/**
 * @param {import("../lib/routes.js").Problem | null} problem
 * @param {string} yes
 * @param {string} no
 */
function finding(problem, yes, no) {
  return problem ? note("warning", no, explained(new Failure(problem))) : note("good", yes);
}

/** @param {import("../lib/routes.js").Account} account */
export async function tryWithBrowsers({ name }) {
  const body = h(
    "div",
    { class: "stack", role: "status" },
    loadingState("Asking as a browser would…"),
  );
  infoDialog({ title: ["Links for browsers on ", quoted(name)] }, body);
  try {
    const [{ why_no_page, why_no_feed }] = (await post("accounts/browsers", { names: [name] }))
      .accounts;
    if (why_no_page && why_no_page.error === why_no_feed?.error)
      return fill(
        body,
        note("warning", "Browsers cannot use it.", explained(new Failure(why_no_page))),
      );
    fill(
      body,
      finding(
        why_no_page,
        "It can serve the page that opens a link.",
        "It cannot serve the page that opens a link.",
      ),
      finding(
        why_no_feed,
        "A page from elsewhere can read from it.",
        "A page from elsewhere, such as another account's or one that you trust, cannot read from it.",
      ),
    );
  } catch (error) {
    fill(body, errorNote(error));
  }
}
