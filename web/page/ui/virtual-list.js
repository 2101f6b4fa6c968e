// Scrolls through any number of equally high rows, and keeps only those in sight in the document.

import { h } from "../lib/dom.js";

const SPARE_ROWS = 6;
// Browsers cap an element's height, Firefox at about twice this. Longer lists scroll faster.
const MOST_PIXELS = 8_000_000;

export class VirtualList {
  /** @type {Map<number, HTMLElement>} */
  #rows = new Map();
  #count = 0;
  #canvas = h("div", { class: "rows-canvas", role: "presentation" });
  #makeRow;
  #afterDraw;

  /**
   * @param {(index: number) => HTMLElement} makeRow
   * @param {() => void} afterDraw
   */
  constructor(makeRow, afterDraw) {
    this.#makeRow = makeRow;
    this.#afterDraw = afterDraw;
    this.element = h(
      "div",
      { class: "rows", role: "rowgroup", tabindex: -1, onscroll: () => this.#draw() },
      this.#canvas,
    );
    new ResizeObserver(() => this.#draw()).observe(this.element);
  }

  /** The rows that exist now, by their index. */
  get rows() {
    return /** @type {ReadonlyMap<number, HTMLElement>} */ (this.#rows);
  }

  get rowsInSight() {
    return Math.max(1, Math.floor(this.element.clientHeight / this.#rowHeight));
  }

  /**
   * Makes all rows anew, and stays at the same place.
   * @param {number} count
   */
  reset(count) {
    this.#count = count;
    this.#rows.clear();
    this.#canvas.replaceChildren();
    this.#draw();
  }

  /**
   * Scrolls as little as it takes to show a row.
   * @param {number} index
   */
  reveal(index) {
    const height = this.#rowHeight;
    const top = this.element.scrollTop * this.#scale;
    const least = (index + 1) * height - this.element.clientHeight;
    this.element.scrollTop = Math.min(index * height, Math.max(top, least)) / this.#scale;
    this.#draw();
  }

  get #rowHeight() {
    return parseFloat(getComputedStyle(this.element).getPropertyValue("--row")) || 44;
  }

  /** How many pixels of rows pass for one that is scrolled. */
  get #scale() {
    const all = this.#count * this.#rowHeight;
    const sight = this.element.clientHeight;
    return all > MOST_PIXELS ? (all - sight) / (MOST_PIXELS - sight) : 1;
  }

  #draw() {
    const height = this.#rowHeight;
    this.#canvas.style.height = `${Math.min(this.#count * height, MOST_PIXELS)}px`;
    const { scrollTop, clientHeight } = this.element;
    const top = scrollTop * this.#scale;
    const first = Math.max(0, Math.floor(top / height) - SPARE_ROWS);
    const end = Math.min(this.#count, Math.ceil((top + clientHeight) / height) + SPARE_ROWS);

    for (const [index, row] of this.#rows) {
      if (index >= first && index < end) continue;
      row.remove();
      this.#rows.delete(index);
    }
    // Backwards, so that the document's order, which screen readers follow, is that of the list.
    for (let index = end - 1; index >= first; index--) {
      let row = this.#rows.get(index);
      if (!row) {
        row = this.#makeRow(index);
        this.#canvas.insertBefore(row, this.#rows.get(index + 1) ?? null);
        this.#rows.set(index, row);
      }
      row.style.top = `${index * height - top + scrollTop}px`;
    }
    this.#afterDraw();
  }
}
