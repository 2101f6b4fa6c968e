// What is known of the vault now, kept fresh by asking the server while the page is in sight.

import { get, isFault } from "./api.js";

/** @import { Activity, Status } from "./routes.js" */

const POLL_MS = 2000;
// A status lists every account, which may cost money. So a change of files renews it seldom.
const STATUS_AGE_MS = 30_000;

export const vault = {
  readOnly: false,
  /** Whether the server answered last time. */
  connected: true,
  /** @type {Activity | undefined} */
  activity: undefined,
  /** @type {Status | undefined} */
  status: undefined,
};

const events = new EventTarget();
let statusAsked = { at: 0, revision: "", health: "" };

/**
 * @param {"changed" | "status" | "polled"} event That what is stored may have changed, that
 *   `vault.status` is new, or that the rest of `vault` is.
 * @param {(event: Event) => unknown} listener
 * @param {AbortSignal} signal
 */
export function onVault(event, listener, signal) {
  events.addEventListener(event, listener, { signal });
}

/**
 * Makes the views load again, after the page has changed something.
 * @param {string} [path] What is new and should be brought into sight: the event's `detail`.
 */
export function changed(path) {
  events.dispatchEvent(new CustomEvent("changed", { detail: path }));
}

/** @param {Activity | undefined} activity */
function healthOf(activity) {
  return activity ? JSON.stringify([activity.quorum, activity.away]) : "";
}

export async function refreshStatus() {
  const asked = {
    at: Date.now(),
    revision: vault.activity?.revision ?? "",
    health: healthOf(vault.activity),
  };
  statusAsked = asked;
  const status = await get("status");
  if (statusAsked === asked || !vault.status) {
    vault.status = status;
    events.dispatchEvent(new Event("status"));
  }
  return status;
}

/** @param {Activity} activity */
function statusIsStale(activity) {
  if (healthOf(activity) !== statusAsked.health) return true;
  const unsettled =
    activity.revision !== statusAsked.revision || !vault.status || vault.status.pending_bytes > 0;
  return unsettled && Date.now() - statusAsked.at > STATUS_AGE_MS;
}

/** @param {AbortSignal} signal */
async function poll(signal) {
  const before = vault.activity;
  try {
    const activity = await get("activity", {}, signal);
    const news =
      !vault.connected ||
      (before && (before.revision !== activity.revision || before.quorum !== activity.quorum));
    Object.assign(vault, { activity, connected: true });
    if (news) changed();
    // The accounts' view shows why a status fails.
    if (statusIsStale(activity)) refreshStatus().catch(() => undefined);
  } catch (error) {
    vault.connected = !isFault(error, "gone");
  }
  events.dispatchEvent(new Event("polled"));
}

/**
 * Keeps `vault` fresh until the signal.
 * @param {AbortSignal} signal
 */
export function watchVault(signal) {
  Object.assign(vault, { activity: undefined, status: undefined, connected: true });
  statusAsked = { at: 0, revision: "", health: "" };
  let busy = false;
  const tick = async () => {
    if (busy || document.hidden) return;
    busy = true;
    await poll(signal);
    busy = false;
  };
  const timer = setInterval(tick, POLL_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  document.addEventListener("visibilitychange", tick, { signal });
  tick();
}
