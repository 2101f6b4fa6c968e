"""The interface of the programs that are compared, and strew behind it."""

import copy
import subprocess
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from .files import file_sizes
from .process import Cost, Program, run
from .s3 import S3

PASSPHRASE = "only for the benchmark"


@dataclass(frozen=True)
class Stored:
    """What a tool keeps, over all its accounts."""

    objects: int
    all_bytes: int
    data_bytes: int


class Tool(ABC):
    """Each call takes `place`, a folder that holds one vault and its device's state."""

    name: str
    speaks_s3 = True

    def __init__(self, program: Program) -> None:
        self._program = program
        self.s3: S3 | None = None

    @property
    def program(self) -> str:
        return self._program.path

    def on(self, s3: S3 | None) -> "Tool":
        """The same tool, keeping its data on that server instead of in `place`."""
        placed = copy.copy(self)
        placed.s3 = s3
        return placed

    @abstractmethod
    def init(self, place: Path) -> None:
        """Makes an empty vault."""

    @abstractmethod
    def put(self, place: Path, source: Path) -> Cost:
        """Stores a file or a tree."""

    @abstractmethod
    def get(self, place: Path, name: str) -> Cost:
        """Restores what was last stored from a source called `name`, as `place/out/name`."""

    def stored(self, place: Path) -> Stored:
        accounts = list((place / "accounts").iterdir())
        sizes = [size for account in accounts for size in file_sizes(account)]
        data = sum(sum(file_sizes(account / "data")) for account in accounts)
        return Stored(len(sizes), sum(sizes), data)

    def _says(self, *arguments: str) -> str:
        return subprocess.check_output([self.program, *arguments], text=True).splitlines()[0]


class Strew(Tool):
    """Over three accounts, with the default parity of one."""

    name = "strew"

    def init(self, place: Path) -> None:
        s3 = self.s3
        start = f"s3+http://{s3.key}@{s3.host}/vault-" if s3 else f"{place}/accounts/"
        self.command(place, "init", *(f"{name}={start}{name}" for name in "abc"))

    def put(self, place: Path, source: Path) -> Cost:
        return self.command(place, "put", str(source), "/")

    def get(self, place: Path, name: str) -> Cost:
        return self.command(place, "get", f"/{name}", str(place / "out" / name))

    def settings(self, place: Path) -> dict[str, str]:
        secrets = {f"STREW_SECRET_{name}": self.s3.secret for name in "ABC"} if self.s3 else {}
        return {"STREW_HOME": str(place / "home"), "STREW_PASSPHRASE": PASSPHRASE, **secrets}

    def command(self, place: Path, *arguments: str) -> Cost:
        return run([self.program, "--quiet", *arguments], self.settings(place))
