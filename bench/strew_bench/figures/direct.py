"""Direct transfer between homes behind routers, which homes.py runs in scripts/nat-lab."""

import json
import subprocess
import sys
from pathlib import Path

from ..homes import MACHINES
from ..process import BenchError
from ..report import Figure
from ..setting import Bench, note, scratch

BENCH = Path(__file__).resolve().parents[2]
MOST_RUNS = 3


def drive(bench: Bench) -> dict[str, float]:
    with scratch(bench.folder, needs=2e9) as place:
        lab = [str(BENCH.parent / "scripts" / "nat-lab"), "--tun", *MACHINES, "--"]
        homes = [sys.executable, "-B", "-m", "strew_bench.homes", bench.strew.program, str(place)]
        command = [*lab, *homes, str(min(bench.runs, MOST_RUNS))]
        done = subprocess.run(command, cwd=BENCH, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise BenchError(f"the lab ended with {done.returncode}:\n{done.stderr}")
    seen: dict[str, float] = json.loads(done.stdout)
    return seen


def measure(bench: Bench) -> list[Figure]:
    seen = drive(bench)
    note(f"  a round trip between two homes takes {1000 * seen['round_trip']:.0f} ms")

    def within(name: str, key: str, limit: int) -> Figure:
        return Figure(name, f"{seen[key]:.2f} s", "", f"at most {limit} s", seen[key] <= limit, "")

    def speed(name: str, key: str, limit: int) -> Figure:
        rate = seen[key] / 1e6
        return Figure(name, f"{rate:.1f} MB/s", "", f"at least {limit} MB/s", rate >= limit, "")

    share = f"Sharing {seen['share_size'] / 1e9:.0f} GB with a friend, until it is announced"
    return [
        within("First byte, through both routers", "direct_first", 2),
        within("First byte, relayed", "relayed_first", 5),
        speed("Speed, through both routers", "direct_speed", 4),
        speed("Speed, relayed", "relayed_speed", 2),
        speed("Speed, in one home", "lan_speed", 60),
        within(share, "share_seconds", 2),
    ]
