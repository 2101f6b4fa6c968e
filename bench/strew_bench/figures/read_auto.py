"""Whether `read=auto` opens just the shared folder on a real S3 server, and closes it again."""

import http.client
import os
from contextlib import closing
from pathlib import Path

from ..files import write_random
from ..process import BenchError
from ..report import Figure
from ..s3 import S3, serve_s3
from ..setting import Bench, scratch
from .sharing import Person

BUCKET = "common"


def strangers_status(s3: S3, method: str, path: str) -> int:
    """Of a request without a signature."""
    with closing(http.client.HTTPConnection(s3.host, timeout=60)) as connection:
        connection.request(method, f"/{BUCKET}{path}")
        return connection.getresponse().status


class Owner(Person):
    """A vault of one account, under its own prefix of the bucket, that has shared a file."""

    def __init__(self, program: str, place: Path, s3: S3) -> None:
        self.name = place.name
        self.url = f"s3+http://{s3.key}@{s3.host}/{BUCKET}/{self.name}"
        super().__init__(program, place, {"STREW_SECRET_A": s3.secret})
        self.run("init", f"a={self.url}?read=auto")
        self._file = place / "random"
        write_random(self._file, 4 << 20)
        self.run("put", str(self._file))
        self._link = self.run("share", "/random", "--link")["ref"]
        self._stranger = Person(program, place / "stranger")

    def is_fetched(self) -> bool:
        copy = self._file.with_name("fetched")
        copy.unlink(missing_ok=True)
        try:
            self._stranger.run("--allow-local", "fetch", self._link, str(copy))
        except BenchError:
            return False
        return copy.read_bytes() == self._file.read_bytes()


def measure(bench: Bench) -> list[Figure]:
    with scratch(bench.folder) as place, serve_s3(bench.minio, place / "s3") as s3:
        first, second = (Owner(bench.strew.program, place / name, s3) for name in ("one", "two"))
        fetched = [first.is_fetched(), second.is_fetched()]
        # MinIO keeps each object as a folder of its name.
        shared = "/one/shared/" + os.listdir(place / "s3/data" / BUCKET / "one/shared")[0]
        forbidden = [
            ("GET", "/one/marker"),
            ("GET", "?list-type=2"),
            ("GET", "?list-type=2&prefix=one/shared/"),
            ("GET", "?policy"),
            ("PUT", shared),
            ("DELETE", shared),
        ]
        refused = [strangers_status(s3, *request) == 403 for request in forbidden]

        # While the prefix is open, MinIO tells a stranger that an object is missing.
        first.run("unshare", "/random")
        was_open = strangers_status(s3, "GET", shared) == 404
        first.run("account", "set", "a", first.url)
        after = [was_open and strangers_status(s3, "GET", shared) == 403, second.is_fetched()]

    def count(name: str, passed: list[bool]) -> Figure:
        return Figure(name, f"{sum(passed)} of {len(passed)}", "", "all", all(passed), "")

    return [
        count("Two vaults in one MinIO bucket: links that a stranger fetches", fetched),
        count("A stranger's listings, writes and other reads that are refused", refused),
        count("Taking the option from one vault closes its prefix, and not the other's", after),
    ]
