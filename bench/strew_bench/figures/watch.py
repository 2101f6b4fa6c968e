"""`strew watch`: how soon a change is stored, and what waiting for one costs."""

import json
import os
import select
import shutil
import subprocess
import time
from pathlib import Path
from statistics import median

from ..process import BenchError
from ..report import Figure
from ..setting import Bench, scratch

BURST = 1000
IDLE_SECONDS = 20
PATIENCE_SECONDS = 600


class Watcher:
    """The running command, and what its lines of JSON say."""

    def __init__(self, bench: Bench, place: Path, folder: Path) -> None:
        self.child = subprocess.Popen(
            [bench.strew.program, "watch", "--json", "--delete", str(folder), "/watched"],
            env=bench.strew.settings(place),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            bufsize=0,
        )

    def await_commits(self, field: str, count: int) -> int:
        """Waits until `field` has added up to `count`. Returns how many commits that took."""
        output = self.child.stdout
        commits = 0
        while count > 0:
            ready = output is not None and select.select([output], [], [], PATIENCE_SECONDS)[0]
            line = json.loads((output and ready and output.readline()) or "{}")
            if field not in line:
                raise BenchError(f"`strew watch` ended or fell silent: {line}")
            count -= line[field]
            commits += 1
        return commits

    def seconds_until(self, field: str) -> float:
        start = time.perf_counter()
        self.await_commits(field, 1)
        return time.perf_counter() - start

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.child.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def delay(name: str, seconds: list[float]) -> Figure:
    value = f"{median(seconds):.2f} s ({min(seconds):.2f}-{max(seconds):.2f})"
    return Figure(name, value, "", "at most 5 s", max(seconds) <= 5, "")


def observe(bench: Bench, watcher: Watcher, folder: Path) -> list[Figure]:
    watcher.await_commits("files", 1)
    stored, removed = [], []
    for _ in range(bench.runs):
        (folder / "changed").write_bytes(os.urandom(100_000))
        stored.append(watcher.seconds_until("files"))
        (folder / "changed").unlink()
        removed.append(watcher.seconds_until("removed"))

    (folder / "burst").mkdir()
    for number in range(BURST):
        (folder / "burst" / str(number)).write_bytes(os.urandom(1000))
    commits = watcher.await_commits("files", BURST)

    time.sleep(2)
    before = watcher.cpu_seconds()
    time.sleep(IDLE_SECONDS)
    idle = 1000 * max(watcher.cpu_seconds() - before, 0)
    return [
        delay(f"watching {bench.tree}: from a write to its commit", stored),
        delay("from a removal to its commit", removed),
        Figure(f"commits for {BURST} files at once", str(commits), "", "1", commits == 1, ""),
        Figure(f"CPU in {IDLE_SECONDS} idle s", f"{idle:.1f} ms", "", "under 1 ms", idle < 1, ""),
    ]


def measure(bench: Bench) -> list[Figure]:
    with scratch(bench.folder) as place:
        bench.strew.init(place)
        folder = place / "watched"
        shutil.copytree(bench.tree, folder, symlinks=True)
        watcher = Watcher(bench, place, folder)
        with watcher.child:
            try:
                return observe(bench, watcher, folder)
            finally:
                watcher.child.terminate()
