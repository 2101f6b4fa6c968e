"""Fetches direct shares inside scripts/nat-lab, and prints the times as JSON.

Arguments: the program, a folder to work in, and the number of runs.
"""

import filecmp
import json
import socket
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from .files import write_random
from .process import BenchError
from .tools import PASSPHRASE

MACHINES = ["node=public", "owner=cone", "direct=cone", "relayed=symmetric", "lan=beside:owner"]
LINES = ["node=node", "owner=owner-router", "direct=direct-router", "relayed=relayed-router"]
NODE = ("203.0.113.1", 6881)
NETWORK = f"{NODE[0]}:{NODE[1]}"

# For each recipient: the bytes of its large file, and how `fetch` must say that they came.
RECIPIENTS = {
    "direct": (48_000_000, "directly, over UDP"),
    "relayed": (32_000_000, "through the relay"),
    "lan": (400_000_000, "directly, over TCP"),
}
HUGE_SHARE = 100e9
SETTINGS = {"STREW_PASSPHRASE": PASSPHRASE, "PATH": "/usr/bin:/bin"}


def inside(machine: str, *command: str) -> list[str]:
    return ["nsenter", f"--net=/run/netns/{machine}", *command]


def start(command: list[str]) -> None:
    """Waits for its first line. It ends with the lab."""
    server = subprocess.Popen(command, env=SETTINGS, stdout=subprocess.PIPE, text=True)
    if not server.stdout or not server.stdout.readline():
        raise BenchError(f"`{' '.join(command)}` did not start")


class Homes:
    def __init__(self, program: str, place: Path) -> None:
        self._program = program
        self._place = place

    def command(self, machine: str, *arguments: str) -> list[str]:
        return inside(machine, self._program, "--home", str(self._place / machine), *arguments)

    def run(self, machine: str, *arguments: str) -> "subprocess.CompletedProcess[str]":
        command = self.command(machine, *arguments)
        done = subprocess.run(command, env=SETTINGS, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise BenchError(f"`strew {arguments[0]}` failed on {machine}:\n{done.stderr}")
        return done

    def create_vault(self, machine: str) -> None:
        self.run(machine, "init", *(f"{name}={self._place / (machine + name)}" for name in "abc"))
        self.run(machine, "network", "join", NETWORK)

    def share_new_file(self, size: int) -> str:
        """Returns the link."""
        write_random(self._place / str(size), size)
        self.run("owner", "put", str(self._place / str(size)), f"/{size}")
        return self.run("owner", "share", f"/{size}", "--link", "--direct").stdout.strip()

    def fetch(self, recipient: str, link: str, size: int) -> float:
        """Returns the seconds that the whole command takes."""
        copy = self._place / "copy"
        began = time.perf_counter()
        said = self.run(recipient, "fetch", link, str(copy)).stderr
        seconds = time.perf_counter() - began
        if RECIPIENTS[recipient][1] not in said:
            raise BenchError(f"the recipient '{recipient}' took another route:\n{said}")
        if not filecmp.cmp(copy, self._place / str(size), shallow=False):
            raise BenchError(f"what the recipient '{recipient}' fetched differs")
        copy.unlink()
        return seconds

    def share_much(self) -> tuple[int, float]:
        """Returns the size of a share with a friend, and the seconds until it is announced."""
        self.create_vault("direct")
        friend = json.loads(self.run("direct", "--json", "id").stdout)["id"]
        self.run("owner", "friend", "add", "friend", friend)
        size, level = RECIPIENTS["lan"][0], 0
        self.run("owner", "cp", f"/{size}", "/copies0")
        while size < HUGE_SHARE:
            self.run("owner", "mkdir", f"/copies{level + 1}")
            for half in "ab":
                self.run("owner", "cp", "-r", f"/copies{level}", f"/copies{level + 1}/{half}")
            size, level = 2 * size, level + 1
        began = time.perf_counter()
        done = self.run("owner", "--json", "share", f"/copies{level}", "--with=friend", "--direct")
        seconds = time.perf_counter() - began
        share = json.loads(done.stdout)
        if share["pending"]:
            raise BenchError(f"the share was not announced: {share['pending_reason']}")
        return share["size"], seconds


def round_trip() -> float:
    """The seconds that a DHT ping takes from here, the middle of the lab, and that doubled."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(5)
        began = time.perf_counter()
        probe.sendto(b"d1:ad2:id20:%se1:q4:ping2:roi1e1:t1:t1:y1:qe" % bytes(20), NODE)
        probe.recv(1500)
        return 2 * (time.perf_counter() - began)


def main() -> None:
    program, place, runs = sys.argv[1], Path(sys.argv[2]), range(int(sys.argv[3]))
    start([sys.executable, str(Path(__file__).with_name("slow_lines.py")), *LINES])
    node = str(Path(program).with_name("strew-bootstrap"))
    start(inside("node", node, "--listen", NETWORK, "--state", str(place / "state")))
    seen = {"round_trip": median(round_trip() for _ in range(5))}

    homes = Homes(program, place)
    homes.create_vault("owner")
    sizes = [1, *(size for size, _ in RECIPIENTS.values())]
    links = {size: homes.share_new_file(size) for size in sizes}
    start(homes.command("owner", "--json", "serve"))
    homes.fetch("lan", links[1], 1)
    for recipient, (size, _) in RECIPIENTS.items():
        first = median(homes.fetch(recipient, links[1], 1) for _ in runs)
        whole = median(homes.fetch(recipient, links[size], size) for _ in runs)
        seen |= {f"{recipient}_first": first, f"{recipient}_speed": size / (whole - first)}
    seen["share_size"], seen["share_seconds"] = homes.share_much()
    print(json.dumps(seen))


if __name__ == "__main__":
    main()
