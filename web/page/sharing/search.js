// Finding public shares.

import { get, states } from "../lib/api.js";
import { fill, h, quoted } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { nameOf } from "../lib/paths.js";
import { go, href } from "../lib/router.js";
import { field, input } from "../ui/controls.js";
import { icon } from "../ui/icons.js";
import { items, viewHead } from "../ui/layout.js";
import { emptyState, errorState, loadingState, problemNote } from "../ui/states.js";
import { blockedPublishers, hitRow } from "./hits.js";
import { networkOffer } from "./networks.js";

/** @import { Content } from "../lib/dom.js" */
/** @import { Route } from "../lib/router.js" */
/** @import { SearchState } from "../lib/routes.js" */

const TYPES = {
  "": "Any",
  folder: "Folders",
  picture: "Pictures",
  sound: "Sound",
  video: "Videos",
  document: "Documents",
  archive: "Archives",
  extension: "By extension…",
};

/**
 * The fields that narrow a search.
 * @param {Route["query"]} query
 */
function filters({ type = "", min_size, max_size }) {
  const isNamed = Object.hasOwn(TYPES, type);
  const kind = h(
    "select",
    {},
    Object.entries(TYPES).map(([value, label]) => h("option", { value }, label)),
  );
  kind.value = isNamed ? type : "extension";
  const extension = input({ value: isNamed ? "" : type, placeholder: "e.g. pdf" });
  const least = input({ value: min_size, placeholder: "e.g. 1 MB" });
  const most = input({ value: max_size, placeholder: "e.g. 2 GB" });
  const extensionField = field("Extension", extension);
  extensionField.hidden = isNamed;
  kind.addEventListener("change", () => {
    extensionField.hidden = kind.value !== "extension";
    if (!extensionField.hidden) extension.focus();
    else if (kind.form?.checkValidity()) kind.form.requestSubmit();
  });
  return {
    element: h(
      "div",
      { class: "inline search-filters" },
      field("Type", kind),
      extensionField,
      field("At least", least),
      field("At most", most),
    ),
    read: () => ({
      type: extensionField.hidden ? kind.value : extension.value.trim().replace(/^(?=\w)/, "."),
      min_size: least.value.trim(),
      max_size: most.value.trim(),
    }),
  };
}

/**
 * @param {Route["query"]} query
 * @param {SearchState} state
 * @param {() => unknown} onBlocked
 * @returns {Content}
 */
function results({ q, like, type, min_size, max_size }, { hits, cut_short, done }, onBlocked) {
  const subject = like ? ["like ", quoted(nameOf(like))] : ["for ", quoted(q ?? "")];
  if (hits.length === 0 && !done) return loadingState("Searching…");
  if (hits.length === 0) {
    const narrowed = (type || min_size || max_size) && "of that type and size ";
    const none = ["There is no public share ", narrowed, ...subject, " on your network."];
    return cut_short ? problemNote(cut_short) : emptyState("search", "Nothing found", none);
  }
  return [
    h(
      "p",
      { class: "muted", role: "status" },
      `${count(hits.length, "result")} ${done ? "" : "so far "}`,
      subject,
      ". Anyone can publish under any name: only the publisher's fingerprint is verified.",
    ),
    problemNote(cut_short),
    items(
      "Results",
      hits.map((hit) => hitRow(hit, onBlocked)),
    ),
  ];
}

/**
 * What to show, again and again as the search goes on.
 * @param {Route["query"]} query
 * @param {AbortSignal} signal
 * @param {() => unknown} again
 * @returns {AsyncGenerator<Content>}
 */
async function* progress(query, signal, again) {
  const { q, like, type, min_size, max_size } = query;
  yield loadingState(q || like ? "Searching…" : undefined);
  const people = await get("friends", {}, signal);
  if (people.networks.length === 0) {
    yield emptyState(
      "globe",
      "Search needs a network",
      "Public shares are announced on a network. Join one to search it.",
      networkOffer(people, again),
    );
  } else if (!q && !like) {
    yield emptyState(
      "globe",
      "Find what others have published",
      "Search by name, tag, description, or the name of a file in a folder. A word's first four letters will do, and a slip is forgiven. The network's nodes see what you search for.",
    );
  } else {
    const asked = { ...(like ? { like } : { q }), type, min_size, max_size };
    for await (const state of states("search/live", asked, signal))
      yield [
        problemNote(state.only_by_bytes ?? null),
        results(query, state, again),
        problemNote(state.left_out),
      ].flat();
  }
}

/**
 * @param {Route} route
 * @param {AbortSignal} signal
 */
export function searchView({ query }, signal) {
  const words = input({
    type: "search",
    required: !query.like,
    autofocus: true,
    value: query.q,
    "aria-label": "Words to search for",
    placeholder: "Words to search for",
  });
  const narrowing = filters(query);
  const body = h("div", { class: "stack" });
  const blocked = h("div", {});
  let running = new AbortController();
  signal.addEventListener("abort", () => running.abort());
  const search = async () => {
    running.abort();
    const { signal: own } = (running = new AbortController());
    try {
      fill(blocked, await blockedPublishers(own, search));
      for await (const content of progress(query, own, search)) fill(body, content);
    } catch (error) {
      if (!own.aborted) fill(body, errorState(error, search));
    }
  };
  /** @param {SubmitEvent} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const q = words.value.trim();
    const wanted = href("search", "/", {
      ...(q ? { q } : { like: query.like }),
      ...narrowing.read(),
    });
    if (wanted === location.hash) search();
    else go(wanted);
  };
  const form = h(
    "form",
    { class: "stack search-form", role: "search", onsubmit },
    h(
      "div",
      { class: "inline" },
      h("div", { class: "search-box" }, icon("search"), words),
      h("button", { class: "button primary", type: "submit" }, "Search"),
    ),
    narrowing.element,
  );
  search();
  const head = viewHead("Search", "Public shares on your network.");
  return {
    title: "Search",
    element: h(
      "div",
      { class: "view" },
      head,
      h("div", { class: "view-body stack narrow" }, form, body, blocked),
    ),
  };
}
