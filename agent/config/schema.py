"""The keys of the configuration. docs/configuration.md describes them."""

import socket
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

from agent.config.join import Join
from agent.config.speed import DrivetrainKeys
from agent.config.speed_from import SpeedFrom
from wearline.durations import Seconds
from wearline.errors import InputError, suggest
from wearline.health.options import HealthOptions
from wearline.mqtt.broker import Broker
from wearline.mqtt.topics import Topics, check_name
from wearline.options import Bytes, option
from wearline.snapshot import Row
from wearline.sources import Source


@dataclass(frozen=True, kw_only=True)
class MachineConfig(DrivetrainKeys, HealthOptions):
    name: str
    formerly: str | None = None
    source: Source
    join: list[Join] = field(default_factory=list)
    speed_from: SpeedFrom | None = None
    model: Path | None = None
    # These two may be in the model's own unit, such as cycles, so they are read with the model.
    planning_time: str | None = None
    initial_age: str = "0"
    downtime: Literal["stopped", "running"] = "stopped"
    covariates: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_name("machine name", self.name)
        if self.name == "request":
            raise InputError("a machine may not be named 'request', which is a topic of the gateway's own")
        if self.model is None:  # a model may bring the rpm, so `set_up` checks the others
            self.drivetrain()
        if self.source.gives is Row and self.bearings:
            raise InputError("bearings need a source of snapshots; rows have no signal in which to find their lines")

    @cached_property
    def joins(self) -> list[Join]:
        return [*self.join, *([self.speed_from.as_join()] if self.speed_from else [])]


@dataclass(frozen=True, kw_only=True)
class Reporting:
    format: Literal["json", "msgpack"] = "json"
    report_interval: Seconds = option(Seconds(0), "the least time between routine reports")
    detail_interval: Seconds | None = option(None, "the least time between reports with features and reasons")

    @property
    def detail_interval_s(self) -> float:
        if self.detail_interval is None:
            return 3600.0 if self.format == "msgpack" else 0.0
        return self.detail_interval


@dataclass(frozen=True, kw_only=True)
class Mqtt(Reporting, Broker):
    ack_deadline: Seconds = option(Seconds(30), "after which a silent link is given up", minimum=0.1)
    max_backoff: Seconds = option(Seconds(30), "the longest wait between attempts", minimum=0.1)
    evidence: Literal["snapshots", "spectra", "none"] | None = option(None, "what is sent of the kept snapshots")
    retain: bool = option(True, "false for a broker that forbids retained messages")
    subscribe: bool = option(True, "false for a broker that forbids subscriptions")
    home_assistant: str | None = option(None, "its discovery prefix, usually homeassistant")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.home_assistant is not None:
            check_name("discovery prefix", self.home_assistant)
            if self.format != "json":
                raise InputError("Home Assistant cannot read msgpack; set format: json")

    @property
    def evidence_form(self) -> str:
        return self.evidence or ("spectra" if self.format == "msgpack" else "snapshots")


@dataclass(frozen=True, kw_only=True)
class Limits:
    outbox_size: Bytes = option(Bytes(500_000_000), "of all stored reports", minimum=50_000)
    history_rows: int = option(2048, "for one life", minimum=16, maximum=1_000_000)
    history_lives: int = option(20, "for one machine", minimum=1)
    evidence_size: Bytes = option(Bytes(50_000_000), "of all kept snapshots; 0 keeps none", minimum=0)


@dataclass(frozen=True)
class Link:
    """One broker, and what is needed of the gateway to report to it."""

    mqtt: Mqtt
    topics: Topics
    state_dir: Path
    machines: tuple[str, ...]
    operator_key: Path | None
    is_local: bool


@dataclass(frozen=True, kw_only=True)
class Config:
    site: str
    gateway: str = field(default_factory=socket.gethostname)
    state_dir: Path
    mqtt: Mqtt | None = None
    local_mqtt: Mqtt | None = None
    report_interval: Seconds | None = None
    operator_key: Path | None = None
    storage: Limits = field(default_factory=Limits)
    machines: tuple[MachineConfig, ...]

    def __post_init__(self) -> None:
        check_name("site", self.site)
        check_name("gateway", self.gateway)
        names = [machine.name for machine in self.machines]
        if not names:
            raise InputError("machines is empty; list at least one")
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two machines are named '{twice[0]}'; give each its own name")
        self._check_former_names(names)
        self._check_brokers()

    def _check_former_names(self, names: list[str]) -> None:
        former_names = [machine.formerly for machine in self.machines if machine.formerly]
        for former in former_names:
            if former in names or former_names.count(former) > 1:
                raise InputError(f"formerly: '{former}' is still in use here; a life can go on under one name only")

    def _check_brokers(self) -> None:
        if self.mqtt and self.mqtt.report_interval and self.report_interval is not None:
            raise InputError("report_interval is given twice, here and under mqtt; keep one")
        if (local := self.local_mqtt) is None:
            return
        if self.mqtt is None:
            raise InputError("local_mqtt is a second broker; with only one, put it under mqtt")
        if local.report_interval or local.detail_interval is not None:
            raise InputError("both brokers get the same reports, so the intervals belong under mqtt, not local_mqtt")
        if local.endpoint == self.mqtt.endpoint and local.proxy == self.mqtt.proxy:
            raise InputError("mqtt and local_mqtt name the same broker; take one out")

    def machine(self, name: str) -> MachineConfig:
        machines = {machine.name: machine for machine in self.machines}
        if name not in machines:
            raise InputError(f"there is no machine '{name}'; {suggest(name, machines)}")
        return machines[name]

    @property
    def topics(self) -> Topics:
        return Topics(self.site, self.gateway)

    @property
    def reporting(self) -> Reporting:
        reporting = self.mqtt or Reporting()
        return reporting if self.report_interval is None else replace(reporting, report_interval=self.report_interval)

    @property
    def links(self) -> list[Link]:
        """The main one first."""
        names = tuple(machine.name for machine in self.machines)
        brokers = ((self.mqtt, False), (self.local_mqtt, True))
        return [
            Link(mqtt, self.topics, self.state_dir, names, self.operator_key, is_local)
            for mqtt, is_local in brokers
            if mqtt
        ]
