"""The time to store and to restore, beside every peer, on folders and on an S3 server."""

from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from ..files import file_sizes, fingerprint, format_size, verify_and_remove, write_random
from ..race import Race
from ..report import Figure, Samples
from ..s3 import S3, serve_s3
from ..setting import Bench, note, scratch
from ..tools import Tool
from ..warm import warm_memory

# As parts of restic's time, on folders.
AIMS = {"put": 0.4, "get": 0.6, "get into warm memory": 0.6}


def run_tools(bench: Bench, source: Path, on_s3: bool) -> dict[str, Samples]:
    """The times of each job."""
    # Reading it also brings it into the page cache, for all tools alike.
    expected = fingerprint(source)
    size = sum(file_sizes(source))
    tools: list[Tool] = [bench.strew, bench.restic, *bench.others]
    times: dict[str, Samples] = defaultdict(Samples)
    for tool in bench.alternate(*(tool for tool in tools if tool.speaks_s3 or not on_s3)):
        with scratch(bench.folder, needs=2.6 * size) as place:
            server: AbstractContextManager[S3 | None] = (
                serve_s3(bench.minio, place / "s3") if on_s3 else nullcontext()
            )
            with server as s3:
                placed = tool.on(s3)
                placed.init(place)
                times["put"].add(tool, placed.put(place, source).seconds)
                times["get"].add(tool, placed.get(place, source.name).seconds)
                verify_and_remove(place / "out" / source.name, expected)
                if source.is_file():
                    with warm_memory(2 * size):
                        seconds = placed.get(place, source.name).seconds
                    times["get into warm memory"].add(tool, seconds)
                    verify_and_remove(place / "out" / source.name, expected)
    return times


def measure_source(bench: Bench, source: Path, name: str) -> list[Figure | Race]:
    results: list[Figure | Race] = []
    for on_s3 in (False, True):
        where = f"{name}, {'S3' if on_s3 else 'folders'}"
        note(f"  {where}")
        for job, samples in run_tools(bench, source, on_s3).items():
            results.append(Race(f"{where}: {job}", samples.medians()))
            if not on_s3:
                results.append(samples.time_ratio(f"{where}: {job}", AIMS[job]))
    return results


def measure(bench: Bench) -> list[Figure | Race]:
    with scratch(bench.folder, needs=3.6 * bench.size) as place:
        write_random(place / "random", bench.size)
        large = measure_source(bench, place / "random", f"{format_size(bench.size)} random")
    sizes = file_sizes(bench.tree)
    name = f"{len(sizes):,} files ({format_size(sum(sizes))})"
    return large + measure_source(bench, bench.tree, name)
