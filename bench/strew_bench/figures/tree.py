"""A tree of many small files: time, objects, and the cost of storing it again unchanged."""

from ..files import file_sizes, fingerprint, format_size, verify_and_remove
from ..report import Figure, Samples
from ..setting import Bench, scratch


def measure(bench: Bench) -> list[Figure]:
    # Reading it also brings it into the page cache, for both tools alike.
    expected = fingerprint(bench.tree)
    sizes = file_sizes(bench.tree)
    put, get, objects, again = Samples(), Samples(), Samples(), Samples()
    for tool in bench.turns():
        with scratch(bench.folder, needs=2.6 * sum(sizes)) as place:
            tool.init(place)
            put.add(tool, tool.put(place, bench.tree).seconds)
            stored = tool.stored(place)
            objects.add(tool, stored.objects)
            get.add(tool, tool.get(place, bench.tree.name).seconds)
            verify_and_remove(place / "out" / bench.tree.name, expected)
            tool.put(place, bench.tree)
            again.add(tool, tool.stored(place).data_bytes - stored.data_bytes)

    return [
        put.time_ratio(f"{bench.tree} ({len(sizes)} files, {format_size(sum(sizes))}): put", 0.7),
        get.time_ratio(f"{bench.tree}: get", 0.7),
        objects.at_most(f"{bench.tree}: objects in all", 100, "{:.0f}".format),
        again.at_most(f"{bench.tree}: data added when unchanged", 0, format_size),
    ]
