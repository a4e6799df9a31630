import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from model_export.training import train_model
from tests.rigs.data import wearing_fleet
from wearline.errors import InputError
from wearline.estimators.loading import load_model, parse_model
from wearline.model.file import MAX_MODEL_BYTES, model_bytes

CONTENT = model_bytes(train_model(wearing_fleet(8), "lad-km"))


def test_a_model_comes_back_byte_for_byte():
    assert model_bytes(parse_model(CONTENT, "m.wlm")) == CONTENT


@given(st.integers(1, len(CONTENT) - 1))
def test_a_cut_file_is_refused(length):
    with pytest.raises(InputError, match=r"m\.wlm is damaged"):
        parse_model(CONTENT[:length], "m.wlm")


def test_a_cut_is_named():
    with pytest.raises(InputError, match="cut short"):
        parse_model(CONTENT[:-100], "m.wlm")


def test_no_flipped_bit_goes_unnoticed():
    for position in [*range(100), *range(100, len(CONTENT), 97)]:
        for bit in range(8):
            damaged = bytearray(CONTENT)
            damaged[position] ^= 1 << bit
            with pytest.raises(InputError, match=r"m\.wlm"):
                parse_model(bytes(damaged), "m.wlm")


def test_a_newer_file_is_refused():
    with pytest.raises(InputError, match="version 4, newer"):
        parse_model(msgpack.packb(msgpack.unpackb(CONTENT) | {"version": 4}), "m.wlm")


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.wlm").open("wb") as file:
        file.truncate(100 * MAX_MODEL_BYTES)
    with pytest.raises(InputError, match=r"big\.wlm is too large"):
        load_model(tmp_path / "big.wlm")
