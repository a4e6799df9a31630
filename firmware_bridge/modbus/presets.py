"""The registers of known sensors.

The names end in their unit, because a report and the monitor's export carry names alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from firmware_bridge.modbus.registers import Block, Register, Table
from firmware_bridge.rows.conversion import NumberType


class PresetName(StrEnum):
    BANNER_QM30VT2 = "banner-qm30vt2"


@dataclass(frozen=True)
class Preset:
    registers: Mapping[str, Register]
    block: Block  # all of them, in one request


def _banner_qm30vt2() -> Preset:
    """The manual's registers 45201 to 45222. Those left out repeat others in inches and Fahrenheit."""
    block = Block(Table.HOLDING, 5200, 22)
    offsets_of_z_and_x = {
        "velocity_mm_s": (1, 5, 0.001, "mm/s"),
        "rms_g": (10, 11, 0.001, "g"),
        "hf_rms_g": (20, 21, 0.001, "g"),
        "peak_g": (6, 7, 0.001, "g"),
        "peak_velocity_mm_s": (17, 19, 0.001, "mm/s"),
        "kurtosis": (12, 13, 0.001, ""),
        "crest_factor": (14, 15, 0.001, ""),
        "frequency_hz": (8, 9, 0.1, "Hz"),
    }
    registers = {
        f"{axis}_{name}": Register(address=block.start + offset, scale=scale, unit=unit)
        for name, (of_z, of_x, scale, unit) in offsets_of_z_and_x.items()
        for axis, offset in (("x", of_x), ("z", of_z))
    }
    temperature = Register(address=block.start + 3, type=NumberType.INT16, scale=0.01, unit="\u00b0C")
    return Preset(registers | {"temperature": temperature}, block)


PRESETS = {PresetName.BANNER_QM30VT2: _banner_qm30vt2()}
