// The form that describes one account.

import { refusal } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { field, input, tiles } from "../ui/controls.js";
import { formatAddress, parseAddress } from "./address.js";
import { KINDS } from "./kinds.js";
import { bucketForm, limitsForm, readAccessForm } from "./options-form.js";

/** @import { AccountParameters } from "../lib/routes.js" */
/** @import { Address, Kind } from "./address.js" */

/**
 * @param {string} wish
 * @param {string[]} taken
 */
function freeName(wish, taken) {
  let name = wish;
  for (let number = 2; taken.includes(name); number++) name = `${wish}${number}`;
  return name;
}

/**
 * The questions about one kind of account.
 * @param {Kind} kind
 * @param {Record<string, string | undefined>} answers
 * @param {boolean} hasSecret Whether the vault knows one, which stays if none is typed.
 */
function questionsFor(kind, answers, hasSecret) {
  const asked = Object.entries(KINDS[kind].questions).map(
    ([id, { label, hint, example, optional }]) => {
      const kept = id === "secret" && hasSecret;
      const control = input({
        required: !optional && !kept,
        placeholder: kept ? "Unchanged" : example && `e.g. ${example}`,
        autofocus: id === "place",
      });
      if (id === "secret")
        Object.assign(control, { type: "password", autocomplete: "new-password" });
      control.value = answers[id] ?? "";
      return { id, control, element: field(label, control, hint) };
    },
  );
  const [place, ...rest] = asked.map(({ element }) => element);
  const logins = rest.splice(-2);
  return {
    content: [
      h("p", { class: "muted" }, KINDS[kind].about),
      place,
      ...[rest, logins].map((pair) => pair.length > 0 && h("div", { class: "fields" }, pair)),
    ],
    /** @returns {Record<string, string | undefined>} */
    read: () =>
      Object.fromEntries(
        asked.map(({ id, control }) => [
          id,
          id === "secret" ? control.value : control.value.trim(),
        ]),
      ),
  };
}

/**
 * @param {object} settings
 * @param {string[]} settings.taken The names that it cannot have.
 * @param {AccountParameters} [settings.account] What it starts with.
 * @param {boolean} [settings.stored] The account is in the vault: it keeps its name, and may keep its secrets.
 */
export function accountForm({ taken, account, stored = false }) {
  /** @type {Address} */
  const start = account
    ? parseAddress(account.url)
    : { kind: "folder", place: "", user: "", path: "", options: {} };
  const { options, kind: firstKind, ...place } = start;
  let kind = firstKind;
  const first = questionsFor(
    kind,
    { ...place, region: options.region, secret: account?.secret },
    stored && place.user !== "",
  );
  /** @type {Partial<Record<Kind, typeof first>>} */
  const seen = { [kind]: first };
  let questions = first;
  const body = h("div", { class: "stack" }, questions.content);
  const name = input({
    required: true,
    maxlength: 64,
    value: account?.name ?? freeName(KINDS[kind].name, taken),
  });
  const bucket = bucketForm(options);
  bucket.element.hidden = kind !== "s3";
  const limits = limitsForm(options);
  const readAccess = readAccessForm(options);
  readAccess.fit(kind);

  /** @param {Kind} chosen */
  const choose = (chosen) => {
    if (!stored && name.value === freeName(KINDS[kind].name, taken))
      name.value = freeName(KINDS[chosen].name, taken);
    kind = chosen;
    bucket.element.hidden = kind !== "s3";
    readAccess.fit(kind);
    questions = seen[kind] ??= questionsFor(kind, {}, false);
    fill(body, questions.content);
  };

  /** @returns {AccountParameters} */
  const read = () => {
    const called = name.value.trim();
    if (!/^[\w.-]+$/.test(called))
      throw refusal("an account's name has only the letters A to Z, digits, and _ - .");
    if (taken.includes(called)) throw refusal("another account has that name");
    const { place = "", user = "", path = "", region = "", secret } = questions.read();
    const access = readAccess.read();
    const url = formatAddress({
      kind,
      place,
      user,
      path,
      options: { ...options, region, ...bucket.read(), ...limits.read(), ...access.options },
    });
    return {
      name: called,
      url,
      secret: secret || undefined,
      read_secret: access.secret || account?.read_secret,
    };
  };

  const kinds = Object.entries(KINDS).map(([value, { label, icon }]) => ({
    value: /** @type {Kind} */ (value),
    label,
    icon,
  }));
  const content = [
    tiles("Kind of account", kinds, kind, choose),
    body,
    !stored && field("Name", name, "What you call this account."),
    bucket.element,
    limits.element,
    readAccess.element,
  ];
  return { content, read };
}
