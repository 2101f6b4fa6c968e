"""Collects samples, and shows their medians beside the targets."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from .tools import Restic, Strew, Tool


@dataclass(frozen=True)
class Figure:
    name: str
    strew: str
    restic: str
    target: str
    met: bool


class Samples:
    """The values of one quantity, for each tool."""

    def __init__(self) -> None:
        self._values: dict[str, list[float]] = defaultdict(list)

    def add(self, tool: Tool, value: float) -> None:
        self._values[tool.name].append(value)

    def at_most(self, name: str, limit: float, show: Callable[[float], str]) -> Figure:
        """The figure whose target is a value of strew's own."""
        ours, theirs = self._medians()
        return Figure(name, show(ours), show(theirs), f"at most {show(limit)}", ours <= limit)

    def time_ratio(self, name: str, limit: float) -> Figure:
        """The figure whose target is a part of restic's time."""
        ours, theirs = self._medians()
        return Figure(
            name,
            f"{self._seconds(Strew.name)}, {ours / theirs:.2f} of restic's",
            self._seconds(Restic.name),
            f"at most {limit} of restic's",
            ours / theirs <= limit,
        )

    def _medians(self) -> tuple[float, float]:
        return median(self._values[Strew.name]), median(self._values[Restic.name])

    def _seconds(self, tool: str) -> str:
        values = self._values[tool]
        return f"{median(values):.2f} s ({min(values):.2f}-{max(values):.2f})"


def table(figures: list[Figure]) -> str:
    """In Markdown."""
    rows = [["Figure", "strew", "restic", "Target", "Met"]]
    rows += [[f.name, f.strew, f.restic, f.target, "yes" if f.met else "NO"] for f in figures]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
