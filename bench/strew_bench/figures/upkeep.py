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
CHECKS_A_DAY = 48


def run_driver(bench: Bench, *more: str) -> dict[str, float]:
    with scratch(bench.folder) as place:
        return drive(Path(bench.strew.program).parent, DRIVER, [str(place), str(SHARES), *more])


def measure(bench: Bench) -> list[Figure]:
    seen = run_driver(bench, str(IDLE_SECONDS))
    idle = seen["idle_bytes_a_day"] / 1e6
    seldom = (seen["start_bytes"] * JOININGS_A_DAY + seen["check_bytes"] * CHECKS_A_DAY) / 1e6
    renewals = seen["renewal_bytes_a_day"] / 1e6
    total = idle + seldom + renewals
    name = f"What an idle `serve` with {SHARES} public shares sends in a day"
    parts = f"{idle:.1f} steadily, {seldom:.1f} now and then, {renewals:.1f} for renewals"
    return [Figure(name, f"{total:.1f} MB: {parts}", "", "at most 50 MB", total <= 50, "")]


def measure_with_loss(bench: Bench) -> list[Figure]:
    seen = run_driver(bench)
    seconds = seen["lossy_sync_seconds"]
    name = f"A `sync` that publishes {SHARES} shares, with {seen['lost_percent']:.0f}% loss"
    value = f"{seconds:.0f} s; the next takes {seen['next_sync_seconds']:.1f} s"
    return [Figure(name, value, "", "under 300 s", seconds < 300, "")]
