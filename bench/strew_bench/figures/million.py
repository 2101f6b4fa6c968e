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


def measure_puts(bench: Bench, trees: list[Path]) -> list[Cost]:
    """The median time and the worst peak for each. They take turns, as a machine's speed drifts."""
    costs: dict[Path, list[Cost]] = {tree: [] for tree in trees}
    for run in range(bench.runs):
        for tree in trees:
            with scratch(bench.folder) as place:
                bench.strew.init(place)
                cost = bench.strew.put(place, tree)
            note(f"  run {run + 1} of {bench.runs}: {tree.parent.name}, {cost.seconds:.2f} s")
            costs[tree].append(cost)
    return [
        Cost(median(cost.seconds for cost in runs), max(cost.peak_bytes for cost in runs))
        for runs in costs.values()
    ]


def measure_actions(bench: Bench, tree: Path) -> dict[str, Action]:
    strew = bench.strew
    with scratch(bench.folder) as place:
        strew.init(place)
        # Taken on the empty vault, so that whatever grows with the vault counts against it.
        unlocking = min(strew.command(place, "account", "list").seconds for _ in range(bench.runs))
        strew.put(place, tree)

        folders = sorted(tree.iterdir())
        middle = folders[(len(folders) - 1) // 2]
        folder = f"/{tree.name}/{middle.name}"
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
    return dict(zip(ACTIONS, actions))


def measure(bench: Bench) -> list[Figure]:
    tenth = max(bench.files // 10, bench.runs)
    counts = [tenth, max(bench.files, tenth)]
    # Each file of the source takes a page.
    with scratch(bench.folder, needs=sum(counts) * (4 * KIB + 3 * LARGEST)) as sources:
        trees = [sources / "few" / "tree", sources / "many" / "tree"]
        for tree, count in zip(trees, counts):
            make_tree(tree, count)
        few, many = (
            Scale(put, measure_actions(bench, tree))
            for tree, put in zip(trees, measure_puts(bench, trees))
        )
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
