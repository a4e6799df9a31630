"""The real C sender, built for this computer, and a pseudo-terminal to plug it into."""

import os
import subprocess
import threading
import tty
from contextlib import contextmanager, suppress
from itertools import cycle
from pathlib import Path

from tests.rigs.programs import program

FIRMWARE = Path(__file__).parents[2] / "firmware"
SENDER = FIRMWARE / "src" / "wearline_sender.c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", f"-I{SENDER.parent}"]
SCALE_G = 0.004


def build_board(folder):
    """Returns a function from counts (samples x axes) to frames, each as it goes on the wire."""
    sources = [SENDER, Path(__file__).with_suffix(".c")]
    checks = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    subprocess.run([program("gcc"), *STRICT, *checks, *sources, "-o", folder / "board"], check=True)

    def frames(counts, first_us=0, true_hz=3200, burst=0):
        command = [folder / "board", *map(str, (counts.shape[1], first_us, round(1e9 / true_hz), burst))]
        wire = subprocess.run(command, input=counts.astype("i2").tobytes(), capture_output=True, check=True).stdout
        return [b"\0" + piece + b"\0" for piece in wire.split(b"\0") if piece]

    return frames


@contextmanager
def plugged(link, pieces):
    """Points the link at a new terminal, which sends the pieces over and over. The list may be changed meanwhile."""
    board, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(board, False)
    link.symlink_to(os.ttyname(port))
    unplugged = threading.Event()

    def send():
        for index in cycle(range(len(pieces))):
            if unplugged.wait(0.002):
                return
            with suppress(BlockingIOError):
                os.write(board, pieces[index])

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield
    finally:
        unplugged.set()
        thread.join()
        link.unlink()
        os.close(board)
        os.close(port)
