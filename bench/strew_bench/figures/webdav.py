"""`strew serve` beside `rclone serve webdav`: one large file, many small ones, many clients."""

import hashlib
import http.client
import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

from ..files import MIB, format_size, write_random
from ..process import BenchError
from ..report import Figure, Samples
from ..servers import RcloneServer, Running, Server, StrewServer
from ..setting import Bench, note, scratch
from ..warm import warm_memory

SMALL_SIZE = 4096
LISTED_FILES = 10_000
CLIENTS = 64


def seconds_for(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def large_file(server: Server, place: Path, size: int, warm: bool) -> tuple[float, float]:
    """The seconds for the PUT and for the GET."""
    source = place / "random"
    write_random(source, size)
    with warm_memory(3 * size) if warm else nullcontext():
        with server.serve(place) as running:
            start = time.perf_counter()
            running.client().put_file("random", source)
        put = time.perf_counter() - start

    with server.serve(place) as running, source.open("rb") as file:
        client = running.client()
        start = time.perf_counter()
        received = client.size_of_download("random")
        get = time.perf_counter() - start
        expected = hashlib.file_digest(file, "sha256").digest()
        if received != size or client.hash_of_download("random") != expected:
            raise BenchError(f"what {server.name} sent differs from what was stored")
    return put, get


def small_puts_a_second(running: Running, folder: str, files: int, connections: int) -> float:
    def put_share(first: int) -> None:
        client = running.client()
        for number in range(first, files, connections):
            client.call("PUT", f"{folder}/file-{number:05}.bin", os.urandom(SMALL_SIZE))

    running.client().call("MKCOL", folder)
    with ThreadPoolExecutor(connections) as pool:
        return files / seconds_for(lambda: list(pool.map(put_share, range(connections))))


def listing_seconds(running: Running, folder: str) -> float:
    client = running.client()
    if client.call("PROPFIND", folder).count(b".bin</D:href>") != LISTED_FILES:
        raise BenchError("the listing is incomplete")
    return seconds_for(lambda: client.call("PROPFIND", folder))


def errors_of_one_client(running: Running, size: int, number: int) -> int:
    sizes = [size] + [SMALL_SIZE] * 20
    files = {f"{number}/{index}": os.urandom(each) for index, each in enumerate(sizes)}
    try:
        client = running.client()
        client.call("MKCOL", str(number))
        for name, content in files.items():
            client.call("PUT", name, content)
        client.call("PROPFIND", f"{number}/")
        return sum(client.call("GET", name) != content for name, content in files.items())
    except (BenchError, OSError, http.client.HTTPException) as error:
        note(f"    client {number}: {error}")
        return 1


def errors_of_a_crowd(running: Running, size: int) -> int:
    with ThreadPoolExecutor(CLIENTS) as pool:
        return sum(pool.map(partial(errors_of_one_client, running, size), range(CLIENTS)))


def measure(bench: Bench) -> list[Figure]:
    put, warm_put, get = (Samples(RcloneServer.name) for _ in range(3))
    serial, parallel, listing, memory = (Samples(RcloneServer.name) for _ in range(4))
    errors = {StrewServer.name: 0, RcloneServer.name: 0}
    servers: list[Server] = [StrewServer(bench.strew), bench.rclone]
    for server in bench.alternate(*servers):
        for warm, puts in ((False, put), (True, warm_put)):
            with scratch(bench.folder, needs=3.6 * bench.size) as place:
                server.init(place)
                put_seconds, get_seconds = large_file(server, place, bench.size, warm)
                puts.add(server, put_seconds)
                get.add(server, get_seconds)
        with scratch(bench.folder) as place:
            server.init(place)
            with server.serve(place) as running:
                serial.add(server, small_puts_a_second(running, "few", 2000, 1))
                parallel.add(server, small_puts_a_second(running, "many", LISTED_FILES, 8))
                listing.add(server, listing_seconds(running, "many/"))
            with server.serve(place) as running:
                errors[server.name] += errors_of_a_crowd(running, bench.size // CLIENTS)
                memory.add(server, running.peak_bytes())

    large = f"WebDAV, {format_size(bench.size)} of random bytes"
    ours, theirs = errors.values()
    crowd = f"WebDAV, {CLIENTS} clients at once"
    return [
        put.time_ratio(f"{large}: PUT, until the accounts have it", 0.6),
        warm_put.time_ratio(f"{large}: that PUT into warm memory", 0.6),
        get.time_ratio(f"{large}: GET", 0.8),
        listing.time_ratio(f"WebDAV: listing {LISTED_FILES:,} files", 0.5),
        serial.at_least_as_many("WebDAV: small PUTs a second, 1 connection"),
        parallel.at_least_as_many("WebDAV: small PUTs a second, 8 connections"),
        Figure(f"{crowd}: errors", str(ours), str(theirs), "none", ours == 0, RcloneServer.name),
        memory.at_most(f"{crowd}: peak memory", 300 * MIB, format_size),
    ]
