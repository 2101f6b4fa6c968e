"""Makes, sizes and compares the files of a run."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from .process import BenchError

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30


def format_size(size: float) -> str:
    for unit, scale in (("GiB", GIB), ("MiB", MIB), ("KiB", KIB)):
        if size >= scale:
            return f"{size / scale:.4g} {unit}"
    return f"{size:.0f} B"


def write_random(path: Path, size: int) -> None:
    with path.open("wb") as file:
        for start in range(0, size, MIB):
            file.write(os.urandom(min(MIB, size - start)))


def insert_byte(path: Path, position: int) -> None:
    """Moves everything from `position` on up by one byte, in place."""
    with path.open("r+b") as file:
        end = file.seek(0, os.SEEK_END)
        while end > position:
            start = max(position, end - MIB)
            os.pwrite(file.fileno(), os.pread(file.fileno(), end - start, start), start + 1)
            end = start
        os.pwrite(file.fileno(), b"!", position)


def entries(top: Path) -> Iterator[Path]:
    """`top` and everything below it, in a fixed order. Links are not followed."""
    yield top
    if top.is_dir() and not top.is_symlink():
        for child in sorted(top.iterdir()):
            yield from entries(child)


def file_sizes(top: Path) -> list[int]:
    return [path.stat().st_size for path in entries(top) if path.is_file()]


def fingerprint(top: Path) -> str:
    """A hash of the names, types, link targets and content of a file or tree."""
    digest = hashlib.sha256()
    for path in entries(top):
        content: object = None
        if path.is_symlink():
            content = os.readlink(path)
        elif path.is_file():
            with path.open("rb") as file:
                content = hashlib.file_digest(file, "sha256").digest()
        digest.update(ascii((str(path.relative_to(top)), content)).encode())
    return digest.hexdigest()


def verify_and_remove(restored: Path, expected: str) -> None:
    if fingerprint(restored) != expected:
        raise BenchError(f"{restored} differs from what was stored")
    if restored.is_dir():
        shutil.rmtree(restored)
    else:
        restored.unlink()
