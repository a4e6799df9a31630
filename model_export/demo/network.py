"""An embedded broker (amqtt), and a link to it that can be cut. Both listen on loopback only."""

import asyncio
import contextlib
import logging
import socket
import threading
import warnings
from collections.abc import Coroutine
from typing import Any

from amqtt.broker import Broker

HOST = "127.0.0.1"


class Network:
    """The office reaches the broker at `broker_port`; the gateway reaches it through `link_port`."""

    def __init__(self) -> None:
        for library in ("amqtt", "transitions", "asyncio"):
            logging.getLogger(library).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", module="amqtt")
        self.broker_port = free_port()
        self.link_is_up = True
        self._open: set[asyncio.StreamWriter] = set()
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self._call(self._start())

    def set_link(self, up: bool) -> None:
        self.link_is_up = up
        for writer in [] if up else list(self._open):
            self._loop.call_soon_threadsafe(writer.transport.abort)

    def close(self) -> None:
        with contextlib.suppress(TimeoutError):
            self._call(self._broker.shutdown())

    def _call(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result(timeout=10)

    async def _start(self) -> None:
        self._broker = Broker(
            {
                "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{self.broker_port}"}},
                "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
            }
        )
        await self._broker.start()
        self._link = await asyncio.start_server(self._relay, HOST, 0)
        self.link_port: int = self._link.sockets[0].getsockname()[1]

    async def _relay(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if not self.link_is_up:
            writer.transport.abort()
            return
        broker_reader, broker_writer = await asyncio.open_connection(HOST, self.broker_port)
        await asyncio.gather(self._copy(reader, broker_writer), self._copy(broker_reader, writer))

    async def _copy(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._open.add(writer)
        with contextlib.suppress(OSError):
            while data := await reader.read(65536):
                writer.write(data)
                await writer.drain()
        self._open.discard(writer)
        writer.close()


def free_port() -> int:
    with socket.create_server((HOST, 0)) as probe:
        return int(probe.getsockname()[1])
