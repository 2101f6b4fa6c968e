// Files that a browser can show.

import { readFileSync } from "node:fs";

export const SOUND_SECONDS = 120;

/** Silence, at 88,200 bytes a second. Each sample's lowest bit keeps it from being a hole. */
export function wav(noise) {
  const samples = noise(SOUND_SECONDS * 88_200).map((byte, i) => (i % 2 ? 0 : byte & 1));
  const header = Buffer.from("RIFF....WAVEfmt ....................data....");
  header.writeUInt32LE(36 + samples.length, 4);
  for (const [i, word] of [16, 0x10001, 44_100, 88_200, 0x100002].entries())
    header.writeUInt32LE(word, 16 + 4 * i);
  header.writeUInt32LE(samples.length, 40);
  return Buffer.concat([header, samples]);
}

/** Two seconds of red and two of blue, 64 by 48, made with vpxenc. */
export const WEBM = readFileSync(new URL("red-blue.webm", import.meta.url));

/** One red pixel. */
export const GIF = Buffer.from(
  "47494638396101000100800000ff00000000002c00000000010001000002024401003b",
  "hex",
);

/** It leaves a mark in the storage of whatever origin it runs with. */
const SCRIPT = '<script>try { localStorage.setItem("ran", "1") } catch (e) {}</script>';
export const HTML = `<!doctype html><h1>Big</h1>${SCRIPT}`;
export const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="40" height="30">${SCRIPT}</svg>`;
