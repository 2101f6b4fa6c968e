// Finding public shares.

import { kindIcon } from "../files/kinds.js";
import { get } from "../lib/api.js";
import { fill, h, quoted, userText } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { nameOf } from "../lib/paths.js";
import { go, href } from "../lib/router.js";
import { badge, input } from "../ui/controls.js";
import { icon } from "../ui/icons.js";
import { clippedName, item, items, joined, viewHead } from "../ui/layout.js";
import { emptyState, errorState, loadingState } from "../ui/states.js";
import { shareButtons } from "./received.js";
import { extent, shortId, toFriends } from "./wording.js";

/** @import { Route } from "../lib/router.js" */
/** @import { Hit } from "../lib/routes.js" */

/** @param {Hit} hit */
function row(hit) {
  return item({
    lead: kindIcon(hit),
    title: [
      clippedName(hit.name),
      typeof hit.likeness_percent === "number" && badge(`${hit.likeness_percent}% alike`),
    ],
    details: [
      hit.description && userText(hit.description),
      joined(
        " · ",
        extent(hit),
        hit.friend ? ["by your friend ", userText(hit.friend)] : ["by ", shortId(hit.publisher)],
      ),
    ],
    actions: shareButtons(hit.ref, "search"),
  });
}

/**
 * @param {Route["query"]} query
 * @param {AbortSignal} signal
 */
async function results({ q, like }, signal) {
  if ((await get("friends", {}, signal)).networks.length === 0) {
    return emptyState(
      "globe",
      "Search needs a network",
      "Public shares are announced on a network. Join one to search it.",
      toFriends("Join a network"),
    );
  }
  if (!q && !like) {
    return emptyState(
      "globe",
      "Find what others have published",
      "Search by name, tag or description. A slip of one letter is forgiven. The network's nodes see what you search for.",
    );
  }
  const { hits } = await get("search", like ? { like } : { q }, signal);
  const subject = like ? ["like ", quoted(nameOf(like))] : ["for ", quoted(q ?? "")];
  if (hits.length === 0)
    return emptyState("search", "Nothing found", [
      "There is no public share ",
      ...subject,
      " on your network.",
    ]);
  return [
    h(
      "p",
      { class: "muted", role: "status" },
      `${count(hits.length, "result")} `,
      subject,
      ". Anyone can publish under any name: only the publisher's id is verified.",
    ),
    items("Results", hits.map(row)),
  ];
}

/**
 * @param {Route} route
 * @param {AbortSignal} signal
 */
export function searchView({ query }, signal) {
  const words = input({
    type: "search",
    required: true,
    autofocus: true,
    value: query.q,
    "aria-label": "Words to search for",
    placeholder: "Words to search for",
  });
  const body = h("div", { class: "stack" });
  const search = async () => {
    fill(body, loadingState(query.q || query.like ? "Searching…" : undefined));
    fill(body, await results(query, signal).catch((error) => errorState(error, search)));
  };
  /** @param {SubmitEvent} event */
  const onsubmit = (event) => {
    event.preventDefault();
    if (words.value.trim() === query.q) search();
    else go(href("search", "/", { q: words.value.trim() }));
  };
  const form = h(
    "form",
    { class: "search-form", role: "search", onsubmit },
    h("div", { class: "search-box" }, icon("search"), words),
    h("button", { class: "button primary", type: "submit" }, "Search"),
  );
  search();
  const head = viewHead("Search", "Public shares on your network.");
  return {
    title: "Search",
    element: h(
      "div",
      { class: "view" },
      head,
      h("div", { class: "view-body stack narrow" }, form, body),
    ),
  };
}
