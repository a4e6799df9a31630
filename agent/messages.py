"""The MQTT contract: topics and payloads. docs/mqtt.md describes them."""

import json
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from agent.model.model import Model
from agent.model.update import Prognosis, reasons
from firmware_bridge.errors import InputError

SCHEMA_VERSION = 1
MAX_NAME_LENGTH = 64
CURVE_SURVIVAL = np.linspace(0.9, 0.1, 9)

Payload: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Topics:
    site: str
    gateway: str

    def of_gateway(self, leaf: str) -> str:
        return f"wearline/{self.site}/{self.gateway}/{leaf}"

    def of_machine(self, machine: str, leaf: str) -> str:
        return self.of_gateway(f"{machine}/{leaf}")


def check_name(what: str, name: str) -> None:
    """A name becomes one level of a topic."""
    if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()) or set(name) & set("/+#"):
        raise InputError(f"the {what} {name!r} must be 1 to {MAX_NAME_LENGTH} printable characters without / + or #")


def rounded(value: float | None) -> float | None:
    """Six digits: what reports and `predict` both give."""
    return None if value is None else float(f"{value:.6g}")


def prognosis_fields(prognosis: Prognosis, model: Model) -> Payload:
    curve = prognosis.curve.quantiles(1 - CURVE_SURVIVAL).tolist() if prognosis.curve else []
    modes: Payload = {"mode": prognosis.mode} if prognosis.mode else {}
    if prognosis.modes:
        modes["modes"] = {mode: round(chance, 3) for mode, chance in prognosis.modes.items()}
    return modes | {
        "rul_mean": rounded(prognosis.rul_mean),
        "rul_median": rounded(prognosis.rul_median),
        "rul_low": rounded(prognosis.rul_low),
        "rul_high": rounded(prognosis.rul_high),
        "status": prognosis.status,
        "alarm": prognosis.alarm,
        "failure_chance": rounded(prognosis.failure_chance),
        "planning_time": rounded(model.planning_time),
        "reasons": reasons(prognosis, model),
        "patterns": list(prognosis.patterns),
        "curve": [rounded(time) for time in curve],
    }


def encode_payload(payload: Payload) -> bytes:
    return json.dumps(payload, separators=(",", ":"), allow_nan=False).encode()
