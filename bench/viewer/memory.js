// The memory of a process and all its descendants.

import { readFileSync, readdirSync } from "node:fs";

const SAMPLE_MS = 200;

function statusOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/status`, "utf8");
  } catch {
    return "";
  }
}

/** What they hold apart from files. Memory that two of them share counts twice. */
function residentBytes(root) {
  const processes = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => {
      const status = statusOf(pid);
      const field = (name) => Number(new RegExp(`^${name}:\\s+(\\d+)`, "m").exec(status)?.[1] ?? 0);
      return { pid: Number(pid), parent: field("PPid"), kib: field("RssAnon") + field("RssShmem") };
    });
  const family = processes.filter(({ pid }) => pid === root);
  for (const { pid } of family) family.push(...processes.filter(({ parent }) => parent === pid));
  return 1024 * family.reduce((sum, { kib }) => sum + kib, 0);
}

/** Returns a function that stops watching, and gives the most that they have grown by. */
export function watchGrowth(pid) {
  const before = residentBytes(pid);
  let peak = before;
  const timer = setInterval(() => (peak = Math.max(peak, residentBytes(pid))), SAMPLE_MS).unref();
  return () => (clearInterval(timer), peak - before);
}
