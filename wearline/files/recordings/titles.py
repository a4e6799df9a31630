"""What a column's title says: its name, its unit, and whether it is time, vibration or something else."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from wearline.durations import seconds_in
from wearline.snapshot import STANDARD_GRAVITY

_M_S2 = 1 / STANDARD_GRAVITY
_G_IN = {
    **dict.fromkeys(("g", "gs", "g's", "gn", "gpk"), 1.0),
    **dict.fromkeys(("m/s2", "m/s/s", "ms2", "ms-2", "mps2", "mss", "m/sec2"), _M_S2),
    **dict.fromkeys(("mg", "millig"), 1e-3),
    "\u03bcg": 1e-6,
    "ug": 1e-6,
    "mm/s2": _M_S2 / 1e3,
    "cm/s2": _M_S2 / 100,
    "gal": _M_S2 / 100,
    "ft/s2": 0.3048 * _M_S2,
    "in/s2": 0.0254 * _M_S2,
}
_RAW_UNIT = re.compile(r"counts?|lsb|raw|adc|m?v|volts?")
_OTHER_UNIT = re.compile(
    r"dps|rad.*|deg.*|\u00b0.*|[cfk]|k?n|newtons?|nm|lbf?|[u\u03bc]t|gauss|[hkm]?pa|bar|psi|rpm|k?hz|%|m?a|k?w|db"
    r"|[mcu\u03bc]?m(/s)?|in/s|ips"
)
_OTHER_WORD = re.compile(
    r"gyr.*|angular|rot(ation)?|te?mp|temper.*|therm.*|force|load|torque|mag|magn.*|abs|absolute|norm|total|resultant"
    r"|rms|svm|press.*|humid.*|rpm|speed|tach.*|vel|velocity|disp|displacement|current|batt.*|roll|pitch|yaw|angle"
    r"|quat.*|lat|latitude|lon|longitude|altitude|index|idx|counter|seq|id|label|class|status|flag|comment|unnamed"
    r"|kurt.*|skew.*|crest|std|stdev|variance|psd|anomaly|gravity|mic|microphone|strain|freq.*"
)
_COUNTER = re.compile(r"(sample|row|line|packet|frame)_?(no|nr|num|number|count)?|n|no|nr|i|count")
_TIME_WORD = re.compile(r"t|ts|time|times|timestamp|datetime|date|elapsed|epoch|zeit|temps|tiempo|tempo|uptime")
_VIBRATION_WORD = re.compile(r"acc[xyz]?|acce?l.*|acel.*|vib.*|beschl.*|schwing.*|a?[xyz]|gf[xyz]?")
_SUFFIX = re.compile(r"(.+?)(?:[_ ]+in)?(?:[_ ]+|\s*/\s*)(m_s2|[a-z]+/s\S*|[^\W_]+)", re.IGNORECASE)

Kind = Literal["time", "vibration", "other", "unknown"]


@dataclass(frozen=True)
class Title:
    text: str
    name: str
    unit: str
    kind: Kind

    @property
    def scale_g(self) -> float | None:
        return _G_IN.get(self.unit)

    @property
    def unit_s(self) -> float | None:
        return seconds_in(self.unit or self.name.rpartition("_")[2]) if self.unit or len(self.name) > 1 else None


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def read_title(text: str) -> Title:
    name = text.strip()
    unit = ""
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        # Brackets also hold remarks, such as (drive end).
        if _is_unit(_spelled(match[2])) or "/" in match[2]:
            name = match[1]
            unit = _spelled(match[2])
    elif match := _SUFFIX.fullmatch(name):
        suffix = _spelled(match[2])
        # One letter is more often a label than a unit, as in bearing_a.
        if _is_unit(suffix) and (len(suffix) > 1 or suffix in "gs"):
            name = match[1]
            unit = suffix
    return Title(text, re.sub(r"\W+", "_", name).strip("_"), unit, _kind(name, unit))


def _spelled(unit: str) -> str:
    return re.sub(r"[\s^*\u00b7]", "", unicodedata.normalize("NFKC", unit).casefold()).replace("_", "/")


def _is_unit(unit: str) -> bool:
    return bool(unit in _G_IN or seconds_in(unit) or _RAW_UNIT.fullmatch(unit) or _OTHER_UNIT.fullmatch(unit))


def _kind(name: str, unit: str) -> Kind:
    words = words_of(re.sub(r"(?i)\bg[- _]?force", "acc", name))
    shakes = unit in _G_IN or any(map(_VIBRATION_WORD.fullmatch, words))
    if words and not shakes:
        if _TIME_WORD.fullmatch(words[0]) and not (len(words) > 1 and words[0] == "t" and words[1].isdigit()):
            return "other" if _OTHER_UNIT.fullmatch(unit) else "time"
        if (len(words) == 1 and len(name) > 1 and seconds_in(name)) or (len(unit) > 1 and seconds_in(unit)):
            return "time"
        if words[-1] in ("timestamp", "millis", "micros") or unit == "s" or words == ["sample", "time"]:
            return "time"
    # With a unit of acceleration, 'load' or 'speed' only says where the sensor sits.
    others = {word for word in words if _OTHER_WORD.fullmatch(word)}
    if unit in _G_IN:
        others -= {"load", "speed", "force", "pitch", "roll", "yaw", "lat", "lon", "press"}
    if others or _OTHER_UNIT.fullmatch(unit) or _COUNTER.fullmatch("_".join(words)):
        return "other"
    return "vibration" if shakes else "unknown"
