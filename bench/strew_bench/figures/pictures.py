"""Search for pictures that were scaled or compressed again, which bench/pictures/main.cpp runs."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..files import GIB
from ..process import BenchError, Program, build_driver
from ..report import Figure
from ..setting import Bench, note, scratch

GM = Program("gm", "It is Debian's package graphicsmagick.")
APT = Program("apt-get", "The pictures come from Debian's packages.")

# A package, and the patterns of its pictures below usr/share.
WALLPAPERS = {
    "lomiri-wallpapers-16.04": ["backgrounds/*.jpg"],
    "lomiri-wallpapers-20.04": ["backgrounds/*.jpg"],
    "mate-backgrounds": ["backgrounds/mate/nature/*.jpg"],
    "plasma-workspace-wallpapers": ["wallpapers/*/contents/images/2560x1600.*"],
    "ukui-wallpapers": ["backgrounds/*.jpg", "backgrounds/*.png"],
}
STAMPS = {"tuxpaint-stamps-default": ["tuxpaint/stamps/**/*.png"]}
SCREENSHOTS = {"debian-handbook": ["doc/debian-handbook/html/en-US/images/*.png"]}
QUARTERS = ["NorthWest", "NorthEast", "SouthWest", "SouthEast"]


@dataclass(frozen=True)
class Picture:
    kind: str
    file: Path
    source: str
    """The same for pictures that are related, such as a wallpaper and its quarters."""

    @property
    def half(self) -> Path:
        return self.file.with_name(f"half-{self.file.name}")

    @property
    def compressed(self) -> Path:
        return self.file.with_name(f"q60-{self.file.name}.jpg")


def output_of(command: list[str], lines: list[str], folder: Path) -> list[str]:
    done = subprocess.run(
        command, input="".join(f"{line}\n" for line in lines), cwd=folder,
        capture_output=True, text=True, check=False,
    )
    if done.returncode != 0:
        raise BenchError(f"`{command[0]}` exited with {done.returncode}:\n{done.stderr}")
    return done.stdout.splitlines()


def unpack(packages: dict[str, list[str]], place: Path) -> list[Path]:
    """Downloads the packages without installing them, and returns their pictures."""
    files: list[Path] = []
    for package, patterns in packages.items():
        output_of([APT.path, "download", package], [], place)
        archive = next(place.glob(f"{package}_*.deb"))
        output_of(["dpkg-deb", "--extract", archive.name, package], [], place)
        archive.unlink()
        for pattern in patterns:
            files += sorted((place / package / "usr/share").glob(pattern))
    return [file for file in files if not file.is_symlink()]


def prepare(place: Path) -> list[Picture]:
    """The pictures to publish, each with its two copies."""
    pictures: list[Picture] = []
    steps: list[str] = []

    def add(kind: str, source: str, suffix: str) -> Path:
        pictures.append(Picture(kind, place / f"{len(pictures)}{suffix}", source))
        return pictures[-1].file

    for file in unpack(WALLPAPERS, place):
        whole = add("wallpapers", str(file), ".jpg")
        steps.append(f'-size 1280x1280 "{file}" -resize 1280x1280 -quality 92 "{whole}"')
        for corner in QUARTERS:
            part = add("quarters of wallpapers", str(file), ".jpg")
            steps.append(f'"{whole}" -gravity {corner} -crop 50%x50%+0+0 -quality 92 "{part}"')
    for file in unpack(STAMPS, place):
        # A few stamps are there twice.
        file.rename(add("cut-outs and drawings", file.stem.removesuffix("_mirror"), ".png"))
    for file in unpack(SCREENSHOTS, place):
        file.rename(add("screenshots and diagrams", file.stem, ".png"))
    for one in pictures:
        steps.append(f'"{one.file}" -resize 50% "{one.half}"')
        steps.append(f'"{one.file}" -background white -extent 0x0 -quality 60 "{one.compressed}"')
    note(f"  making copies of {len(pictures)} pictures")
    batch = [GM.path, "batch", "-stop-on-error", "on", "-"]
    output_of(batch, [f"convert {step}" for step in steps], place)
    return pictures


def figures_of(pictures: list[Picture], answers: list[str]) -> list[Figure]:
    """`answers` has a line for each picture's half, and then one for each compressed copy."""
    sources = {one.file.name: one.source for one in pictures}
    searches = list(zip(2 * pictures, map(str.split, answers), strict=True))
    found = [one.file.name in hits for one, hits in searches]
    false = [any(sources[hit] != one.source for hit in hits) for one, hits in searches]

    def part(flags: list[bool]) -> str:
        return f"{sum(flags)} of {len(flags)}, {sum(flags) / len(flags):.1%}"

    def recall(name: str, flags: list[bool]) -> Figure:
        met = 100 * sum(flags) >= 95 * len(flags)
        return Figure(name, part(flags), "", "at least 95%", met, "")

    def of_kind(kind: str, flags: list[bool]) -> list[bool]:
        return [flag for flag, one in zip(flags, 2 * pictures) if one.kind == kind]

    kinds = list(dict.fromkeys(one.kind for one in pictures))
    detail = ", ".join(f"{sum(of_kind(kind, false))} for {kind}" for kind in kinds)
    return [
        recall("Pictures found by a copy of half the size", found[: len(pictures)]),
        recall("Pictures found by a JPEG of quality 60", found[len(pictures):]),
        *(recall(f"Of both: {kind}", of_kind(kind, found)) for kind in kinds),
        Figure(
            "Searches with any false hit", f"{part(false)} ({detail})", "", "under 1%",
            100 * sum(false) < len(false), "",
        ),
    ]


def measure(bench: Bench) -> list[Figure]:
    driver = build_driver(Path(bench.strew.program).parent, "strew-bench-pictures")
    with scratch(bench.folder, needs=GIB) as place:
        pictures = prepare(place)
        lines = [f"+{one.file}" for one in pictures]
        lines += [f"?{one.half}" for one in pictures] + [f"?{one.compressed}" for one in pictures]
        return figures_of(pictures, output_of([str(driver)], lines, place))
