"""How many requests in a row small commands make, when each takes 50 ms longer."""

from collections import defaultdict
from statistics import median

from ..files import KIB, write_random
from ..proxy import longest_chain
from ..remote import S3, WEBDAV, remote_vault
from ..report import Figure
from ..setting import Bench, scratch

DELAY = 0.05
TARGETS = {"put of 4 KiB": 6, "ls": 4, "get of 4 KiB": 4}


def measure_kind(bench: Bench, kind: str, title: str) -> list[Figure]:
    chains: dict[str, list[int]] = defaultdict(list)
    seconds: dict[str, list[float]] = defaultdict(list)
    with scratch(bench.folder) as place, remote_vault(bench, place, [kind] * 3) as vault:
        for line in vault.lines:
            line.delay = DELAY
        for run, _ in enumerate(bench.alternate(bench.strew)):
            source = place / f"small-{run}"
            write_random(source, 4 * KIB)
            commands = (vault.put, lambda _: vault.command("ls", f"/{source.name}"), vault.get)
            for name, command in zip(TARGETS, commands):
                seconds[name].append(command(source).seconds)
                chains[name].append(longest_chain(vault.lines))
    figures = []
    for name, target in TARGETS.items():
        chain = median(chains[name])
        value = f"{chain:g} ({min(chains[name])}-{max(chains[name])})"
        value += f", in {median(seconds[name]):.2f} s"
        name = f"{title}, 50 ms away: requests in a row for {name}"
        figures.append(Figure(name, value, "", f"at most {target}", chain <= target, ""))
    return figures


def measure(bench: Bench) -> list[Figure]:
    return measure_kind(bench, S3, "S3") + measure_kind(bench, WEBDAV, "WebDAV")
