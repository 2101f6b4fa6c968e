// How the page and its service worker talk. The page holds the key and does all reading. The worker
// only turns the page's bytes into a response, and keeps nothing between requests, so a browser may
// stop it at any idle time, and all tabs and links can use the same one.
//
// The page greets the worker with a port, and is told its own id. For a request to
// SCOPE/strew-stream/ID/TOKEN the worker sends that page the token and a port, and on the port:
//
//     page:    Offer, or null                worker:  Span
//     worker:  "more"                        page:    bytes, and so on until the Span is whole
//     worker:  "there?", every BEAT_MS       page:    a message to the worker, which keeps it alive
//
// The worker's last word is "whole" once the browser has taken every byte, or "neglected" if no message
// has kept it alive for more beats than the Offer's patience. Either ends it early with "stop".

/** @typedef {{size: number, name: string, patience: number}} Download */
/** @typedef {Download | {size: number, type: string}} Offer To save, or to play. */
/** @typedef {{start: number, end: number}} Span */

export const BEAT_MS = 2_000;

/**
 * No server has anything here, so a request that passes the worker by fails, and saves nothing.
 * @param {string} scope
 */
export function streamsAt(scope) {
  return scope.replace(/\/?$/, "/strew-stream/");
}
