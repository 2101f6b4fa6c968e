"""Collects samples, and shows their medians beside the targets."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from typing import Protocol

from . import markdown
from .peers import Restic
from .tools import Strew


@dataclass(frozen=True)
class Figure:
    name: str
    strew: str
    peer: str
    target: str
    met: bool
    peer_name: str = Restic.name


class Named(Protocol):
    name: str


class Samples:
    """The values of one quantity, for strew and its peers. Targets speak of `peer`."""

    def __init__(self, peer: str = Restic.name) -> None:
        self._peer = peer
        self._values: dict[str, list[float]] = defaultdict(list)

    def add(self, tool: Named, value: float) -> None:
        self._values[tool.name].append(value)

    def at_most(self, name: str, limit: float, show: Callable[[float], str]) -> Figure:
        """The figure whose target is a value of strew's own."""
        ours, theirs = self._medians()
        target = f"at most {show(limit)}"
        return Figure(name, show(ours), show(theirs), target, ours <= limit, self._peer)

    def at_least_as_many(self, name: str) -> Figure:
        """The figure whose target is the peer's own."""
        ours, theirs = self._medians()
        target = f"at least {self._peer}'s"
        return Figure(name, f"{ours:.0f}", f"{theirs:.0f}", target, ours >= theirs, self._peer)

    def time_ratio(self, name: str, limit: float) -> Figure:
        """The figure whose target is a part of the peer's time."""
        ours, theirs = self._medians()
        return Figure(
            name,
            f"{self._seconds(Strew.name)}, {ours / theirs:.2f} of {self._peer}'s",
            self._seconds(self._peer),
            f"at most {limit} of {self._peer}'s",
            ours / theirs <= limit,
            self._peer,
        )

    def medians(self) -> dict[str, float]:
        return {tool: median(values) for tool, values in self._values.items()}

    def _medians(self) -> tuple[float, float]:
        return median(self._values[Strew.name]), median(self._values[self._peer])

    def _seconds(self, tool: str) -> str:
        values = self._values[tool]
        return f"{median(values):.2f} s ({min(values):.2f}-{max(values):.2f})"


def tables(figures: list[Figure]) -> str:
    """In Markdown, one for each peer."""
    peers = dict.fromkeys(figure.peer_name for figure in figures)
    return "\n\n".join(table(peer, [f for f in figures if f.peer_name == peer]) for peer in peers)


def table(peer: str, figures: list[Figure]) -> str:
    rows = [["Figure", "strew", peer, "Target", "Met"]]
    rows += [[f.name, f.strew, f.peer, f.target, "yes" if f.met else "**no**"] for f in figures]
    if not peer:
        rows = [row[:2] + row[3:] for row in rows]
    return markdown.table(rows)
