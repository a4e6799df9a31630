"""The keys of the configuration. docs/configuration.md describes them."""

import socket
from dataclasses import dataclass, field
from pathlib import Path

from agent.broker import Broker
from agent.messages import Topics, check_name
from firmware_bridge.errors import InputError
from firmware_bridge.sources import Source


@dataclass(frozen=True, kw_only=True)
class MachineConfig:
    name: str
    model: Path
    source: Source
    planning_time: str | None = None  # its unit may be the model's own, so it is read with the model
    covariates: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_name("machine name", self.name)


@dataclass(frozen=True, kw_only=True)
class Config:
    site: str
    gateway: str = field(default_factory=socket.gethostname)
    state_dir: Path
    mqtt: Broker
    machines: tuple[MachineConfig, ...]

    def __post_init__(self) -> None:
        check_name("site", self.site)
        check_name("gateway", self.gateway)
        names = [machine.name for machine in self.machines]
        if not names:
            raise InputError("machines is empty; list at least one")
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two machines are named '{twice[0]}'; give each its own name")

    @property
    def topics(self) -> Topics:
        return Topics(self.site, self.gateway)
