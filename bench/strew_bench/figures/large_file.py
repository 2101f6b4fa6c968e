"""One file of random bytes: time, space, and the cost of inserting a byte."""

from ..files import MIB, fingerprint, format_size, insert_byte, verify_and_remove, write_random
from ..report import Figure, Samples
from ..setting import Bench, scratch


def measure(bench: Bench) -> list[Figure]:
    put, get, space, insertion = Samples(), Samples(), Samples(), Samples()
    for tool in bench.turns():
        with scratch(bench.folder, needs=3.6 * bench.size) as place:
            source = place / "random"
            restored = place / "out" / source.name
            write_random(source, bench.size)
            tool.init(place)

            put.add(tool, tool.put(place, source).seconds)
            stored = tool.stored(place).all_bytes
            space.add(tool, stored / bench.size)
            get.add(tool, tool.get(place, source.name).seconds)
            verify_and_remove(restored, fingerprint(source))

            insert_byte(source, bench.size // 2)
            tool.put(place, source)
            insertion.add(tool, tool.stored(place).all_bytes - stored)
            tool.get(place, source.name)
            verify_and_remove(restored, fingerprint(source))

    name = f"{format_size(bench.size)} of random bytes"
    return [
        put.time_ratio(f"{name}: put", 0.6),
        get.time_ratio(f"{name}: get", 0.9),
        space.at_most(f"{name}: stored size", 1.51, "{:.4f} times".format),
        insertion.at_most(f"{name}: added by one inserted byte", 16 * MIB, format_size),
    ]
