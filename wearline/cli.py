"""The `wearline` command. A subcommand is imported only when it is used, which keeps the gateway light.

Each subcommand's module has `configure(parser)` and `run(args)`.
"""

import argparse
import importlib
import io
import keyword
import logging
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from wearline.errors import InputError, suggest

# OpenBLAS threads spin when idle, and their number changes the last bits of a sum. To be set before numpy loads.
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_INTERRUPTED = 130  # the shell's status for Ctrl-C
_MOST_ARGUMENTS_IN_USAGE = 12
_TIME_NOTE = "T is a length of time, such as 10s, 5min, 2h or 30d."
COMMANDS = {
    "demo": ("model_export", "watch a small simulated plant, with its gateways, a broker and the fleet page"),
    "assess": ("model_export", "judge recorded data as a gateway would; it needs no model"),
    "features": ("model_export", "print a recording's RMS, kurtosis and other features as CSV, a row per snapshot"),
    "train": ("model_export", "learn a model of remaining life from the histories of past parts"),
    "predict": ("model_export", "print remaining life as CSV, a row per observation"),
    "evaluate": ("model_export", "test a method's errors and alarms on parts that it did not learn from"),
    "explain": ("model_export", "print a model's rules in plain words"),
    "lives": ("model_export", "fit Weibull and Kaplan-Meier to past lives: B10, spares and the best replacement age"),
    "run": ("agent", "run the gateway agent, which reads the sensors, judges each machine and reports"),
    "check": ("agent", "test a gateway's configuration, models, sensors, disk, clock and broker"),
    "record": ("agent", "show a sensor's level and rate, and save its snapshots as a recording"),
    "status": ("agent", "show each machine's state, the link to the broker and the reports that wait"),
    "replaced": ("agent", "record that a machine's part was replaced, which starts its next life"),
    "retire": ("agent", "take a machine that is no longer watched out of the fleet, and keep its history"),
    "baseline": ("agent", "accept a machine's present state as normal, or learn its baseline anew"),
    "monitor": ("monitor", "store the reports of many gateways and serve the fleet page"),
    "reports": ("agent", "write the gateway's reports to a file, for a site with no link"),
    "import": ("monitor", "read the files of `wearline reports` into the monitor's database"),
    "user": ("monitor", "add, change or list the people who may sign in to the monitor"),
    "backup": ("monitor", "copy the monitor's database to one file, while it runs"),
    "restore": ("monitor", "fill a new database for the monitor from a file of `wearline backup`"),
    "keygen": ("monitor", "make the operator's key pair, for acting on gateways from afar"),
    "evidence": ("agent", "list or save the vibration kept from when a machine was sound, and from each alarm"),
    "export": ("agent", "write the machines' histories for `train`"),
}
# For each command: what an example does, and its arguments.
_EXAMPLES = {
    "demo": {
        "Run until Ctrl-C": "",
        "Run for a minute, and keep the recordings and the model": "--seconds 60 --keep try",
    },
    "assess": {
        "Judge an export, and draw each machine on a page": "export.csv --report health.html",
        "Add your own limits for watch, plan and act": "export.csv --limit temperature=70,80,90",
        "Name the damaged part of a bearing": "pump.wav --full-scale 50 --rpm 1480 --bpfo 3.585 --bpfi 5.415",
    },
    "features": {
        "Read a WAV file whose full scale is 50 g": "pump.wav --full-scale 50",
        "Read a folder with one file for each minute": "bearing1/ --rate 25600 --interval 1min",
    },
    "train": {
        "Learn from what `wearline export` wrote, for two weeks' warning": "histories -o pump.wlm --planning-time 14d",
        "Learn from readings and a log": "readings.csv --log work-orders.csv --component bearing -o pump.wlm",
    },
    "predict": {"Give the remaining life at each row of a table": "pump.wlm readings.csv"},
    "evaluate": {
        "See what two weeks' warning would have saved": "histories --planning-time 14d --report evaluation.html",
        "Compare two methods": "histories --method index trend",
    },
    "explain": {"Show what a model goes by": "pump.wlm", "List every rule": "pump.wlm --all"},
    "lives": {
        "Fit a list of lives, and draw the probability plot on a page": "lives.csv --report lives.html",
        "Order half a year's spares from a log": "work-orders.csv --component bearing --as-of 2026-09-01 --period 6mo",
        "Find when to replace, if a failure costs ten planned replacements": "histories.zip --failure-cost 10",
    },
    "run": {"Watch the configured machines until Ctrl-C": "-c gateway.yaml"},
    "check": {"Test a configuration before you start the agent": "-c /etc/wearline/gateway.yaml"},
    "record": {
        "Record the sensor of the machine `pump` for ten minutes": "--machine pump --duration 10min -o pump.npz"
    },
    "status": {"Show how the machines are doing": "", "Give the same to a script": "-c gateway.yaml --json"},
    "replaced": {
        "The part failed, and has just been changed": "pump --failed --mode 'outer race'",
        "It was changed on an earlier day, while it still worked": "pump --suspended --at 2026-03-04",
        "Take back a mistake": "pump --undo",
    },
    "retire": {"After taking `pump` out of the configuration and restarting the agent": "pump"},
    "baseline": {
        "The load has changed, and the higher vibration is normal": "pump --accept",
        "The sensor was moved": "pump --reset",
    },
    "monitor": {
        "Serve the fleet page at http://127.0.0.1:8080": "--mqtt mqtt://127.0.0.1:1883 --db plant.db",
        "Thin out reports after 90 days": "--mqtt mqtt://127.0.0.1:1883 --keep-all 90d --thin-to 1h",
        "Show imported reports, with no broker": "--mqtt none --db plant.db",
    },
    "reports": {
        "Write the reports to a USB stick": "-o /media/usb",
        "Write only those from a date on": "-o /media/usb --since 2026-03-04",
    },
    "import": {"Read every report file on a USB stick": "/media/usb --db plant.db"},
    "user": {
        "Add a user; you are asked for the password": "add day-shift --role planner",
        "Change a password": "password day-shift",
        "Change a role": "role day-shift --role viewer",
        "Remove a user": "remove day-shift",
        "List the users of another database": "list --db plant.db",
    },
    "backup": {"Copy plant.db while its monitor runs": "plant-backup.db --db plant.db"},
    "restore": {"Make restored.db from a backup": "plant-backup.db --db restored.db"},
    "keygen": {"Write operator.key for the monitor and operator.pub for the gateways": "-o operator.key"},
    "evidence": {
        "List what is kept for every machine": "",
        "Save one machine's snapshots as recordings": "--machine pump -o snapshots",
    },
    "export": {
        "Write the histories of all configured machines": "-o histories",
        "Write those of two machines of one kind": "--machines pump-1,pump-2 -o pumps",
    },
}
_EXTRA_WITH = {
    "amqtt": "demo",
    "matplotlib": "train",
    "scipy": "train",
    "distributed": "cluster",
    "cryptography": "remote",
    "flask": "monitor",
    "flask_login": "monitor",
    "apprise": "monitor",
    "argon2": "monitor",
    "icalendar": "monitor",
    "limits": "monitor",
    "waitress": "monitor",
    "plotly": "monitor",
    "prometheus_client": "monitor",
    "psycopg": "postgres",
    "openpyxl": "train",
    "pyarrow": "train",
    "serial": "serial",
    "spidev": "adxl345",
    "sounddevice": "audio",
    "pymodbus": "modbus",
    "asyncua": "opcua",
    "pyuff": "formats",
    "nptdms": "formats",
    "h5py": "formats",
}


class _Formatter(argparse.RawDescriptionHelpFormatter):
    def add_usage(
        self, usage: str | None, actions: Iterable[argparse.Action], groups: Iterable[Any], prefix: str | None = None
    ) -> None:
        """Names only the required arguments of a command that has many, to keep its examples on the first screen."""
        actions = list(actions)
        if len(actions) > _MOST_ARGUMENTS_IN_USAGE:
            required = [" ".join([*each.option_strings[:1], str(each.metavar)]) for each in actions if each.required]
            usage = " ".join(["%(prog)s", *required, "[OPTIONS]"])
        super().add_usage(usage, actions, groups, prefix)


class _Parser(argparse.ArgumentParser):
    def format_help(self) -> str:
        text = super().format_help()
        return f"{text}\n{_TIME_NOTE}\n" if "T" in text.split() else text

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"wearline: {message}; see `{self.prog} --help`\n")


def main(arguments: Sequence[str] | None = None) -> int:
    os.environ.update(ONE_BLAS_THREAD)
    logging.basicConfig(level=logging.INFO, format="%(levelname)s: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return status
    except InputError as error:
        message = str(error)
    except ModuleNotFoundError as error:
        if not (message := extra_to_install(error)):
            raise
    except BrokenPipeError:  # as in `wearline predict ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        message = file_trouble(error)
    except KeyboardInterrupt:
        return _INTERRUPTED
    print(f"wearline: {message}", file=sys.stderr)
    return 1


def extra_to_install(error: ModuleNotFoundError) -> str:
    """The remedy in words. Empty if none of our extras brings the module."""
    extra = _EXTRA_WITH.get((error.name or "").partition(".")[0])
    return f"this needs the '{extra}' extra; in Wearline's folder, run: pip install '.[{extra}]'" if extra else ""


def file_trouble(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] == ["--version"]:
        print("wearline", importlib.import_module("importlib.metadata").version("wearline"))
        return 0
    if not arguments or arguments[0] in ("-h", "--help"):
        print("usage: wearline COMMAND ...\n\nRemaining useful life of rotating machines.\n")
        for name, (_, purpose) in COMMANDS.items():
            print(f"  {name:<10}{purpose}")
        print("\n`wearline COMMAND --help` gives a command's examples and options.")
        return 0 if arguments else 2
    name = arguments[0]
    if name not in COMMANDS:
        raise InputError(f"unknown command '{name}'; {suggest(name, COMMANDS)}")
    args = command_parser(name).parse_args(arguments[1:])
    return int(_command_module(name).run(args) or 0)


def command_parser(name: str) -> argparse.ArgumentParser:
    parser = _Parser(
        prog=f"wearline {name}", description=_description(name), formatter_class=_Formatter, allow_abbrev=False
    )
    _command_module(name).configure(parser)
    return parser


def _command_module(name: str) -> Any:
    package, _ = COMMANDS[name]
    module = f"{name}_" if keyword.iskeyword(name) else name
    return importlib.import_module(f"{package}.commands.{module}")


def _description(name: str) -> str:
    _, purpose = COMMANDS[name]
    lines = [f"{purpose[0].upper()}{purpose[1:]}.", "", "examples:"]
    for effect, arguments in _EXAMPLES[name].items():
        lines += [f"  # {effect}", f"  wearline {name} {arguments}".rstrip()]
    return "\n".join(lines)
