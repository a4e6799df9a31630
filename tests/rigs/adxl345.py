"""An ADXL345 at the level of its registers, standing in for both `spidev` and the driver's clock."""

import math
import struct
import sys
from collections import deque

from firmware_bridge.sources import adxl345

TONE_HZ = 100.0


class Adxl345:
    """x shakes with 2 g at TONE_HZ; y counts the samples, so that a loss shows; z shakes a little about 1 g."""

    def __init__(self, monkeypatch, node, oscillator=0.97):
        node.touch()
        self.node, self.oscillator = node, oscillator
        self.registers = {0x00: 0xE5, 0x2C: 0x0A}
        self.fifo, self.overran = deque(maxlen=33), False
        self.now_s, self.next_s, self.popped_s = 0.0, 0.0, -1.0
        self.made = self.pops = 0
        self.stalls_at = lambda pops: False  # whether the host loses 50 ms after that many reads
        self.stuck_at = None  # what a loose SDO line reads
        self.deaf_to = None  # a register that takes no writes
        self.mode = self.max_speed_hz = self.file = None
        monkeypatch.setitem(sys.modules, "spidev", self)
        monkeypatch.setattr(adxl345, "time", self)

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds

    def SpiDev(self):
        return self

    def open(self, bus, chip_select):
        self.file = self.node.open()

    def fileno(self):
        return self.file.fileno()

    def close(self):
        if self.file:
            self.file.close()

    def xfer2(self, sent, speed_hz=0, delay_us=0):
        assert self.mode == 3
        assert self.max_speed_hz <= 5e6
        self._sample()
        first, count = sent[0] & 0x3F, len(sent) - 1
        addresses = range(first, first + count) if sent[0] & 0x40 else [first] * count
        reply, pops = [0] * len(sent), sent[0] & 0x80 and 0x32 in addresses
        if not sent[0] & 0x80:
            for address, value in zip(addresses, sent[1:], strict=True):
                self._write(address, value)
        else:
            assert self.now_s - self.popped_s >= 4.99e-6, "the FIFO had no time to pop"
            data = dict(enumerate(self.fifo[0] if self.fifo else bytes(6), 0x32))
            visible = self.registers | data | {0x30: int(self.overran), 0x39: len(self.fifo)}
            reply[1:] = [visible.get(address, 0) for address in addresses]
        self.now_s += 8 * len(sent) / self.max_speed_hz
        if pops and self.fifo:
            self.fifo.popleft()
            self.overran, self.popped_s, self.pops = False, self.now_s, self.pops + 1
            self.now_s += 0.05 * self.stalls_at(self.pops)
        self.now_s += delay_us / 1e6
        return reply if self.stuck_at is None else [self.stuck_at] * len(sent)

    def _write(self, address, value):
        if address != self.deaf_to:
            self.registers[address] = value
        if address == 0x38 and value >> 6 == 0:
            self.fifo.clear()
            self.overran = False

    def _sample(self):
        if not self.registers.get(0x2D, 0) & 0x08:
            self.next_s = self.now_s
            return
        per_g = 256 if self.registers.get(0x31, 0) & 0x08 else 256 >> (self.registers.get(0x31, 0) & 3)
        while self.next_s <= self.now_s:
            wave = math.sin(2 * math.pi * TONE_HZ * self.next_s)
            counts = (round(2 * per_g * wave), self.made % 1000, round(per_g * (1 + wave / 4)))
            self.fifo.append(struct.pack("<3h", *counts))
            self.overran |= len(self.fifo) >= 32
            self.made += 1
            self.next_s += 2 ** (15 - (self.registers[0x2C] & 0x0F)) / (3200 * self.oscillator)
