// Numbers, sizes and times as people read them.

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const numbers = new Intl.NumberFormat("en");
const days = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });
const lists = new Intl.ListFormat("en");

/** @param {number} bytes */
export function size(bytes) {
  let unit = 0;
  while (bytes >= 999.5 && unit < UNITS.length - 1) {
    bytes /= 1024;
    unit++;
  }
  return `${bytes.toFixed(unit > 0 && bytes < 99.95 ? 1 : 0)} ${UNITS[unit]}`;
}

/**
 * "1 file", "2,000 files".
 * @param {number} n
 * @param {string} one
 */
export function count(n, one, many = `${one}s`) {
  return `${numbers.format(n)} ${n === 1 ? one : many}`;
}

/**
 * "a, b, and c".
 * @param {string[]} words
 */
export function listed(words) {
  return lists.format(words);
}

/**
 * The date and the time to the second.
 * @param {number} time Seconds since 1970.
 */
export function moment(time) {
  const date = new Date(time * 1000);
  return Number.isNaN(date.getTime()) ? String(time) : moments.format(date);
}

/**
 * "5 minutes ago" within the last week, and otherwise the date.
 * @param {number} time Seconds since 1970.
 */
export function ago(time) {
  const date = new Date(time * 1000);
  if (Number.isNaN(date.getTime())) return String(time);
  const minutes = (Date.now() - date.getTime()) / 60_000;
  if (minutes < -1 || minutes >= 7 * 24 * 60) return days.format(date);
  if (minutes < 1) return "just now";
  if (minutes < 60) return relative.format(-Math.floor(minutes), "minute");
  if (minutes < 24 * 60) return relative.format(-Math.floor(minutes / 60), "hour");
  return `${count(Math.floor(minutes / (24 * 60)), "day")} ago`;
}

/**
 * A rough length of time.
 * @param {number} seconds
 */
export function duration(seconds) {
  if (seconds < 60) return `${Math.max(1, Math.round(seconds))} s`;
  if (seconds < 90 * 60) return `${Math.round(seconds / 60)} min`;
  return `${(seconds / 3600).toFixed(1)} h`;
}

/**
 * A cause as the server words it, made a sentence.
 * @param {string} text
 */
export function sentence(text) {
  const capitalised = text.startsWith("strew")
    ? text
    : text.charAt(0).toUpperCase() + text.slice(1);
  return /[.!?]$/.test(text) ? capitalised : `${capitalised}.`;
}
