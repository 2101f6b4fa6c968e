// Asks for a link's password.

import { isFault } from "../reader/fault.js";
import { element, icon, remark } from "./elements.js";
import { wordsFor } from "./messages.js";

/**
 * Asks until `open` fails for another reason than the password, or succeeds.
 * @template T
 * @param {HTMLElement} main
 * @param {(password: string) => Promise<T>} open
 */
export async function withPassword(main, open) {
  const input = element("input", {
    type: "password",
    required: "",
    autocomplete: "off",
    "aria-describedby": "complaint",
  });
  const submit = element("button", { class: "primary" }, "Open");
  const complaint = element("p", { id: "complaint", role: "alert" });
  const form = element(
    "form",
    { class: "notice" },
    icon("lock"),
    element("h1", {}, "This link has a password"),
    remark("The sender can tell you what it is. It stays in this browser."),
    element("label", {}, "Password", input),
    complaint,
    submit,
  );
  form.addEventListener("submit", (event) => event.preventDefault());
  main.replaceChildren(form);
  for (;;) {
    input.focus();
    input.select();
    await new Promise((resolve) => (form.onsubmit = resolve));
    complaint.textContent = "";
    submit.textContent = "Opening…";
    try {
      return await open(input.value);
    } catch (error) {
      if (!isFault(error, "password")) throw error;
      complaint.textContent = wordsFor(error).join(". ");
      input.setAttribute("aria-invalid", "true");
      submit.textContent = "Open";
    }
  }
}
