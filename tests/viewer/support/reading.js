// The viewer's reader, run in Node.

import { parseLink } from "../../../viewer/reader/link.js";
import { Share } from "../../../viewer/reader/share.js";

export async function openShare(address, password = "") {
  const url = new URL(address);
  return Share.open(await parseLink(url.hash.slice(1)), password, url);
}

export function reading(onOutage = () => {}, signal = new AbortController().signal) {
  return { signal, onOutage };
}

export async function joined(parts) {
  const all = [];
  for await (const part of parts) all.push(part);
  return Buffer.concat(all);
}

export function contentOf(share, file = share.entries[0], how = reading()) {
  return joined(share.read(file, 0, file.size, how));
}
