"""A network between strew and a server on loopback: slow, far away, hung or gone."""

import asyncio
import socket
import threading
import time
from collections.abc import Coroutine
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

SLICE = 32 * 1024
# What a line left unused just now may be caught up on, or every late wake would be lost.
BURST_SECONDS = 0.02


class State(Enum):
    UP = auto()
    HUNG = auto()  # It takes requests, and never answers.
    HUNG_FOR_DATA = auto()  # The same, but only for shards.
    GONE = auto()  # It hangs up at once.


@dataclass
class Request:
    start: float
    end: float


@dataclass
class Direction:
    """All connections of a line, one way."""

    moved: int = 0
    booked_until: float = 0

    async def carry(self, size: int, rate: float | None) -> None:
        self.moved += size
        if rate is not None:
            now = time.monotonic()
            self.booked_until = max(self.booked_until, now - BURST_SECONDS) + size / rate
            await asyncio.sleep(self.booked_until - now)


@dataclass
class Line:
    """One account's way to its server. The settings may be changed between commands."""

    server_port: int
    port: int = 0
    rate: float | None = None  # Bytes a second each way, for all connections together.
    delay: float = 0  # Seconds added to every request.
    state: State = State.UP
    up: Direction = field(default_factory=Direction)
    down: Direction = field(default_factory=Direction)
    requests: list[Request] = field(default_factory=list)

    def reset_counts(self) -> None:
        self.up, self.down, self.requests = Direction(), Direction(), []


class Connection:
    """A request is whatever the client sends between two answers."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._request: Request | None = None
        self._answered = True

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._line.state is State.GONE:
            return
        answers, server = await asyncio.open_connection("127.0.0.1", self._line.server_port)
        pumps = [
            asyncio.create_task(self._pass_requests(reader, server)),
            asyncio.create_task(self._pass_answers(answers, writer)),
        ]
        try:
            await asyncio.wait(pumps, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for pump in pumps:
                pump.cancel()
            await asyncio.gather(*pumps, return_exceptions=True)
            server.close()

    def _hangs_on(self, request: bytes) -> bool:
        for_data = b"/data/" in request.partition(b"\r\n")[0]
        return self._line.state is State.HUNG or (
            self._line.state is State.HUNG_FOR_DATA and for_data
        )

    async def _pass_requests(
        self, reader: asyncio.StreamReader, server: asyncio.StreamWriter
    ) -> None:
        hung = False
        while data := await reader.read(SLICE):
            if self._answered:
                self._answered = False
                self._request = Request(time.monotonic(), float("inf"))
                self._line.requests.append(self._request)
                hung = self._hangs_on(data)
                await asyncio.sleep(self._line.delay)
            if not hung:
                await self._line.up.carry(len(data), self._line.rate)
                server.write(data)
                await server.drain()

    async def _pass_answers(
        self, answers: asyncio.StreamReader, client: asyncio.StreamWriter
    ) -> None:
        while data := await answers.read(SLICE):
            await self._line.down.carry(len(data), self._line.rate)
            self._answered = True
            if self._request is not None:
                self._request.end = time.monotonic()
            client.write(data)
            await client.drain()


class Proxy:
    """Runs lines on a thread of its own, inside a `with` block."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._listeners: list[asyncio.Server] = []

    def __enter__(self) -> "Proxy":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._run(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def line_to(self, server_port: int) -> Line:
        line = Line(server_port)
        self._run(self._listen(line))
        return line

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _listen(self, line: Line) -> None:
        async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            try:
                await Connection(line).serve(reader, writer)
            except asyncio.CancelledError:
                pass  # The proxy is closing.
            finally:
                writer.close()

        listener = socket.create_server(("127.0.0.1", 0))
        # Otherwise the kernel takes megabytes of an upload ahead of the line.
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * SLICE)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line.port = listener.getsockname()[1]
        self._listeners.append(await asyncio.start_server(serve, sock=listener))

    async def _close(self) -> None:
        for listener in self._listeners:
            listener.close()
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)


def longest_chain(lines: list[Line]) -> int:
    """The most requests of which each began after the one before it had been answered."""
    length, reached = 0, 0.0
    for request in sorted((r for line in lines for r in line.requests), key=lambda r: r.end):
        if request.start >= reached:
            length, reached = length + 1, request.end
    return length
