"""The programs that are compared, behind one interface."""

import subprocess
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from .files import file_sizes
from .process import Cost, run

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

    def __init__(self, program: Path) -> None:
        self.program = str(program)

    @abstractmethod
    def version(self) -> str:
        """The first line that the program prints about itself."""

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

    def _says(self, argument: str) -> str:
        return subprocess.check_output([self.program, argument], text=True).splitlines()[0]


class Strew(Tool):
    """Over three folder accounts, with the default parity of one."""

    name = "strew"

    def version(self) -> str:
        return self._says("--version")

    def init(self, place: Path) -> None:
        self.command(place, "init", *(f"{name}={place / 'accounts' / name}" for name in "abc"))

    def put(self, place: Path, source: Path) -> Cost:
        return self.command(place, "put", str(source), "/")

    def get(self, place: Path, name: str) -> Cost:
        return self.command(place, "get", f"/{name}", str(place / "out" / name))

    def settings(self, place: Path) -> dict[str, str]:
        return {"STREW_HOME": str(place / "home"), "STREW_PASSPHRASE": PASSPHRASE}

    def command(self, place: Path, *arguments: str) -> Cost:
        return run([self.program, "--quiet", *arguments], self.settings(place))


class Restic(Tool):
    """Over one local repository, with its default settings."""

    name = "restic"

    def version(self) -> str:
        return self._says("version")

    def init(self, place: Path) -> None:
        self._run(place, place, "init")

    def put(self, place: Path, source: Path) -> Cost:
        return self._run(place, source.parent, "backup", f"./{source.name}")

    def get(self, place: Path, name: str) -> Cost:
        return self._run(place, place, "restore", "latest", "--target", str(place / "out"))

    def _run(self, place: Path, folder: Path, *arguments: str) -> Cost:
        settings = {
            "RESTIC_REPOSITORY": str(place / "accounts" / "repository"),
            "RESTIC_CACHE_DIR": str(place / "home"),
            "RESTIC_PASSWORD": PASSPHRASE,
            "TMPDIR": str(place),
        }
        return run([self.program, "--quiet", *arguments], settings, folder)
