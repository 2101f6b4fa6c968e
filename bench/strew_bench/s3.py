"""A real S3 server on loopback."""

import http.client
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .process import BenchError, Program, free_port


@dataclass(frozen=True)
class S3:
    port: int
    key: str = "benchmark"
    secret: str = "only-for-the-benchmark"

    @property
    def host(self) -> str:
        return f"127.0.0.1:{self.port}"


def is_ready(s3: S3) -> bool:
    connection = http.client.HTTPConnection(s3.host, timeout=10)
    try:
        connection.request("GET", "/minio/health/cluster")
        return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
    finally:
        connection.close()


@contextmanager
def serve_s3(minio: Program, folder: Path) -> Iterator[S3]:
    """MinIO, with all its state in the new `folder`. It is told to contact nobody."""
    s3 = S3(free_port())
    (folder / "data").mkdir(parents=True)
    settings = {
        "PATH": os.environ.get("PATH", os.defpath),
        "HOME": str(folder),
        "MINIO_UPDATE": "off",
        "MINIO_BROWSER": "off",
        "MINIO_CALLHOME_ENABLE": "off",
        "MINIO_ROOT_USER": s3.key,
        "MINIO_ROOT_PASSWORD": s3.secret,
    }
    command = [minio.path, "server", "--quiet", "--address", s3.host, str(folder / "data")]
    with (folder / "log").open("wb") as log:
        process = subprocess.Popen(
            command, env=settings, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
    try:
        deadline = time.monotonic() + 60
        while not is_ready(s3):
            if process.poll() is not None or time.monotonic() > deadline:
                raise BenchError(f"MinIO did not start:\n{(folder / 'log').read_text()}")
            time.sleep(0.05)
        yield s3
    finally:
        process.kill()
        process.wait()
