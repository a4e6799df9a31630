"""Modbus devices on libmodbus, on a loopback port or on a line of pseudo-terminals."""

import os
import select
import subprocess
import threading
import tty
from contextlib import contextmanager
from pathlib import Path

from tests.rigs.programs import free_port, program

BANNER_START = 5200


def build_device(folder):
    binary = folder / "modbus_device"
    source = Path(__file__).with_name("modbus_device.c")
    subprocess.run([program("gcc"), "-Wall", "-Werror", source, "-lmodbus", "-o", binary], check=True)
    return binary


def banner_registers(velocity_mm_s=1.2, rms_g=0.3, temperature=41.5):
    """The 22 registers, each one different, with these values on both axes."""
    words = {offset: 3000 + offset for offset in range(22)}
    words |= dict.fromkeys((1, 5), round(1000 * velocity_mm_s))
    words |= dict.fromkeys((10, 11), round(1000 * rms_g))
    words[3] = round(100 * temperature) & 0xFFFF
    return {("h", BANNER_START + offset): word for offset, word in words.items()}


class Device:
    def __init__(self, binary, folder, device_id=1):
        self._binary = binary
        self._file = folder / f"registers-{device_id}"
        self._process = None
        self.id = device_id
        self.port = free_port()
        self.url = f"tcp://127.0.0.1:{self.port}"
        self.set({})

    def set(self, values):
        """By table (h, i, c or d) and address."""
        lines = "".join(f"{table} {address} {value}\n" for (table, address), value in values.items())
        self._file.with_suffix(".new").write_text(lines)
        self._file.with_suffix(".new").replace(self._file)
        return self

    def start(self, terminal=None):
        place = ["rtu", terminal] if terminal else ["tcp", str(self.port)]
        self._process = subprocess.Popen([self._binary, *place, str(self.id), self._file], stdout=subprocess.PIPE)
        assert self._process.stdout.readline() == b"ready\n"
        return self

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
        self._process = None


@contextmanager
def serial_line(link, devices):
    """As on RS-485, each party hears all the others. `link` becomes the gateway's port."""
    pairs = [os.openpty() for _ in range(len(devices) + 1)]
    for _, port in pairs:
        tty.setraw(port)
    ends = [end for end, _ in pairs]
    unplugged = threading.Event()

    def carry():
        while not unplugged.is_set():
            for speaker in select.select(ends, [], [], 0.02)[0]:
                said = os.read(speaker, 512)
                for listener in set(ends) - {speaker}:
                    os.write(listener, said)

    for device, (_, port) in zip(devices, pairs[1:], strict=True):
        device.start(os.ttyname(port))
    link.symlink_to(os.ttyname(pairs[0][1]))
    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield f"rtu://{link}"
    finally:
        unplugged.set()
        thread.join()
        link.unlink()
        for device in devices:
            device.stop()
        for pair in pairs:
            for descriptor in pair:
                os.close(descriptor)
