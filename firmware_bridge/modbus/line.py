"""One serial line or TCP connection, on which devices are asked in turn, through pymodbus.

An RTU answer does not say which request it is for. So a device's answers count only if all came in one unbroken
run, and after a break the line is left quiet, and whatever comes late is thrown away.
"""

import logging
import socket
import termios
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass

from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from firmware_bridge.modbus.registers import Block, Table
from firmware_bridge.modbus.route import Route, SerialFormat, Transport
from firmware_bridge.ports import open_port
from firmware_bridge.rows.conversion import Missing
from wearline.errors import InputError

_ATTEMPTS = 3
_BETWEEN_FRAMES_S = 0.01  # at least: slow devices need longer than the standard's 3.5 characters
_BITS_BETWEEN_FRAMES = 40
_LEAST_CONNECT_TIMEOUT_S = 3.0
_READ_FUNCTIONS = {Table.COIL: 1, Table.DISCRETE: 2, Table.HOLDING: 3, Table.INPUT: 4}
_REFUSALS = {
    1: "it has no such table; check `table`",
    2: "it has no such address; addresses count from 0, so a manual's 40001 is holding address 0",
    3: "it does not give so many at once",
    4: "it has a fault of its own",
}
_BUSY = (5, 6)
_NOT_REACHED = (10, 11)  # a gateway's words for a device behind it

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would repeat our messages at every attempt

Answers = dict[Block, Sequence[int] | Missing]


@dataclass(frozen=True)
class Device:
    route: Route
    serial_format: SerialFormat
    id: int
    timeout_s: float

    def __str__(self) -> str:
        return f"device {self.id} on {self.route}"


class _Unanswered(Exception):
    """What the device did instead, in words that follow its name."""


class Line:
    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._client: ModbusSerialClient | ModbusTcpClient | None = None
        self._timeout_s = 0.0  # the client's

    def read(self, device: Device, blocks: Sequence[Block], is_known_silent: bool) -> Answers:
        """A device that is known to be silent gets one attempt, so that it holds up the others less."""
        for _ in range(1 if is_known_silent else _ATTEMPTS):
            with self._turn:
                try:
                    return self._read_all(device, blocks)
                except _Unanswered as error:
                    problem = str(error)
        raise InputError(f"{device} {problem}")

    def close(self) -> None:
        if self._client:
            self._client.close()  # type: ignore[no-untyped-call]
        self._client = None

    def _read_all(self, device: Device, blocks: Sequence[Block]) -> Answers:
        try:
            return {block: self._ask(device, block) for block in blocks}
        except _Unanswered:
            if device.route.transport is not Transport.TCP:
                time.sleep(device.timeout_s)
            self.close()
            raise
        finally:
            if device.route.is_serial:  # each device opens it with its own settings, and a replugged one is found
                self.close()

    def _ask(self, device: Device, block: Block) -> Sequence[int] | Missing:
        client = self._connected(device)
        read = {
            Table.COIL: client.read_coils,
            Table.DISCRETE: client.read_discrete_inputs,
            Table.HOLDING: client.read_holding_registers,
            Table.INPUT: client.read_input_registers,
        }[block.table]
        if device.route.transport is not Transport.TCP:
            time.sleep(max(_BETWEEN_FRAMES_S, _BITS_BETWEEN_FRAMES / device.serial_format.baud))
        try:
            answer = read(block.start, count=block.count, device_id=device.id)
        except (ConnectionException, OSError, termios.error):
            raise _Unanswered("was disconnected; check the cable, and that no other program holds it") from None
        except ModbusException:
            raise _Unanswered(f"does not answer within {device.timeout_s:g} s; {_remedy(device)}") from None
        if answer.isError():
            return _refusal(block, answer.exception_code)
        bits = [int(bit) for bit in answer.bits[: block.count]]  # they come padded to whole bytes
        values = bits if block.table.holds_bits else answer.registers
        if answer.function_code != _READ_FUNCTIONS[block.table] or len(values) != block.count:
            raise _Unanswered("answers another request than ours; raise timeout, and allow one master on the line")
        return values

    def _connected(self, device: Device) -> ModbusSerialClient | ModbusTcpClient:
        if not (self._client and self._client.connected and self._timeout_s == device.timeout_s):
            self.close()
            self._client = _serial_client(device) if device.route.is_serial else _tcp_client(device)
            self._timeout_s = device.timeout_s
        return self._client


def _serial_client(device: Device) -> ModbusSerialClient:
    """The port is opened here, as pymodbus would not tell why it cannot."""
    path = device.route.location
    form = device.serial_format
    client = ModbusSerialClient(path, baudrate=form.baud, timeout=device.timeout_s, retries=0)
    client.socket = open_port(
        path,
        form.baud,
        "the adapter",
        parity=form.parity_letter,
        stopbits=form.stop_bits,
        timeout=device.timeout_s,
        write_timeout=device.timeout_s,
    )
    return client


def _tcp_client(device: Device) -> ModbusTcpClient:
    route = device.route
    framer = FramerType.SOCKET if route.transport is Transport.TCP else FramerType.RTU
    client = ModbusTcpClient(route.location, port=route.port, framer=framer, timeout=device.timeout_s, retries=0)
    try:
        client.socket = socket.create_connection(
            (route.location, route.port), max(device.timeout_s, _LEAST_CONNECT_TIMEOUT_S)
        )
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise _Unanswered(f"cannot be reached: {cause}; check the url, the network and its power") from None
    return client


def _refusal(block: Block, code: int) -> Missing:
    if code in _NOT_REACHED:
        raise _Unanswered("does not answer its gateway; check device_id, and the line behind the gateway")
    if code in _BUSY:
        raise _Unanswered("says that it is busy; ask it less often")
    return Missing(f"is refused at {block}, as {_REFUSALS.get(code, f'it gives the exception code {code}')}")


def _remedy(device: Device) -> str:
    if device.route.is_serial:
        return f"check its power, device_id, that A and B are not swapped, and that it is set to {device.serial_format}"
    return "check device_id, and whether it wants tcp:// or rtu+tcp://"
