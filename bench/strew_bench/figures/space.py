"""What is stored: for a file of random bytes and for a tree, and when each is stored again."""

from ..files import MIB, file_sizes, fingerprint, format_size, insert_byte
from ..files import verify_and_remove, write_random
from ..report import Figure, Samples
from ..setting import Bench, scratch


def large_file(bench: Bench) -> list[Figure]:
    space, insertion = Samples(), Samples()
    for tool in (bench.strew, bench.restic):
        with scratch(bench.folder, needs=3.6 * bench.size) as place:
            source = place / "random"
            write_random(source, bench.size)
            tool.init(place)
            tool.put(place, source)
            stored = tool.stored(place).all_bytes
            space.add(tool, stored / bench.size)

            insert_byte(source, bench.size // 2)
            tool.put(place, source)
            insertion.add(tool, tool.stored(place).all_bytes - stored)
            tool.get(place, source.name)
            verify_and_remove(place / "out" / source.name, fingerprint(source))

    name = f"{format_size(bench.size)} of random bytes"
    return [
        space.at_most(f"{name}: stored size", 1.51, "{:.4f} times".format),
        insertion.at_most(f"{name}: added by one inserted byte", 16 * MIB, format_size),
    ]


def tree(bench: Bench) -> list[Figure]:
    objects, again = Samples(), Samples()
    for tool in (bench.strew, bench.restic):
        with scratch(bench.folder, needs=2.6 * sum(file_sizes(bench.tree))) as place:
            tool.init(place)
            tool.put(place, bench.tree)
            stored = tool.stored(place)
            objects.add(tool, stored.objects)
            tool.put(place, bench.tree)
            again.add(tool, tool.stored(place).data_bytes - stored.data_bytes)
            tool.get(place, bench.tree.name)
            verify_and_remove(place / "out" / bench.tree.name, fingerprint(bench.tree))

    return [
        objects.at_most(f"{bench.tree}: objects in all", 100, "{:.0f}".format),
        again.at_most(f"{bench.tree}: data added when unchanged", 0, format_size),
    ]


def measure(bench: Bench) -> list[Figure]:
    return large_file(bench) + tree(bench)
