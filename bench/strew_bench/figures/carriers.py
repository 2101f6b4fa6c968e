"""How much each carrier makes a shard grow."""

from pathlib import Path

from ..files import MIB, file_sizes, fingerprint, verify_and_remove, write_random
from ..report import Figure
from ..setting import Bench, scratch
from ..tools import Strew

MOST_GROWTH = {"png": 0.01, "mp3": 0.03, "jpeg": 0.25, "text": 0.38}


def measure(bench: Bench) -> list[Figure]:
    return [growth(bench.strew, bench.folder, kind, most) for kind, most in MOST_GROWTH.items()]


def growth(strew: Strew, folder: Path, kind: str, most: float) -> Figure:
    """Two accounts mirror each other, so the plain one shows the size of the same shard."""
    with scratch(folder, needs=32 * MIB) as place:
        source = place / "random"
        write_random(source, 4 * MIB)
        accounts = f"plain={place}/plain", f"carried={place}/carried?accepts={kind}"
        strew.command(place, "init", *accounts)
        strew.put(place, source)
        plain = sum(file_sizes(place / "plain" / "data"))
        carried = sum(file_sizes(place / "carried" / "data"))
        (place / "plain").rename(place / "lost")
        strew.get(place, source.name)
        verify_and_remove(place / "out" / source.name, fingerprint(source))
    grown = carried / plain - 1
    name = f"Growth of a 4 MiB shard as {kind}"
    return Figure(name, f"{grown:.2%}", "", f"at most {most:.0%}", grown <= most, "")
