// The checksum of zip files, four bytes at a time.

/** @import { Bytes } from "./bytes.js" */

const CRC_TABLE = new Int32Array(4 * 256);
for (let i = 0; i < CRC_TABLE.length; i++) {
  let crc = i < 256 ? i : CRC_TABLE[i - 256];
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  CRC_TABLE[i] = crc;
}

/**
 * @param {Bytes} bytes
 * @param {number} before The checksum of all that came before them.
 */
export function crc32(bytes, before) {
  let crc = ~before;
  let at = 0;
  for (; at + 4 <= bytes.length; at += 4) {
    crc =
      CRC_TABLE[768 + ((crc ^ bytes[at]) & 255)] ^
      CRC_TABLE[512 + (((crc >>> 8) ^ bytes[at + 1]) & 255)] ^
      CRC_TABLE[256 + (((crc >>> 16) ^ bytes[at + 2]) & 255)] ^
      CRC_TABLE[(crc >>> 24) ^ bytes[at + 3]];
  }
  for (; at < bytes.length; at++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ bytes[at]) & 255];
  return ~crc >>> 0;
}
