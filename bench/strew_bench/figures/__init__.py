"""The groups of figures. A group is a module with `measure(bench)`, named in GROUPS."""

from collections.abc import Callable

from ..report import Figure
from ..setting import Bench
from . import (
    accounts,
    carriers,
    dht,
    large_file,
    latency,
    memory,
    million,
    sharing,
    tree,
    watch,
    webdav,
)

GROUPS: dict[str, Callable[[Bench], list[Figure]]] = {
    "file": large_file.measure,
    "tree": tree.measure,
    "memory": memory.measure,
    "million": million.measure,
    "webdav": webdav.measure,
    "watch": watch.measure,
    "accounts": accounts.measure,
    "latency": latency.measure,
    "dht": dht.measure,
    "sharing": sharing.measure,
    "carriers": carriers.measure,
}
