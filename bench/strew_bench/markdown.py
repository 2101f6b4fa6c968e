"""Writes tables, and puts them in their places in a page."""

import re
from pathlib import Path

from .process import BenchError


def table(rows: list[list[str]]) -> str:
    """The first row is the heading."""
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def replace_section(page: Path, name: str, text: str) -> None:
    """Replaces what stands between `<!-- bench:NAME -->` and the next `<!-- end -->`."""
    start, end = f"<!-- bench:{name} -->", "<!-- end -->"
    section = re.compile(f"{re.escape(start)}.*?{end}", re.DOTALL)
    changed, count = section.subn(lambda _: f"{start}\n{text}\n{end}", page.read_text())
    if count != 1:
        raise BenchError(f"{page} needs one `{start}`, followed by `{end}`")
    page.write_text(changed)
