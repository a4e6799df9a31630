"""One machine: from a snapshot to its next state and report."""

import math
from dataclasses import dataclass, field, replace

import msgpack
import numpy as np

from agent.config.schema import MachineConfig
from agent.features.extract import observe
from agent.messages import SCHEMA_VERSION, Payload, prognosis_fields
from agent.model.codec import decode, encode
from agent.model.file import load_model, model_id
from agent.model.readings import Reading, category_code
from agent.model.update import State, update
from firmware_bridge.durations import parse_span
from firmware_bridge.errors import InputError
from firmware_bridge.files.numbers import parse_number
from firmware_bridge.snapshot import Snapshot


@dataclass(frozen=True)
class MachineState:
    model_id: str
    position: int = 0  # snapshots taken from the source so far
    unit: State = field(default_factory=State)


class Machine:
    def __init__(self, config: MachineConfig) -> None:
        self.name, self.source = config.name, config.source
        self._model = load_model(config.model)
        self.state = MachineState(model_id(self._model))
        if config.planning_time:
            self._model = replace(self._model, planning_time=parse_span(config.planning_time, self._model.time_unit))
        if self._model.recipe is None:
            raise InputError(f"{config.model} was trained on a table, but '{self.name}' has a vibration source")
        self._recipe = self._model.recipe
        self._recipe.channel_order(self.source.layout(), f"the source of '{self.name}'", f"the model {config.model}")
        self._constants = [_covariate(config, reading) for reading in self._model.constants]

    def restore(self, stored: bytes) -> None:
        state = decode(MachineState, msgpack.unpackb(stored))
        self.state = state if state.model_id == self.state.model_id else replace(self.state, position=state.position)

    def take(self, snapshot: Snapshot, time: str) -> tuple[bytes, Payload]:
        observation = observe(self._recipe, snapshot)
        observation = replace(observation, values=np.append(observation.values, self._constants))
        unit, prognosis = update(self._model, self.state.unit, observation)
        self.state = replace(self.state, position=self.state.position + 1, unit=unit)
        report = {
            "v": SCHEMA_VERSION,
            "time": time,
            "age": observation.age,
            "time_unit": self._model.time_unit,
        }
        report |= {"model": self.state.model_id} | prognosis_fields(prognosis, self._model)
        return msgpack.packb(encode(self.state)), report


def _covariate(config: MachineConfig, reading: Reading) -> float:
    text = config.covariates.get(reading.name, "")
    value = category_code(reading, text) if reading.categories else parse_number(text, ".")
    if value is None or not math.isfinite(value):
        raise InputError(f"the model of '{config.name}' needs a value for '{reading.name}' under covariates")
    return value
