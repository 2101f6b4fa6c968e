// Rebuilds a data shard from any k shards, in GF(2^8) modulo 0x11D.

/** @import { Bytes } from "./bytes.js" */

const POWERS = new Uint8Array(255);
const LOGARITHMS = new Uint8Array(256);
for (let exponent = 0, power = 1; exponent < 255; exponent++) {
  POWERS[exponent] = power;
  LOGARITHMS[power] = exponent;
  power = (power << 1) ^ (power & 0x80 ? 0x11d : 0);
}

/**
 * @param {number} a
 * @param {number} b
 */
function times(a, b) {
  return a && b && POWERS[(LOGARITHMS[a] + LOGARITHMS[b]) % 255];
}

/** @param {number} a */
function inverse(a) {
  return POWERS[(255 - LOGARITHMS[a]) % 255];
}

/**
 * The factor of data shard `i` in the shard at `position`.
 * @param {number} k
 * @param {number} position
 * @param {number} i
 */
function factorOf(k, position, i) {
  if (position < k) return +(position === i);
  const x = 32 + position - k;
  return times(times(32 ^ i, x), inverse(times(x ^ i, 32)));
}

/**
 * The factors with which the shards at `positions` add up to data shard `wanted`.
 * @param {number[]} positions
 * @param {number} wanted
 */
function solve(positions, wanted) {
  const k = positions.length;
  const rows = positions.map((_, i) => [
    ...positions.map((p) => factorOf(k, p, i)),
    +(i === wanted),
  ]);
  for (let column = 0; column < k; column++) {
    const found = rows.findIndex((row, i) => i >= column && row[column] !== 0);
    const pivot = rows[found].map((value) => times(value, inverse(rows[found][column])));
    rows[found] = rows[column];
    for (const [i, row] of rows.entries())
      rows[i] = i === column ? pivot : row.map((value, j) => value ^ times(row[column], pivot[j]));
  }
  return rows.map((row) => row[k]);
}

/**
 * A range of data shard `wanted`, from the same range of that shard or of k others.
 * @param {Map<number, Bytes>} ranges By their shards' positions.
 * @param {number} k
 * @param {number} wanted
 */
export function rebuild(ranges, k, wanted) {
  const known = [...ranges].slice(0, k);
  const itself = k === 1 ? known[0][1] : ranges.get(wanted);
  if (itself) return itself;
  const factors = solve([...ranges.keys()].slice(0, k), wanted);
  const sum = new Uint8Array(known[0][1].length);
  for (const [i, [, bytes]] of known.entries()) {
    const products = new Uint8Array(256).map((_, value) => times(value, factors[i]));
    for (let at = 0; at < sum.length; at++) sum[at] ^= products[bytes[at]];
  }
  return sum;
}
