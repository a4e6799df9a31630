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
from collections.abc import Sequence
from typing import NoReturn

from wearline.errors import InputError, suggest

# OpenBLAS threads spin when idle, and their number changes the last bits of a sum. To be set before numpy loads.
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
_INTERRUPTED = 130  # the shell's status for Ctrl-C
_COMMANDS = {
    "demo": ("model_export", "watch a small simulated plant, with its gateways, a broker and the fleet page"),
    "assess": ("model_export", "judge recorded data as a gateway would; it needs no model"),
    "features": ("model_export", "print a recording's features as CSV, a row per snapshot"),
    "train": ("model_export", "learn a model from units' histories"),
    "predict": ("model_export", "print remaining life as CSV, a row per observation"),
    "evaluate": ("model_export", "measure errors and alarms on units left out of training"),
    "explain": ("model_export", "print a model's rules in plain words"),
    "run": ("agent", "run the gateway agent"),
    "check": ("agent", "test a gateway's configuration, models, sensors, disk, clock and broker"),
    "record": ("agent", "show a sensor's level and rate, and save its snapshots as a recording"),
    "status": ("agent", "show each machine, the link and the backlog"),
    "replaced": ("agent", "close a machine's life and start the next"),
    "retire": ("agent", "take a machine that is no longer watched out of the fleet, and keep its history"),
    "baseline": ("agent", "accept a machine's present state as normal, or learn its baseline anew"),
    "monitor": ("monitor", "store the reports of many gateways and serve the fleet page"),
    "reports": ("agent", "write the gateway's reports to a file, for a site with no link"),
    "import": ("monitor", "read such files into the monitor's database"),
    "user": ("monitor", "add, change or list the people who may sign in to the monitor"),
    "backup": ("monitor", "copy the monitor's database to one file, while it runs"),
    "restore": ("monitor", "fill a new database from such a file"),
    "keygen": ("monitor", "make the operator's key pair, for acting on gateways from afar"),
    "evidence": ("agent", "list the snapshots kept of the sound stage and of each alarm, and save them"),
    "export": ("agent", "write the machines' histories for `train`"),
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


class _Parser(argparse.ArgumentParser):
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
        for name, (_, purpose) in _COMMANDS.items():
            print(f"  {name:<10}{purpose}")
        print("\n`wearline COMMAND --help` lists a command's options.")
        return 0 if arguments else 2
    name = arguments[0]
    if name not in _COMMANDS:
        raise InputError(f"unknown command '{name}'; {suggest(name, _COMMANDS)}")
    package, purpose = _COMMANDS[name]
    module = f"{name}_" if keyword.iskeyword(name) else name
    command = importlib.import_module(f"{package}.commands.{module}")
    parser = _Parser(prog=f"wearline {name}", description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False)
    command.configure(parser)
    return int(command.run(parser.parse_args(arguments[1:])) or 0)
