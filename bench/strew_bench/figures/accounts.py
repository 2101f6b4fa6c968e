"""Accounts that are limited in speed, slow, hung, or uneven in size."""

from collections import defaultdict
from pathlib import Path
from statistics import median

from ..files import file_sizes, fingerprint, format_size, verify_and_remove, write_random
from ..process import Cost
from ..proxy import State
from ..remote import S3, WEBDAV, RemoteVault, remote_vault
from ..report import Figure
from ..setting import Bench, note, scratch

MB = 1_000_000
RATE = 10 * MB
UNEVEN = (1, 1, 2, 2)
HELD = 3.6


def speed(name: str, vault: RemoteVault, source: Path, cost: Cost) -> float:
    """In MB/s. It also tells what each line carried, and for how much of the time."""
    loads = []
    for line in vault.lines:
        moved = max(line.up.moved, line.down.moved)
        busy = moved / (line.rate or RATE) / cost.seconds
        loads.append(f"{moved / MB:.0f} MB ({busy:.0%} busy)")
    note(f"    {name}: {cost.seconds:.1f} s; {', '.join(loads)}")
    return source.stat().st_size / MB / cost.seconds


def cost_of_hanging(vault: RemoteVault, source: Path) -> float:
    """In seconds: the worse of hanging from the start, and only once shards are asked for."""
    seconds = {}
    for state in (State.GONE, State.HUNG, State.HUNG_FOR_DATA):
        vault.lines[1].state = state
        seconds[state] = vault.get(source).seconds
    vault.lines[1].state = State.UP
    return max(seconds.values()) - seconds[State.GONE]


def one_run(bench: Bench, size: int) -> dict[str, float]:
    with (
        scratch(bench.folder, needs=4.5 * size) as place,
        remote_vault(bench, place, [S3, WEBDAV, WEBDAV]) as vault,
    ):
        large, small = place / "large", place / "small"
        write_random(large, size)
        write_random(small, size // 4)
        for line in vault.lines:
            line.rate = RATE
        seen = {"put": speed("put", vault, large, vault.put(large))}
        seen["get"] = speed("get", vault, large, vault.get(large))
        # The home remembers it as fast, so the get has to find out.
        vault.lines[2].rate = RATE / 10
        seen["slow"] = speed("get, one slow", vault, large, vault.get(large))
        vault.lines[2].rate = RATE
        vault.put(small)
        seen["hung"] = cost_of_hanging(vault, small)
        return seen


def capacity(bench: Bench) -> Figure:
    """Fails unless the whole file is stored, within the quotas, and restored without an account."""
    size = int(HELD * bench.size)
    with scratch(bench.large_folder, needs=2.7 * size) as place:
        quotas = {place / f"a{i}": units * bench.size for i, units in enumerate(UNEVEN)}
        accounts = [f"{folder.name}={folder}?quota={quota}" for folder, quota in quotas.items()]
        bench.strew.command(place, "init", *accounts)
        source = place / "random"
        write_random(source, size)
        bench.strew.put(place, source)
        expected = fingerprint(source)
        source.unlink()
        within = all(sum(file_sizes(folder)) <= quota for folder, quota in quotas.items())
        (place / "a3").rename(place / "lost")
        bench.strew.get(place, source.name)
        verify_and_remove(place / "out" / source.name, expected)
    sizes = ", ".join(format_size(quota) for quota in quotas.values())
    held = format_size(size) + ("" if within else ", beyond a quota")
    return Figure(f"held by accounts of {sizes}", held, "", format_size(size), within, "")


def measure(bench: Bench) -> list[Figure]:
    size = bench.size // 2
    values: dict[str, list[float]] = defaultdict(list)
    for _ in bench.alternate(bench.strew):
        for name, value in one_run(bench, size).items():
            values[name].append(value)

    def at_least(what: str, key: str, target: int) -> Figure:
        name = f"{format_size(size)}, three accounts of 10 MB/s: {what}"
        value = median(values[key])
        return Figure(name, f"{value:.1f} MB/s", "", f"at least {target} MB/s", value >= target, "")

    hung = median(values["hung"])
    name = "get with an account hung, beyond one with it gone"
    return [
        at_least("put", "put", 18),
        at_least("get", "get", 25),
        at_least("get when one has dropped to 1 MB/s", "slow", 18),
        Figure(name, f"{hung:.1f} s", "", "at most 3 s", hung <= 3, ""),
        capacity(bench),
    ]
