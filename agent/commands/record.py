import argparse
import math
import queue
import signal
import sys
import threading
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from agent.config.locating import add_config_argument, find_config
from agent.config.schema import Config, MachineConfig
from agent.runtime import control
from agent.runtime.sensor_doubts import DoubtLog
from agent.runtime.setup import Setup, set_up, with_snapshot_length
from wearline.durations import Seconds
from wearline.errors import InputError
from wearline.features.extract import observe
from wearline.features.recipe import Recipe, default_recipe
from wearline.files.recordings.npz_writer import NpzWriter, writing_npz
from wearline.flags import add_flags, settings_from
from wearline.options import option
from wearline.snapshot import Layout, Sample, Snapshot
from wearline.statuses import Status

_LOOK_EVERY_S = 0.1
_SENSOR_OFF_WITHIN_S = 2.0


@dataclass(frozen=True)
class _Limits:
    count: int | None = option(None, "stop after this many snapshots", minimum=1, maximum=10**9)
    duration: Seconds | None = option(None, "stop after this long, such as 10min", minimum=0.001)

    def __post_init__(self) -> None:
        if self.count and self.duration:
            raise InputError("give --count or --duration, not both")


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE.npz", type=Path, required=True, help="a new file for the recording"
    )
    parser.add_argument("--machine", metavar="M", help="the machine's name in the configuration, if there are several")
    add_flags(parser, "when to stop (default: at Ctrl-C)", _Limits)


def run(args: argparse.Namespace) -> None:
    limits = settings_from(args, _Limits)
    config = find_config(args)
    if args.output.suffix.casefold() != ".npz":
        raise InputError(f"{args.output}: a recording's name must end in .npz")
    setup = _free_sensor(config, _machine(config, args.machine))
    stop = threading.Event()
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop_signal) is not signal.SIG_IGN:  # as under nohup
            signal.signal(stop_signal, lambda *_: stop.set())
    problem = None
    doubts = DoubtLog(setup.config.name)
    with writing_npz(args.output) as writer, closing(_arrivals(setup, limits.duration, stop)) as arrivals:
        print(f"Recording {setup.config.name}; Ctrl-C stops and saves.", file=sys.stderr)
        try:
            for number, (snapshot, age_s) in enumerate(islice(arrivals, limits.count), 1):
                refusal = _why_unfit(snapshot, age_s, writer)
                if not refusal:
                    writer.add(snapshot, age_s)
                line = _describe(snapshot, setup.recipe_for(snapshot.layout, None))
                remark = f"  (not saved: {refusal})" if refusal else ""
                print(f"{number:>4}  {line}{remark}", file=sys.stderr)
                doubts.note(snapshot)
        except InputError as error:
            problem = f"{setup.config.name}: {error}"
    if writer.layout is None:
        raise InputError(
            f"{problem or 'no whole snapshot came; check the sensor, or record longer'}. Nothing was saved"
        )
    print(f"Wrote {args.output}: {len(writer.ages_s):,} snapshot(s) of {_shape(writer.layout)}.")
    if problem:
        raise InputError(problem)


def _machine(config: Config, name: str | None) -> MachineConfig:
    if name is None and len(config.machines) > 1:
        raise InputError(f"choose one of {', '.join(machine.name for machine in config.machines)} with --machine")
    return config.machines[0] if name is None else config.machine(name)


def _free_sensor(config: Config, machine: MachineConfig) -> Setup:
    if machine.source.patience_s and control.ask(config.state_dir, {"do": "status"}):
        raise InputError(
            f"a running agent holds the sensor of '{machine.name}'; stop the agent to record, "
            "or see the machine with `wearline status`"
        )
    return with_snapshot_length(set_up(machine), None)


def _arrivals(
    setup: Setup, duration_s: float | None, stop: threading.Event
) -> Generator[tuple[Snapshot, float], None, None]:
    """Snapshots and their ages. A thread reads them, so that a sensor that hangs cannot keep the file unsaved."""
    source = setup.config.source
    began_s = time.monotonic()
    arrived: queue.Queue[tuple[Sample | Exception | None, float]] = queue.Queue(2)

    def read() -> None:
        try:
            for sample in source.read(setup.wanted, "", stop):
                arrived.put((sample, time.monotonic()))
                if stop.is_set():
                    return
            arrived.put((None, 0.0))
        except Exception as error:
            arrived.put((error, 0.0))

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    first_s = None
    heard_s = began_s
    try:
        while not stop.is_set() and time.monotonic() - began_s < (duration_s or math.inf):
            try:
                sample, heard_s = arrived.get(timeout=_LOOK_EVERY_S)
            except queue.Empty:
                if time.monotonic() - heard_s > (source.patience_s or math.inf):
                    raise InputError(f"nothing came for {source.patience_s:g} s; check power and wiring") from None
                continue
            if isinstance(sample, Exception):
                raise InputError(str(sample) or repr(sample))
            if sample is None:
                if source.patience_s and not stop.is_set():
                    raise InputError("the sensor closed; check power and wiring")
                return
            if not isinstance(sample, Snapshot):
                raise InputError("its source gives rows of readings, not vibration; `wearline export` saves those")
            first_s = first_s or heard_s
            age_s = heard_s - first_s if sample.age_s is None else sample.age_s
            yield sample, age_s
    finally:
        stop.set()
        while not arrived.empty():
            arrived.get()
        reader.join(_SENSOR_OFF_WITHIN_S)  # lets the driver turn the sensor off


def _why_unfit(snapshot: Snapshot, age_s: float, writer: NpzWriter) -> str | None:
    """A recording has one layout and no mark for a loss, so such a snapshot would later pass for sound."""
    if snapshot.gaps or snapshot.overruns:
        return "samples were lost"
    if former := writer.layout:
        same_shape = replace(snapshot.layout, rate_hz=former.rate_hz) == former
        if not (same_shape and default_recipe(former).fits_rate(snapshot.rate_hz)):
            return f"the recording has {_shape(former)}"
        if age_s <= writer.ages_s[-1]:
            return "it is no later than the one before"
    return None


def _shape(layout: Layout) -> str:
    return f"{layout.samples:,} samples on {', '.join(layout.channels)} at {layout.rate_hz:,.1f} Hz"


def _describe(snapshot: Snapshot, recipe: Recipe) -> str:
    levels = zip(snapshot.channels, snapshot.samples_g.std(axis=1), strict=True)
    shortfall = snapshot.shortfall
    short = f" (only {shortfall.delivered_hz:,.0f} of {shortfall.set_hz:,.0f} come)" if shortfall else ""
    return (
        f"{snapshot.rate_hz:,.1f} Hz{short}  RMS g: {'  '.join(f'{name} {rms:.4f}' for name, rms in levels)}  "
        f"gaps {snapshot.gaps}  overruns {snapshot.overruns}  retries {snapshot.retries}  "
        f"{observe(recipe, snapshot).fault or Status.OK}"
    )
