"""The programs that strew is compared with, each with its default settings."""

import os
from pathlib import Path

from .process import Cost, run
from .tools import PASSPHRASE, Tool


class Restic(Tool):
    """Over one repository."""

    name = "restic"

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
        if self.s3:
            settings["RESTIC_REPOSITORY"] = f"s3:http://{self.s3.host}/repository"
            settings["AWS_ACCESS_KEY_ID"] = self.s3.key
            settings["AWS_SECRET_ACCESS_KEY"] = self.s3.secret
        return run([self.program, "--quiet", *arguments], settings, folder)


class Borg(Tool):
    """Over one encrypted repository."""

    name = "borg"
    speaks_s3 = False

    def init(self, place: Path) -> None:
        self._run(place, place, "init", "--encryption=repokey")

    def put(self, place: Path, source: Path) -> Cost:
        return self._run(place, source.parent, "create", "::only", f"./{source.name}")

    def get(self, place: Path, name: str) -> Cost:
        (place / "out").mkdir(exist_ok=True)
        return self._run(place, place / "out", "extract", "::only")

    def _run(self, place: Path, folder: Path, *arguments: str) -> Cost:
        settings = {
            "BORG_REPO": str(place / "repository"),
            "BORG_BASE_DIR": str(place / "home"),
            "BORG_PASSPHRASE": PASSPHRASE,
        }
        return run([self.program, *arguments], settings, folder)


class RcloneCrypt(Tool):
    """A crypt remote over one folder or bucket."""

    name = "rclone crypt"

    def init(self, place: Path) -> None:
        self._run(place, "mkdir", ":crypt:")

    def put(self, place: Path, source: Path) -> Cost:
        return self._run(place, "copyto", "--links", str(source), f":crypt:{source.name}")

    def get(self, place: Path, name: str) -> Cost:
        return self._run(place, "copy", "--links", ":crypt:", str(place / "out"))

    def _run(self, place: Path, *arguments: str) -> Cost:
        settings = {
            "HOME": str(place),
            "RCLONE_CRYPT_REMOTE": str(place / "store"),
            "RCLONE_CRYPT_PASSWORD": self._says("--config", os.devnull, "obscure", PASSPHRASE),
        }
        if self.s3:
            settings |= {
                "RCLONE_CRYPT_REMOTE": ":s3:store",
                "RCLONE_S3_PROVIDER": "Minio",
                "RCLONE_S3_ENDPOINT": f"http://{self.s3.host}",
                "RCLONE_S3_ACCESS_KEY_ID": self.s3.key,
                "RCLONE_S3_SECRET_ACCESS_KEY": self.s3.secret,
            }
        return run([self.program, "--config", os.devnull, *arguments], settings)


class Copy(Tool):
    """`cp -a`, which shows what the copying alone costs."""

    name = "cp"
    speaks_s3 = False

    def init(self, place: Path) -> None:
        (place / "store").mkdir()
        (place / "out").mkdir()

    def put(self, place: Path, source: Path) -> Cost:
        return self._copy(source, place / "store")

    def get(self, place: Path, name: str) -> Cost:
        return self._copy(place / "store" / name, place / "out")

    def _copy(self, source: Path, folder: Path) -> Cost:
        return run([self.program, "-a", "--reflink=never", str(source), str(folder)], {})
