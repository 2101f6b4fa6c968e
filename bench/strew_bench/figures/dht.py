"""Search in a network of real nodes on loopback, which bench/dht/main.cpp runs."""

import subprocess
from pathlib import Path

from ..process import BenchError, build_driver
from ..report import Figure
from ..setting import Bench

DRIVER = "strew-bench-dht"


def drive(build: Path) -> dict[str, float]:
    """What the driver measures."""
    driver = build_driver(build, DRIVER)
    done = subprocess.run([driver], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise BenchError(f"{DRIVER} exited with {done.returncode}:\n{done.stderr}")
    return {name: float(value) for name, value in map(str.split, done.stdout.splitlines())}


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
    reading = f"; read in {seen['popular_seconds']:.2f} s"
    return [
        part("files found despite one typo", "whole_found", "queries", 100, times("whole")),
        part("the same within 2 s, 30% killed", "killed_in_time", "queries", 99, times("killed")),
        part("files found by one with 80% in common", "like_found", "like_files", 95),
        figure("unrelated files found by likeness", f"{unrelated:.0f}", "none", unrelated == 0),
        part("postings found under one word", "popular_found", "popular_posted", 100, reading),
        part("publishers at one instant found", "instant_found", "instant_posted", 100),
    ]


def measure(bench: Bench) -> list[Figure]:
    return figures_of(drive(Path(bench.strew.program).parent))
