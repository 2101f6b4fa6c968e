"""A vault of a million small files beside one of a tenth as many. There is no peer."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from ..files import KIB, MIB, fingerprint, format_size, verify_and_remove
from ..process import Cost
from ..report import Figure
from ..setting import Bench, note, scratch

PER_FOLDER = 1000
LARGEST = KIB
MOST_GROWTH = 12
ACTIONS = ("listing a folder", "storing one more file", "shredding one file")


@dataclass(frozen=True)
class Action:
    """Medians. The time is that beyond unlocking, and the bytes are the most on any account."""

    seconds: float
    written_bytes: float


@dataclass(frozen=True)
class Scale:
    put: Cost
    actions: dict[str, Action]


def make_tree(top: Path, count: int) -> None:
    """Each file has its own random bytes, so nothing is compressed or stored once for several."""
    chance = random.Random(count)
    for number in range(count):
        folder = top / f"folder{number // PER_FOLDER:04}"
        if number % PER_FOLDER == 0:
            folder.mkdir(parents=True)
        (folder / f"file{number:07}").write_bytes(chance.randbytes(chance.randint(16, LARGEST)))


def objects_in(place: Path) -> dict[Path, dict[Path, tuple[int, int]]]:
    """Each account's objects, with their sizes and times."""
    return {
        account: {
            path: (path.stat().st_size, path.stat().st_mtime_ns)
            for path in account.rglob("*")
            if path.is_file()
        }
        for account in (place / "accounts").iterdir()
    }


def measure_action(bench: Bench, place: Path, unlocking: float,
                   arguments: Callable[[int], list[str]]) -> Action:
    seconds, written = [], []
    for run in range(bench.runs):
        before = objects_in(place)
        cost = bench.strew.command(place, *arguments(run))
        seconds.append(max(0.0, cost.seconds - unlocking))
        written.append(max(
            sum(state[0] for path, state in objects.items() if before[account].get(path) != state)
            for account, objects in objects_in(place).items()
        ))
    return Action(median(seconds), median(written))


def put_into_new_vault(bench: Bench, tree: Path) -> Cost:
    with scratch(bench.folder) as place:
        bench.strew.init(place)
        return bench.strew.put(place, tree)


def measure_scale(bench: Bench, count: int) -> Scale:
    note(f"  {count:,} files")
    strew = bench.strew
    # Each file of the source takes a page.
    with scratch(bench.folder, needs=count * (4 * KIB + 4 * LARGEST)) as place:
        make_tree(place / "tree", count)
        puts = [put_into_new_vault(bench, place / "tree") for _ in range(bench.runs - 1)]
        strew.init(place)
        # Taken on the empty vault, so that whatever grows with the vault counts against it.
        unlocking = min(strew.command(place, "account", "list").seconds for _ in range(bench.runs))
        puts.append(strew.put(place, place / "tree"))
        put = Cost(median(each.seconds for each in puts), max(each.peak_bytes for each in puts))

        middle = place / "tree" / f"folder{count // PER_FOLDER // 2:04}"
        folder = f"/tree/{middle.name}"
        strew.command(place, "get", folder, str(place / "out"))
        verify_and_remove(place / "out", fingerprint(middle))
        names = sorted(path.name for path in middle.iterdir())

        def store(run: int) -> list[str]:
            (place / "extra").write_bytes(random.randbytes(LARGEST))
            return ["put", str(place / "extra"), f"{folder}/extra{run}"]

        commands: list[Callable[[int], list[str]]] = [
            lambda run: ["ls", "-l", folder],
            store,
            lambda run: ["shred", "--yes", f"{folder}/{names[run]}"],
        ]
        actions = [measure_action(bench, place, unlocking, command) for command in commands]
    return Scale(put, dict(zip(ACTIONS, actions)))


def measure(bench: Bench) -> list[Figure]:
    tenth = max(bench.files // 10, bench.runs)
    few, many = measure_scale(bench, tenth), measure_scale(bench, max(bench.files, tenth))
    figures = []

    def add(name: str, ours: float, theirs: float, limit: float,
            show: Callable[[float], str]) -> None:
        figures.append(Figure(f"{bench.files:,} files: {name}", show(ours), show(theirs),
                              f"at most {show(limit)}", ours <= limit, f"with {tenth:,} files"))

    seconds, times = "{:.2f} s".format, "{:.1f} times".format
    add("put", many.put.seconds, few.put.seconds, 90, seconds)
    add("peak memory of put", many.put.peak_bytes, few.put.peak_bytes, 400 * MIB, format_size)
    add("growth of that time", many.put.seconds / few.put.seconds, 1, MOST_GROWTH, times)
    add("growth of that memory", many.put.peak_bytes / few.put.peak_bytes, 1, MOST_GROWTH, times)
    for name in ACTIONS:
        ours, theirs = many.actions[name], few.actions[name]
        add(f"{name}, beyond unlocking", ours.seconds, theirs.seconds, 1, seconds)
        if name != ACTIONS[0]:
            add(f"{name} writes to an account", ours.written_bytes, theirs.written_bytes, MIB,
                format_size)
    return figures
