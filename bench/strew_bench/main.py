"""The command line of the benchmark."""

import argparse
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

from .figures import GROUPS
from .files import GIB, MIB, format_size
from .process import BenchError
from .report import Figure, tables
from .servers import RcloneServer
from .setting import Bench, note
from .tools import Restic, Strew

ROOT = Path(__file__).resolve().parents[2]
HOW_TO_BUILD = "Build it with `cmake --preset release && cmake --build --preset release`."
HOW_TO_GET_RESTIC = (
    "Get restic 0.18 from its project's releases or from conda-forge (Debian 12's is older), "
    "and put it on PATH or name it with --restic."
)
HOW_TO_GET_RCLONE = (
    "Get rclone 1.73 from its project's releases or from conda-forge (Debian 12's is older), "
    "and put it on PATH or name it with --rclone."
)


def positive(text: str) -> int:
    if int(text) <= 0:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description="Measures strew beside its peers. Exits with 1 if a target is missed, "
        "and with 2 if something could not be measured.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--only", action="append", choices=GROUPS, help="a group to run, instead of all; repeats")
    add("--strew", default=str(ROOT / "build/release/strew"), help="the program")
    add("--restic", default="restic", help="the peer of the commands")
    add("--rclone", default="rclone", help="the peer of the WebDAV server")
    add("--runs", type=positive, default=5, help="for each tool")
    add("--mib", type=positive, default=GIB // MIB, help="the size of the random file")
    add("--large-mib", type=positive, default=10 * GIB // MIB, help="the size of the large one")
    add("--files", type=positive, default=1_000_000, help="how many files for the group million")
    add("--tree", type=Path, default=Path("/usr/include"), help="the tree of small files")
    add("--folder", type=Path, default=Path("/dev/shm"), help="where to work: a tmpfs")
    add("--large-folder", type=Path, default=Path("/var/tmp"), help="the same, for the large file")
    return parser.parse_args()


def find_program(name: str, how_to_get: str) -> Path:
    found = shutil.which(name)
    if found is None:
        raise BenchError(f"{name} was not found. {how_to_get}")
    return Path(found).absolute()


def prepare(arguments: argparse.Namespace) -> Bench:
    serves = {"webdav", "accounts", "latency"} & set(arguments.only or GROUPS)
    return Bench(
        strew=Strew(find_program(arguments.strew, HOW_TO_BUILD)),
        restic=Restic(find_program(arguments.restic, HOW_TO_GET_RESTIC)),
        rclone=RcloneServer(find_program(arguments.rclone, HOW_TO_GET_RCLONE)) if serves else None,
        runs=arguments.runs,
        size=arguments.mib * MIB,
        large_size=arguments.large_mib * MIB,
        files=arguments.files,
        tree=arguments.tree.resolve(strict=True),
        folder=arguments.folder.resolve(strict=True),
        large_folder=arguments.large_folder.resolve(strict=True),
    )


def describe_folder(folder: Path) -> str:
    kind = subprocess.check_output(["stat", "-f", "-c", "%T", folder], text=True).strip()
    return f"{folder} ({kind})"


def describe(bench: Bench) -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    versions = [tool.version() for tool in (bench.strew, bench.restic, bench.rclone) if tool]
    return (
        f"{'; '.join(versions)}\n"
        f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"{format_size(memory)}, Linux {platform.release()}\n"
        f"Medians of {bench.runs} alternating runs in {describe_folder(bench.folder)}; "
        f"the large file once, in {describe_folder(bench.large_folder)}"
    )


def main() -> int:
    arguments = parse_arguments()
    try:
        bench = prepare(arguments)
    except (BenchError, OSError) as error:
        note(f"bench: {error}")
        return 2

    figures: list[Figure] = []
    complete = True
    for group in arguments.only or GROUPS:
        note(f"Measuring: {group}")
        try:
            figures += GROUPS[group](bench)
        except (BenchError, OSError) as error:
            note(f"bench: {error}")
            figures.append(Figure(group, "not measured", "", "", False))
            complete = False
    print(f"{describe(bench)}\n\n{tables(figures)}")
    if not complete:
        return 2
    return 0 if all(figure.met for figure in figures) else 1
