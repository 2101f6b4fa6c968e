// The ways in which opening or saving a share fails. page/messages.js has the words for each.

/**
 * @typedef {"cut" | "password" | "expired" | "withdrawn" | "doubtful" | "emptied" | "damaged"
 *   | "refused" | "down" | "newer" | "foreign" | "insecure" | "large" | "deep" | "interrupted"
 *   | "unplayable"} FaultKind
 */

export class Fault extends Error {
  /**
   * @param {FaultKind} kind
   * @param {string} [detail] Never holds anything from the link or the share.
   */
  constructor(kind, detail = "") {
    super(detail);
    this.kind = kind;
  }
}

/**
 * @param {unknown} error
 * @param {FaultKind} kind
 */
export function isFault(error, kind) {
  return error instanceof Fault && error.kind === kind;
}

/**
 * Refuses a stranger's bytes unless they meet a condition.
 * @param {unknown} condition
 * @param {string} otherwise
 * @returns {asserts condition}
 */
export function demand(condition, otherwise) {
  if (!condition) throw new Fault("refused", otherwise);
}
