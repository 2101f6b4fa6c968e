// Shows how far a reading has come, and when it waits for a provider.

import { element } from "./elements.js";
import { formatDuration, formatSize } from "./format.js";

/** @import { Bytes } from "../reader/bytes.js" */

const REDRAW_MS = 200;
const SHORTEST_ESTIMATE_MS = 2_000;

/** A line that is empty but during an outage, and the function that tells it of one. */
export function outageLine() {
  const line = element("p", { class: "outage", role: "status" });
  const onOutage = (/** @type {boolean} */ isWaiting) => {
    const text = isWaiting
      ? "The storage provider does not answer. This goes on once it does."
      : "";
    if (line.textContent !== text) line.textContent = text;
  };
  return { line, onOutage };
}

/** @param {number} size */
export function meter(size) {
  const bar = element("progress", { max: String(size || 1), value: "0", "aria-label": "Progress" });
  const amount = element("p", { class: "muted" }, `0 of ${formatSize(size)}`);
  const { line, onOutage } = outageLine();

  /** @param {AsyncIterable<Bytes>} parts */
  async function* follow(parts) {
    const began = performance.now();
    let [done, drawn] = [0, -Infinity];
    for await (const part of parts) {
      done += part.length;
      const elapsed = performance.now() - began;
      if (elapsed - drawn > REDRAW_MS) {
        drawn = elapsed;
        bar.value = done;
        const left = formatDuration((((size - done) / done) * elapsed) / 1000);
        amount.textContent = `${formatSize(done)} of ${formatSize(size)}`;
        if (elapsed > SHORTEST_ESTIMATE_MS) amount.append(` · about ${left} left`);
      }
      yield part;
    }
  }
  return { view: element("div", { class: "meter" }, bar, amount, line), follow, onOutage };
}
