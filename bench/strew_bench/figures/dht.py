"""Search in a network of real nodes on loopback, which bench/dht/main.cpp runs."""

import subprocess
from pathlib import Path

from ..process import BenchError, build_driver
from ..report import Figure
from ..setting import Bench

DRIVER = "strew-bench-dht"


def drive(build: Path, driver: str, *runs: list[str]) -> dict[str, float]:
    """Builds a driver, and returns what its runs measure."""
    program = build_driver(build, driver)
    lines: list[str] = []
    for arguments in runs:
        command = [str(program), *arguments]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise BenchError(f"{driver} exited with {done.returncode}:\n{done.stderr}")
        lines += done.stdout.splitlines()
    return {name: float(value) for name, value in map(str.split, lines)}


def figures_of(seen: dict[str, float]) -> list[Figure]:
    def figure(name: str, value: str, target: str, met: bool) -> Figure:
        return Figure(f"{seen['nodes']:.0f} nodes: {name}", value, "", target, met, "")

    def part(name: str, found: str, total: str, percent: int, detail: str = "") -> Figure:
        value = f"{seen[found]:.0f} of {seen[total]:.0f}{detail}"
        target = "all" if percent == 100 else f"at least {percent}%"
        return figure(name, value, target, 100 * seen[found] >= percent * seen[total])

    def times(run_name: str) -> str:
        median, slowest = seen[f"{run_name}_median"], seen[f"{run_name}_slowest"]
        return f"; median {median:.2f} s, slowest {slowest:.2f} s"

    unrelated = seen["like_unrelated"]
    killed = seen["killed_median"]
    shares = seen["bulk_shares"]
    each = f"{seen['bulk_seconds'] / shares:.2f} s and {seen['bulk_bytes'] / shares / 1000:.0f} kB"
    quick = seen["bulk_seconds"] / shares <= 0.6
    lossy = f"80 ms and {seen['lossy_share']:.0%} loss"
    reading = f"; read in {seen['popular_seconds']:.2f} s"
    return [
        part("files found despite one typo", "whole_found", "queries", 100, times("whole")),
        part("the same within 2 s, 30% killed", "killed_in_time", "queries", 99, times("killed")),
        figure("median search, 30% killed", f"{killed:.2f} s", "at most 0.5 s", killed <= 0.5),
        part("5% strew's: found within 3 s", "mixed_in_time", "queries", 99, times("mixed")),
        part(f"the same with {lossy}: published", "lossy_published", "files", 99),
        part(f"the same with {lossy}: found", "lossy_found", "queries", 99, times("lossy")),
        figure("publishing a share with 10% loss", each, "500 in 5 minutes", quick),
        part("files found by one with 80% in common", "like_found", "like_files", 95),
        figure("unrelated files found by likeness", f"{unrelated:.0f}", "none", unrelated == 0),
        part("postings found under one word", "popular_found", "popular_posted", 100, reading),
        part("publishers at one instant found", "instant_found", "instant_posted", 100),
    ]


def measure(bench: Bench) -> list[Figure]:
    return figures_of(drive(Path(bench.strew.program).parent, DRIVER, ["strew"], ["mixed"]))
