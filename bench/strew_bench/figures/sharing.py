"""What a share puts into the DHT, by its size and by its number of recipients."""

import json
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..files import format_size, write_random
from ..process import BenchError
from ..report import Figure
from ..setting import Bench, scratch
from ..tools import PASSPHRASE

KIB = 1024
FURTHER_RECIPIENTS = 4


@contextmanager
def bootstrap_node(program: Path, state: Path) -> Iterator[str]:
    """Yields its address."""
    command = [str(program), "--listen", "127.0.0.1:0", "--state", str(state)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as node:
        try:
            said = node.stdout.readline().split() if node.stdout else []
            if not said:
                raise BenchError(f"{program} did not start")
            yield said[-1]
        finally:
            node.terminate()


class Person:
    """The command line, on the home in `place`."""

    def __init__(self, program: str, place: Path, secrets: dict[str, str] | None = None) -> None:
        self._command = [program, "--json", "--home", str(place / "home")]
        self._settings = {"STREW_PASSPHRASE": PASSPHRASE, **(secrets or {})}

    def run(self, *arguments: str) -> Any:
        done = subprocess.run(
            [*self._command, *arguments],
            env=self._settings,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode != 0:
            raise BenchError(f"`strew {arguments[0]}` failed:\n{done.stderr}")
        return json.loads(done.stdout)


def with_vault(program: str, place: Path, accounts: str) -> Person:
    """Over folder accounts that all have read access."""
    person = Person(program, place)
    person.run("init", *(f"{name}={place / name}?read=folder" for name in accounts))
    return person


def published(bench: Bench, network: str, size: int, friends: list[str]) -> list[int]:
    """The DHT bytes of a public share of a new vault's file, then of each friend's in turn."""
    with scratch(bench.folder, needs=3.2 * size) as place:
        owner = with_vault(bench.strew.program, place, "abc")
        owner.run("network", "join", network)
        write_random(place / "random", size)
        owner.run("put", str(place / "random"))
        (place / "random").unlink()
        counts = [int(owner.run("share", "/random", "--public")["dht_bytes"])]
        owner.run("unshare", "/random")
        for number, friend in enumerate(friends):
            owner.run("friend", "add", f"friend{number}", friend)
            counts.append(int(owner.run("share", "/random", f"--with=friend{number}")["dht_bytes"]))
        return counts


def measure(bench: Bench) -> list[Figure]:
    node = Path(bench.strew.program).with_name("strew-bootstrap")
    with scratch(bench.folder) as place, bootstrap_node(node, place / "node") as network:
        friends = [
            with_vault(bench.strew.program, place / str(number), "a").run("id")["id"]
            for number in range(1 + FURTHER_RECIPIENTS)
        ]
        small = published(bench, network, KIB, friends[:1])
        large = published(bench, network, bench.size, friends)

    def growth(how: str, index: int) -> Figure:
        ratio = large[index] / small[index]
        name = f"DHT bytes of sharing {format_size(bench.size)} {how}, against 1 KiB"
        value = f"{large[index]} against {small[index]}, {ratio:.2f} times"
        return Figure(name, value, "", "at most 1.2 times", ratio <= 1.2, "")

    most = max(large[2:])
    name = "DHT bytes for each further recipient"
    return [
        growth("with a friend", 1),
        growth("in public", 0),
        Figure(name, str(most), "", "at most 2048", most <= 2 * KIB, ""),
    ]
