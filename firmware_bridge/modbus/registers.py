"""Where a device keeps its readings, and the requests that fetch them. No I/O."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from firmware_bridge.rows.conversion import Conversion, Missing, NumberType, Value
from wearline.errors import InputError
from wearline.options import option

_ADDRESSES = 2**16
_MOST_IN_A_REQUEST = 125  # the protocol's limit for registers
_ALL_ONES = 0xFFFF
_FEWEST_TO_DOUBT = 8  # registers in a row that are all ones; fewer may be readings of -1


class Table(StrEnum):
    HOLDING = "holding"
    INPUT = "input"
    COIL = "coil"
    DISCRETE = "discrete"

    @property
    def holds_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE)


class Order(StrEnum):
    HIGH_FIRST = "high-first"
    LOW_FIRST = "low-first"


@dataclass(frozen=True, order=True)
class Block:
    """What one request reads."""

    table: Table
    start: int
    count: int

    @property
    def end(self) -> int:
        return self.start + self.count

    def holds(self, other: "Block") -> bool:
        return self.table is other.table and self.start <= other.start and other.end <= self.end

    def __str__(self) -> str:
        addresses = f"addresses {self.start} to {self.end - 1}" if self.count > 1 else f"address {self.start}"
        return f"{self.table} {addresses}"


@dataclass(frozen=True, kw_only=True)
class Register(Conversion):
    address: int
    table: Table = Table.HOLDING
    type: NumberType = NumberType.UINT16
    word_order: Order = option(Order.HIGH_FIRST, "of a number that takes several registers")
    byte_order: Order = option(Order.HIGH_FIRST, "within each register")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.type.size == 1:
            raise InputError(f"a register has 16 bits, so it is no {self.type}; use int16 or uint16")
        if not 0 <= self.address <= _ADDRESSES - self.block.count:
            raise InputError(f"address {self.address} is outside 0 to 65535; a manual's 400001 is holding address 0")
        is_plain = self.type is NumberType.UINT16 and self.bit is None and self.byte_order is Order.HIGH_FIRST
        if self.table.holds_bits and not is_plain:
            raise InputError(f"the {self.table} table holds single bits; leave out type, bit and byte_order")
        self.check_type(self.type)

    @property
    def block(self) -> Block:
        return Block(self.table, self.address, self.type.size // 2)

    def value_in(self, answers: Mapping[Block, Sequence[int] | Missing], non_values: list[float]) -> Value:
        block = next(block for block in answers if block.holds(self.block))
        answer = answers[block]
        if isinstance(answer, Missing):
            return answer
        if len(answer) >= _FEWEST_TO_DOUBT and set(answer) == {_ALL_ONES}:  # as gateways mark a lost device
            return Missing(f"has no value: {block} all hold 0xffff")
        words = answer[self.address - block.start : self.block.end - block.start]
        ordered = words if self.word_order is Order.HIGH_FIRST else reversed(words)
        content = b"".join(
            word.to_bytes(2, "big" if self.byte_order is Order.HIGH_FIRST else "little") for word in ordered
        )
        return self.of_bytes(content, self.type, non_values)


def blocks_for(registers: Iterable[Register], readable: Sequence[Block] = ()) -> list[Block]:
    """Joins neighbours only, as many devices refuse a request across a gap. `readable` are known to be safe."""
    wanted = {next((block for block in readable if block.holds(each.block)), each.block) for each in registers}
    blocks: list[Block] = []
    for block in sorted(wanted):
        last = blocks[-1] if blocks else None
        touches = last and last.table is block.table and block.start <= last.end
        if last and touches and block.end - last.start <= _MOST_IN_A_REQUEST:
            blocks[-1] = replace(last, count=max(last.end, block.end) - last.start)
        else:
            blocks.append(block)
    return blocks
