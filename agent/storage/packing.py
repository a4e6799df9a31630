"""Values as the state database holds them. Compression also gives a checksum: SQLite does not notice a flipped bit."""

import zlib
from typing import Any, TypeVar

import msgpack

from wearline.codec import decode, one_level
from wearline.errors import InputError

T = TypeVar("T")
_IN_TWO_PARTS = b"\x02"  # no zlib stream starts so
_USUAL_WINDOW_BITS = 12  # clearing zlib's usual tables costs more than the work
_WIDEST_WINDOW_BITS = 15
_WRITES_A_BASE = 64
_PADDED_TO = 2048  # bytes


class Corrupt(Exception):
    pass


def pack(plain: Any) -> bytes:
    compressor = zlib.compressobj(1, wbits=_USUAL_WINDOW_BITS, memLevel=4)
    return compressor.compress(msgpack.packb(plain)) + compressor.flush()


class Overwriter:
    """Packs a record that is written over itself again and again, so that most of its pages need no writing.

    The blob is an earlier value, then the present one compressed against it, then zeros that keep its length steady.
    Where the length is the same, SQLite writes only the pages that differ.
    """

    def __init__(self) -> None:
        self._base = b""
        self._packed_base = b""
        self._writes = 0
        self._length = 0

    def pack(self, record: Any) -> bytes:
        content = msgpack.packb(record, default=one_level)
        is_new_base = self._writes % _WRITES_A_BASE == 0
        self._writes += 1
        if is_new_base:
            self._base = content
            self._packed_base = _IN_TWO_PARTS + zlib.compress(content, 1)
        window_bits = min(max((2 * len(content)).bit_length(), _USUAL_WINDOW_BITS), _WIDEST_WINDOW_BITS)
        compressor = zlib.compressobj(1, wbits=window_bits, memLevel=6, zdict=self._base)
        blob = self._packed_base + compressor.compress(content) + compressor.flush()
        self._length = max(self._length, -(-len(blob) // _PADDED_TO) * _PADDED_TO)
        return blob.ljust(self._length, b"\0")


def unpack(blob: bytes) -> Any:
    try:
        return msgpack.unpackb(_second_part(blob) if blob[:1] == _IN_TWO_PARTS else zlib.decompress(blob))
    except (zlib.error, ValueError, TypeError) as error:
        raise Corrupt(f"a stored value is damaged ({error})") from None


def _second_part(blob: bytes) -> bytes:
    first = zlib.decompressobj()
    base = first.decompress(blob[1:])
    second = zlib.decompressobj(zdict=base)
    content = second.decompress(first.unused_data)
    if not second.eof:
        raise ValueError("it is cut short")
    return content


def unpack_as(kind: type[T], blob: bytes) -> T:
    """A value whose checksum holds is not corrupt, and a rescue would only copy it."""
    try:
        return decode(kind, unpack(blob))
    except ValueError as error:
        raise InputError(
            f"the database in state_dir holds what this release cannot read ({error}); upgrade Wearline"
        ) from None
