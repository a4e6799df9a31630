"""What a reading measures, told from its title and unit. Features of snapshots are told the same way."""

import re
from dataclasses import dataclass
from enum import Enum, auto

from wearline.readings import Reading
from wearline.snapshot import STANDARD_GRAVITY


class Role(Enum):
    RMS = auto()  # of acceleration
    VELOCITY = auto()  # RMS
    BAND = auto()
    PEAK = auto()
    IMPULSES = auto()  # kurtosis, crest factor and envelope lines: they have no unit, and noise gives about 3
    TEMPERATURE = auto()  # of the machine itself
    CURRENT = auto()
    AMBIENT = auto()
    SPEED = auto()
    LOAD = auto()
    POWER = auto()  # stands in for the load
    RUNNING = auto()
    OTHER = auto()


VIBRATION = (Role.RMS, Role.VELOCITY, Role.BAND, Role.PEAK, Role.IMPULSES)

_G_IN = {"g": 1.0, "grms": 1.0, "mg": 1e-3, "ms2": 1 / STANDARD_GRAVITY, "mms2": 1e-3 / STANDARD_GRAVITY}
_MM_S_IN = {"mms": 1.0, "mmsec": 1.0, "ms": 1e3, "ums": 1e-3, "ins": 25.4, "insec": 25.4, "ips": 25.4}
_LONGEST_UNIT = 2  # words, at the end of a title such as x_velocity_mm_sec
_AXIS = re.compile(r"[xyzhv]|horizontal|vertical|axial|radial|axis|ch\d+")

_NOT_VIBRATION = re.compile(
    r"\b(volt\w*|current|amps?|[iu]rms|power|temp\w*|pressure|flow|freq\w*|hz|sound|noise|wind|air|disp\w*"
    r"|limit|threshold|alarm|setpoint|battery|count|time)\b"
)
_VIBRATION_WORD = re.compile(r"\b(vib\w*|acc|accel\w*|vel|velocity|[a-z]?rms|overall)\b")
_VELOCITY_WORD = re.compile(r"\b(vel|velocity)\b")
_IMPULSE_WORD = re.compile(r"\b(kurt|kurtosis|crest|envelope (inner race|outer race|ball|cage))\b")
_PEAK_WORD = re.compile(r"\b(peak|peak2peak|pk|p2p|pp|ptp|[a-z]peak)\b")
_BAND_WORD = re.compile(r"\b(band|hf|hfd|envelope|env)\b")
_STATISTIC_WORD = re.compile(r"\b(mean|min|std|skew\w*|factor|wavelet)\b")
_SPEED_TITLE = re.compile(
    r"((shaft|motor|rotor|rotation|rotational|rotating|drive|pump|fan|actual) )?(speed|rpm)( .+)?"
)
_LOAD_TITLE = re.compile(r"((radial|motor|drive|static|actual) )?(load|torque)( .+)?")
_RUNNING_TITLE = re.compile(
    r"((is|machine|motor|pump|fan|drive) )?(running|on|on off)( (flag|status|state))?|run (flag|status|state)"
)
_POWER_TITLE = re.compile(r"((active|actual|motor|drive|shaft|electric|electrical|output) )*power( (k?w|mw|hp))?")
_CURRENT_WORD = r"(current|amps?|irms)"
_CURRENT_QUALIFIER = r"(motor|drive|pump|fan|stator|phase|line|actual|output|rms|avg|average|l?[123]|[abcuvw])"
_CURRENT_TITLE = re.compile(rf"({_CURRENT_QUALIFIER} )*{_CURRENT_WORD}( {_CURRENT_QUALIFIER})*")
_AMPERES = ("a", "amp", "amps", "arms")
_TEMPERATURE_WORD = re.compile(r"\b(temp|temperature)\d*\b")
_AMBIENT_WORD = re.compile(r"\b(ambient|amb|outdoor|outside|room|environment)\b")
# These temperatures follow the process or the electronics, and say nothing of the machine's health.
_OTHER_TEMPERATURE = re.compile(
    r"\b(fluid|liquid|water|air|gas|steam|medium|process|product|coolant|inlet|outlet|suction|discharge|supply|return"
    r"|tank|oven|furnace|cpu|chip|board|battery|cabinet)\b"
)
_NO_MEASUREMENT = re.compile(r"\b(limit|threshold|alarm|trip|setpoint|set|sp|status|std|skew\w*|kurt\w*|slope)\b")
_DEGREES_IN = {"c": 1.0, "degc": 1.0, "celsius": 1.0, "f": 5 / 9, "degf": 5 / 9, "fahrenheit": 5 / 9}
_HIGH_FREQUENCY = re.compile(r"\bhigh freq\w*")


@dataclass(frozen=True)
class Meaning:
    role: Role
    scale: float | None = None  # turns it into g, mm/s or steps of one degree Celsius; None if its unit is not stated
    is_velocity: bool = False


def title_words(title: str) -> list[str]:
    """'xRms', 'X-RMS' and 'x_rms' all give x and rms."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return re.findall(r"[^\W_]+", spaced.casefold())


def without_axis(title: str) -> str:
    """What the channels of one sensor have in common."""
    return "_".join(word for word in title_words(title) if not _AXIS.fullmatch(word)) or title


def meaning_of(reading: Reading) -> Meaning:
    title = _HIGH_FREQUENCY.sub("hf", " ".join(title_words(reading.name)))
    if _RUNNING_TITLE.fullmatch(title):
        return Meaning(Role.RUNNING)
    if reading.categories:
        return Meaning(Role.OTHER)
    if _SPEED_TITLE.fullmatch(title) or reading.unit.casefold() in ("rpm", "1/min", "r/min"):
        return Meaning(Role.OTHER if _NOT_VIBRATION.search(title.removesuffix(" hz")) else Role.SPEED)
    if _LOAD_TITLE.fullmatch(title):
        return Meaning(Role.OTHER if _NOT_VIBRATION.search(title) else Role.LOAD)
    if _POWER_TITLE.fullmatch(title):
        return Meaning(Role.POWER)
    if _is_temperature(reading, title):
        return _temperature_meaning(reading, title)
    if _is_current(reading, title):
        return Meaning(Role.CURRENT)
    if _NOT_VIBRATION.search(title) and not _BAND_WORD.search(title):
        return Meaning(Role.OTHER)
    if _IMPULSE_WORD.search(title):
        return Meaning(Role.IMPULSES)
    return _vibration_meaning(reading, title)


def as_level(reading: Reading) -> Meaning:
    """For a reading that the user says is a level of vibration."""
    unit = _unit_of(reading)
    if unit in _MM_S_IN:
        return Meaning(Role.VELOCITY, _MM_S_IN[unit], is_velocity=True)
    return Meaning(Role.RMS, _G_IN.get(unit))


def degrees_scale(reading: Reading) -> float | None:
    """For a temperature. Its unit is in brackets, or is the last word of its title."""
    words = title_words(reading.unit or reading.name)
    return _DEGREES_IN.get(words[-1]) if words else None


def _is_temperature(reading: Reading, title: str) -> bool:
    if reading.unit and degrees_scale(reading):
        return True
    if reading.unit and reading.unit.casefold() not in ("k", "kelvin", "deg", "degrees"):
        return False
    return bool(_TEMPERATURE_WORD.search(title)) or title == "ambient"


def _temperature_meaning(reading: Reading, title: str) -> Meaning:
    if _NO_MEASUREMENT.search(title):
        return Meaning(Role.OTHER)
    if _AMBIENT_WORD.search(title):
        return Meaning(Role.AMBIENT, degrees_scale(reading))
    if _OTHER_TEMPERATURE.search(title):
        return Meaning(Role.OTHER)
    return Meaning(Role.TEMPERATURE, degrees_scale(reading))


def _is_current(reading: Reading, title: str) -> bool:
    """Not milliamperes, which are a transmitter's loop."""
    if reading.unit:
        return "".join(title_words(reading.unit)) in _AMPERES and not _NO_MEASUREMENT.search(title)
    return bool(_CURRENT_TITLE.fullmatch(title))


def _vibration_meaning(reading: Reading, title: str) -> Meaning:
    unit = _unit_of(reading)
    is_named = bool(_VIBRATION_WORD.search(title))
    is_peak = bool(_PEAK_WORD.search(title)) or (is_named and "max" in title.split())
    is_band = bool(_BAND_WORD.search(title))
    has_known_unit = unit in _G_IN or unit in _MM_S_IN
    # A bare g may be grams and a bare m/s a belt's speed, so only mm/s speaks for itself.
    is_vibration = is_named or is_peak or is_band or unit == "mms"
    has_other_unit = unit and not has_known_unit and not title.startswith("vib")
    if not is_vibration or has_other_unit or _STATISTIC_WORD.search(title):
        return Meaning(Role.OTHER)

    is_velocity = unit in _MM_S_IN or (not has_known_unit and bool(_VELOCITY_WORD.search(title)))
    if unit == "ms" and not re.search(r"\b(rms|vib\w*)\b", title):
        return Meaning(Role.OTHER)
    scale = _MM_S_IN.get(unit) if is_velocity else _G_IN.get(unit)
    if is_peak:
        return Meaning(Role.PEAK, scale, is_velocity)
    if is_band:
        return Meaning(Role.BAND, scale, is_velocity)
    return Meaning(Role.VELOCITY if is_velocity else Role.RMS, scale, is_velocity)


def _unit_of(reading: Reading) -> str:
    """In brackets, or else as the title's last words. 'm/s^2 RMS' gives ms2."""
    if reading.unit:
        folded = reading.unit.casefold().replace("\u00b2", "2").replace("\u03bc", "u")
        return re.sub(r"[\W_]|\s(rms|pk|peak)$", "", folded)
    words = title_words(reading.name)
    for count in range(min(_LONGEST_UNIT, len(words) - 1), 0, -1):
        ending = "".join(words[-count:])
        if ending in _G_IN or ending in _MM_S_IN:
            return ending
    return ""
