"""Peak resident memory, for a file and for a much larger one."""

from collections.abc import Iterable
from pathlib import Path

from ..files import MIB, fingerprint, format_size, verify_and_remove, write_random
from ..report import Figure, Samples
from ..setting import Bench, note, scratch
from ..tools import Tool


def peaks(turns: Iterable[Tool], folder: Path, size: int) -> list[Figure]:
    put, get = Samples(), Samples()
    for tool in turns:
        with scratch(folder, needs=2.55 * size) as place:
            source = place / "random"
            write_random(source, size)
            expected = fingerprint(source)
            tool.init(place)
            put.add(tool, tool.put(place, source).peak_bytes)
            source.unlink()
            get.add(tool, tool.get(place, source.name).peak_bytes)
            verify_and_remove(place / "out" / source.name, expected)

    name = f"{format_size(size)} of random bytes: peak memory of"
    return [
        put.at_most(f"{name} put", 200 * MIB, format_size),
        get.at_most(f"{name} get", 200 * MIB, format_size),
    ]


def measure(bench: Bench) -> list[Figure]:
    figures = peaks(bench.turns(), bench.folder, bench.size)
    note(f"  {format_size(bench.large_size)}, once for each tool")
    return figures + peaks([bench.strew, bench.restic], bench.large_folder, bench.large_size)
