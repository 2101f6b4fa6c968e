// Asks as few places as will do, and another whenever one fails or stalls.

/** @import { Call, Place } from "./place.js" */

/** Too few places gave what was asked for. */
export class Shortage extends Error {
  /** @param {unknown[]} errors One from each place that failed. */
  constructor(errors) {
    super("too few places answered");
    this.errors = errors;
  }
}

/**
 * @template T
 * @param {object} task
 * @param {Place[]} task.places
 * @param {number} task.first The position to begin at. Those that failed lately come last.
 * @param {(positions: number[]) => boolean} task.suffice
 * @param {(position: number, call: Call) => Promise<T>} task.ask
 * @param {AbortSignal} task.signal
 * @returns {Promise<Map<number, T>>} The answers, by position.
 */
export async function gather({ places, first, suffice, ask, signal }) {
  const waiting = places
    .map((_, i) => (first + i) % places.length)
    .sort((a, b) => +places[b].isTrusted - +places[a].isTrusted);
  const requests = new AbortController();
  const answers = new Map();
  /** @type {unknown[]} */
  const errors = [];
  /** Those that have answered, or are expected to. */
  const hopeful = new Set();
  let running = 0;
  let wake = () => {};

  const start = async (/** @type {number} */ position) => {
    const giveUpHope = () => {
      places[position].distrust();
      hopeful.delete(position);
      wake();
    };
    hopeful.add(position);
    running++;
    try {
      answers.set(position, await ask(position, { signal: requests.signal, onStall: giveUpHope }));
      hopeful.add(position);
    } catch (error) {
      errors.push(error);
      if (!requests.signal.aborted) giveUpHope();
    }
    running--;
    wake();
  };

  const onAbort = () => wake();
  signal.addEventListener("abort", onAbort);
  try {
    while (!suffice([...answers.keys()])) {
      signal.throwIfAborted();
      while (waiting.length > 0 && !suffice([...hopeful])) start(Number(waiting.shift()));
      if (running === 0) throw new Shortage(errors);
      await new Promise((resolve) => (wake = () => resolve(null)));
    }
    return answers;
  } finally {
    signal.removeEventListener("abort", onAbort);
    requests.abort();
  }
}
