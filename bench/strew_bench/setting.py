"""What every group of figures is given."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .files import format_size
from .process import BenchError
from .tools import Tool


@dataclass(frozen=True)
class Bench:
    strew: Tool
    restic: Tool
    runs: int
    size: int
    large_size: int
    tree: Path
    folder: Path
    large_folder: Path

    def turns(self) -> Iterator[Tool]:
        """Each tool `runs` times, alternating."""
        for run in range(self.runs):
            for tool in (self.strew, self.restic):
                note(f"  run {run + 1} of {self.runs}: {tool.name}")
                yield tool


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


@contextmanager
def scratch(parent: Path, needs: float = 0) -> Iterator[Path]:
    """An empty folder with room for `needs` bytes, removed afterwards."""
    free = shutil.disk_usage(parent).free
    if free < needs:
        raise BenchError(
            f"{parent} has {format_size(free)} free, and {format_size(needs)} is needed. "
            "Name another place with --folder or --large-folder."
        )
    with tempfile.TemporaryDirectory(prefix="strew-bench.", dir=parent) as folder:
        yield Path(folder)
