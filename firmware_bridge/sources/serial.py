"""A microcontroller that sends the frames of docs/serial.md."""

import importlib
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event, Thread
from typing import Any

from firmware_bridge.frames import VERSION, FrameDecoder, Sequencer
from firmware_bridge.live import Block, LiveSettings, live_snapshots
from firmware_bridge.ports import open_port
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.options import option
from wearline.snapshot import Layout, Snapshot
from wearline.sources import Source

_POLL_S = 0.05
_CHUNK_BYTES = 4096
_HELD_CHUNKS = 64
_TIMEOUT = Seconds(10)
_TIMEOUTS_OF_PATIENCE = 4  # a pause before each attempt, and the board's start


@dataclass(frozen=True, kw_only=True)
class Settings(LiveSettings, Source):
    port: Path
    baud: int = option(115200, "as in the firmware", minimum=1200, maximum=12_000_000)
    timeout: Seconds = option(_TIMEOUT, "the longest wait for a sound frame", minimum=0.5, maximum=3600)

    @property
    def patience_s(self) -> float:
        return super().patience_s + _TIMEOUTS_OF_PATIENCE * self.timeout

    def layout(self, wanted: Layout | None) -> None:
        importlib.import_module("serial")  # a missing extra is named at start

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Snapshot]:
        # Opening resets many boards, so the port stays open. It is read between snapshots too:
        # otherwise old samples would wait in the driver and the board, and later pass as fresh.
        chunks: deque[bytes] = deque(maxlen=_HELD_CHUNKS)
        done = Event()
        with open_port(str(self.port), self.baud, "the board", timeout=_POLL_S) as port:
            listener = Thread(target=_listen, args=(port, chunks, done), daemon=True)
            listener.start()
            try:
                yield from live_snapshots(self, wanted, partial(self._blocks, chunks, listener, stop), stop)
            finally:
                done.set()
                listener.join()

    def _blocks(self, chunks: deque[bytes], listener: Thread, stop: Event) -> Generator[Block, None, None]:
        chunks.clear()
        decoder = FrameDecoder()
        sequencer = Sequencer()
        deadline = time.monotonic() + self.timeout
        noise_bytes = 0
        while not stop.is_set():
            if chunks:
                chunk = chunks.popleft()
                noise_bytes += len(chunk)
                for frame in decoder.feed(chunk):
                    yield sequencer.block(frame)
                    deadline = time.monotonic() + self.timeout
                    noise_bytes = 0
            elif not listener.is_alive():
                raise InputError(f"{self.port} was disconnected; check its cable, and that no other program reads it")
            else:
                stop.wait(_POLL_S)
            if time.monotonic() > deadline:
                raise InputError(f"{self.port} {self._diagnosis(noise_bytes, decoder.unsupported)}")

    def _diagnosis(self, noise_bytes: int, unsupported: int) -> str:
        if unsupported:
            return f"sends frames that do not fit version {VERSION} of the format; use this release's sender"
        if noise_bytes:
            return f"sends bytes but no sound frame; check that the firmware sends frames at {self.baud} baud"
        return f"sent nothing for {self.timeout:g} s; check the firmware, or raise timeout if it pauses for longer"


def _listen(port: Any, chunks: deque[bytes], done: Event) -> None:
    with suppress(OSError):  # unplugged; `_blocks` sees that the thread has ended
        while not done.is_set():
            if chunk := port.read(_CHUNK_BYTES):
                chunks.append(chunk)  # when full, the oldest goes, and the frames' counter shows the gap
