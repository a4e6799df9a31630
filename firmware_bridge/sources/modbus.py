"""Rows of readings from a Modbus device, over a serial line or TCP. It only ever reads."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING, Literal

from firmware_bridge.modbus.presets import PRESETS, PresetName
from firmware_bridge.modbus.registers import Register, blocks_for
from firmware_bridge.modbus.route import Parity, Route, SerialFormat, Transport
from firmware_bridge.rows.conversion import Missing, Value
from firmware_bridge.rows.polling import Polled
from firmware_bridge.rows.sharing import Shared
from wearline.errors import InputError
from wearline.options import option
from wearline.snapshot import Layout, Row

if TYPE_CHECKING:
    from firmware_bridge.modbus.line import Device, Line

_SERIAL_IDS = range(1, 248)  # 0 is a broadcast, which nothing answers
_LINES: "Shared[Line]" = Shared()
_silent: "set[Device]" = set()  # those that failed when they were last asked


@dataclass(frozen=True, kw_only=True)
class Settings(Polled):
    url: str
    device_id: int = option(1, "the device's address on the line, also called unit or slave id", 0, 255)
    preset: PresetName | None = option(None, "a sensor whose registers are known")
    registers: dict[str, Register] = field(default_factory=dict)  # by the reading's name
    baud: int = option(19200, "of a serial line", minimum=300, maximum=12_000_000)
    parity: Parity = Parity.NONE
    stop_bits: Literal[1, 2] = 1

    def __post_init__(self) -> None:
        if Route.of(self.url).transport is not Transport.TCP and self.device_id not in _SERIAL_IDS:
            raise InputError(f"on a serial line, device_id must be {_SERIAL_IDS[0]} to {_SERIAL_IDS[-1]}")
        if not self.conversions:
            raise InputError("a modbus source needs a preset, or registers like `speed: {address: 100, unit: rpm}`")
        super().__post_init__()

    @property
    def conversions(self) -> dict[str, Register]:
        return {**(PRESETS[self.preset].registers if self.preset else {}), **self.registers}

    def check_fit(self, units: Mapping[str, str], time_unit: str) -> None:
        super().check_fit(units, time_unit)
        importlib.import_module("firmware_bridge.modbus.line")  # a missing extra is named at start

    def read(self, wanted: Layout | None, bookmark: str, stop: Event) -> Iterator[Row]:
        from firmware_bridge.modbus.line import Device, Line

        route = Route.of(self.url)
        device = Device(route, SerialFormat(self.baud, self.parity, self.stop_bits), self.device_id, self.timeout)

        def ask() -> dict[str, Value]:
            # Looked up each time, since a replugged adapter may be another port.
            with _LINES.use(route.resolved(), Line) as line:
                return self._values(line, device)

        with ExitStack() as kept_open:
            if not route.is_serial:
                kept_open.enter_context(_LINES.use(route, Line))
            yield from self.rows(ask, bookmark, stop)

    def _values(self, line: "Line", device: "Device") -> dict[str, Value]:
        registers = self.conversions
        blocks = blocks_for(registers.values(), [PRESETS[self.preset].block] if self.preset else [])
        try:
            answers = line.read(device, blocks, is_known_silent=device in _silent)
        except InputError:
            _silent.add(device)
            raise
        _silent.discard(device)
        refusals = [answer for answer in answers.values() if isinstance(answer, Missing)]
        if len(refusals) == len(answers):
            raise InputError(f"reading {device} {refusals[0].reason}")
        return {title: register.value_in(answers, self.non_values) for title, register in registers.items()}
