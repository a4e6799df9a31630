import argparse
import contextlib
import signal
import subprocess
import tempfile
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import yaml

from firmware_bridge.simulator import BEARING, simulate_bearing
from model_export.demo.network import HOST, Network, free_port
from model_export.demo.office import Office
from model_export.demo.plant import TICK_S, TICKS_IN_A_ROUND, SimulatedMachine, simulated_plant
from model_export.demo.running import REMOTE_GATEWAY, WEARLINE, RunningPlant
from wearline.errors import InputError
from wearline.files.recordings.npz import save_npz
from wearline.flags import add_flags, settings_from
from wearline.options import option

_TRAINING_SEEDS = range(24)
_USUAL_ROUND_S = 100.0
_GRACE_TICKS = 6
_Programs = dict[str, subprocess.Popen[bytes]]  # by the name of its log


@dataclass(frozen=True)
class Options:
    seconds: float | None = option(
        None, "run the whole demo in N seconds, and end (default: run until Ctrl-C)", minimum=1
    )
    keep: Path | None = option(None, "a new folder in which to leave the recordings, model and configuration")


def configure(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, "the demo", Options, metavars={"keep": "FOLDER"})


def run(args: argparse.Namespace) -> int:
    options = settings_from(args, Options)
    if options.keep and options.keep.exists() and any(options.keep.iterdir()):
        raise InputError(f"{options.keep} is not empty; give --keep a new folder")
    for ending in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(ending, signal.default_int_handler)
    with contextlib.ExitStack() as cleanup:
        folder = options.keep or Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        _train(folder)
        network = cleanup.enter_context(contextlib.closing(Network()))
        office = cleanup.enter_context(contextlib.closing(Office(network.broker_port)))
        machines = simulated_plant()
        tick_s = (options.seconds or _USUAL_ROUND_S) / TICKS_IN_A_ROUND
        programs, url = _start_programs(cleanup, folder, machines, network, tick_s)
        print(f"\n3. Watching a simulated plant through a broker at mqtt://{HOST}:{network.broker_port}")
        print(*(f"   {machine.name} {machine.description}." for machine in machines), sep="\n")
        print(f"\n   Open the fleet page: {url}")
        print("   Each report is 10 hours later in a machine's life. Press Ctrl-C to stop.\n", flush=True)
        plant = RunningPlant(machines, folder, network, office)
        try:
            _keep_going(plant, programs, folder, tick_s, TICKS_IN_A_ROUND if options.seconds else None)
        except KeyboardInterrupt:
            print("\nStopped.")
            return 0
        print(
            f"\n{plant.arrived} of {plant.made} reports arrived; {plant.made - plant.arrived} were lost in the outage."
        )
        return int(plant.arrived != plant.made)


def _keep_going(plant: RunningPlant, programs: _Programs, folder: Path, tick_s: float, last: int | None) -> None:
    while plant.ticks != last:
        due = time.monotonic() + tick_s
        _check(programs, folder)
        plant.tick()
        time.sleep(max(due - time.monotonic(), 0.0))
    plant.finish()


def _check(programs: _Programs, folder: Path) -> None:
    for name, process in programs.items():
        if process.poll() is not None:
            raise InputError(f"the demo's {name} stopped: {(folder / f'{name}.log').read_text()}")


def _start_programs(
    cleanup: contextlib.ExitStack, folder: Path, machines: list[SimulatedMachine], network: Network, tick_s: float
) -> tuple[_Programs, str]:
    """The monitor and both gateways, and the page's address."""

    def start(name: str, *arguments: str) -> subprocess.Popen[bytes]:
        with (folder / f"{name}.log").open("w") as log:
            process = cleanup.enter_context(subprocess.Popen([*WEARLINE, *arguments], cwd=folder, stderr=log))
        cleanup.callback(process.terminate)
        return process

    subprocess.run([*WEARLINE, "keygen"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    port = free_port()
    flags = {"mqtt": f"mqtt://{HOST}:{network.broker_port}", "port": port, "key": "operator.key"}
    flags["grace"] = _GRACE_TICKS * tick_s
    programs = {"monitor": start("monitor", "monitor", *(f"--{name}={value}" for name, value in flags.items()))}
    while "receiving reports" not in (folder / "monitor.log").read_text():
        _check(programs, folder)
        time.sleep(0.1)
    for gateway in dict.fromkeys(machine.gateway for machine in machines):
        broker_port = network.link_port if gateway == REMOTE_GATEWAY else network.broker_port
        _write_config(folder, gateway, broker_port, [each for each in machines if each.gateway == gateway])
        programs[gateway] = start(gateway, "run", f"{gateway}.yaml")
    return programs, f"http://{HOST}:{port}/"


def _train(folder: Path) -> None:
    print(f"1. Simulating {len(_TRAINING_SEEDS)} bearings from new to failure. All data here is simulated.")
    (folder / "fleet").mkdir(parents=True)
    for seed in _TRAINING_SEEDS:
        save_npz(folder / "fleet" / f"bearing-{seed}.npz", list(simulate_bearing(seed).snapshots(TICK_S)))
    print("\n2. Training a model on them: wearline train fleet -o bearing.wlm", flush=True)
    command = [*WEARLINE, "train", "fleet", "-o", "bearing.wlm"]
    training = subprocess.run(command, cwd=folder, check=False, capture_output=True, text=True)
    if training.returncode:
        raise InputError(f"the demo stopped because training failed: {training.stderr}")
    print(f"   {training.stdout.splitlines()[-1]}", flush=True)


def _write_config(folder: Path, gateway: str, port: int, machines: list[SimulatedMachine]) -> None:
    entries = []
    for machine in machines:
        (folder / machine.name).mkdir()
        source = {"type": "folder", "path": machine.name, "interval": TICK_S, "settle": 0.1, "snapshot_length": "1s"}
        model = {"model": "bearing.wlm"} if machine.has_model else {}
        entries.append(
            {
                "name": machine.name,
                **model,
                "iso_class": "none",
                "learning_time": "4d",
                "bearing": asdict(BEARING),
                "source": source,
            }
        )
    config = {
        "site": "simulated",
        "gateway": gateway,
        "state_dir": f"state-{gateway}",
        "operator_key": "operator.pub",
        "mqtt": {"url": f"mqtt://{HOST}:{port}", "protocol": "3.1.1", "max_backoff": "1s"},
        "machines": entries,
    }
    (folder / f"{gateway}.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
