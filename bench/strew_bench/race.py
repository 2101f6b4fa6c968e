"""The times of several tools at one job, as a table and as a chart."""

from dataclasses import dataclass
from html import escape

from .markdown import table
from .tools import Strew

PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH = 400, 92, 240
ROW, TITLE, GAP = 20, 24, 14
STYLE = (
    "text{font:13px sans-serif;fill:#1f2328}.title{font-weight:bold}"
    ".page{fill:#fff}.ours{fill:#1a7f64}.theirs{fill:#afb8c1}"
)


@dataclass(frozen=True)
class Race:
    name: str
    seconds: dict[str, float]

    def ahead(self) -> list[str]:
        """The peers that took less time than strew."""
        return [tool for tool, time in self.seconds.items() if time < self.seconds[Strew.name]]


def race_table(races: list[Race]) -> str:
    tools = list(dict.fromkeys(tool for race in races for tool in race.seconds))
    rows = [["Seconds", *tools, "Ahead of strew"]]
    for race in races:
        times = [f"{race.seconds[tool]:.2f}" if tool in race.seconds else "" for tool in tools]
        rows.append([race.name, *times, ", ".join(race.ahead()) or "none"])
    return table(rows)


def panel(race: Race, left: int, top: int) -> list[str]:
    parts = [f'<text class="title" x="{left}" y="{top + 14}">{escape(race.name)}</text>']
    for row, (tool, time) in enumerate(race.seconds.items()):
        y = top + TITLE + row * ROW
        width = round(BAR_WIDTH * time / max(race.seconds.values()))
        kind = "ours" if tool == Strew.name else "theirs"
        parts += [
            f'<text x="{left}" y="{y + 12}">{escape(tool)}</text>',
            f'<rect class="{kind}" x="{left + LABEL_WIDTH}" y="{y}" width="{width}" height="15"/>',
            f'<text x="{left + LABEL_WIDTH + width + 6}" y="{y + 12}">{time:.2f} s</text>',
        ]
    return parts


def race_chart(races: list[Race]) -> str:
    """An SVG picture with two panels to a row, each on a scale of its own."""
    parts: list[str] = []
    top = GAP
    for first in range(0, len(races), 2):
        pair = races[first:first + 2]
        for column, race in enumerate(pair):
            parts += panel(race, GAP + column * PANEL_WIDTH, top)
        top += TITLE + ROW * max(len(race.seconds) for race in pair) + GAP
    size = f'width="{GAP + 2 * PANEL_WIDTH}" height="{top}"'
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" {size}>',
        f'<style>{STYLE}</style><rect class="page" {size}/>',
        *parts,
        "</svg>\n",
    ])
