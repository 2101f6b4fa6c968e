"""What it costs to keep many public shares in a network, which bench/upkeep/main.cpp runs."""

from pathlib import Path

from ..report import Figure
from ..setting import Bench, scratch
from .dht import drive

DRIVER = "strew-bench-upkeep"
SHARES = 500
IDLE_SECONDS = 60
# Joining covers all the work that is too seldom for the idle minute, which recurs at most so often.
JOININGS_A_DAY = 96


def figures_of(seen: dict[str, float]) -> list[Figure]:
    idle = seen["idle_bytes_a_day"] / 1e6
    seldom = seen["start_bytes"] * JOININGS_A_DAY / 1e6
    renewals = seen["renewal_bytes_a_day"] / 1e6
    total = idle + seldom + renewals
    parts = f"{idle:.1f} steadily, {seldom:.1f} now and then, {renewals:.1f} for renewals"
    seconds = seen["lossy_sync_seconds"]
    shares = f"{seen['shares']:.0f} public shares"
    return [
        Figure(
            f"What an idle `serve` with {shares} sends in a day",
            f"{total:.1f} MB: {parts}",
            "",
            "at most 50 MB",
            total <= 50,
            "",
        ),
        Figure(
            f"A `sync` that publishes {shares}, with {seen['lost_percent']:.0f}% of packets lost",
            f"{seconds:.0f} s; the next takes {seen['next_sync_seconds']:.1f} s",
            "",
            "under 300 s",
            seconds < 300,
            "",
        ),
    ]


def measure(bench: Bench) -> list[Figure]:
    with scratch(bench.folder) as idle, scratch(bench.folder) as lossy:
        runs = [str(idle), str(SHARES), str(IDLE_SECONDS)], [str(lossy), str(SHARES)]
        return figures_of(drive(Path(bench.strew.program).parent, DRIVER, *runs))
