import argparse
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from agent.config.locating import add_config_argument, find_config
from agent.config.schema import Config
from agent.evidence.files import Entry, EvidenceFolder, Form, machine_key
from wearline.durable import replace_file
from wearline.errors import InputError
from wearline.mqtt.evidence import Evidence
from wearline.wording import quantity

_SENT_WORDS = {Form.NONE: "not sent", Form.SPECTRA: "spectra sent", Form.SNAPSHOTS: "sent"}


class _Kept(NamedTuple):
    machine: str
    entry: Entry
    sent: Form
    evidence: Evidence


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--machine", metavar="M", help="the machine's name in the configuration (default: all)")
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", type=Path, help="save each snapshot there, as an .npz recording"
    )


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    machines = [config.machine(args.machine)] if args.machine else config.machines
    count = 0
    for kept in _all_kept(config, [machine.name for machine in machines]):
        count += 1
        line = _described(kept)
        if args.output:
            args.output.mkdir(parents=True, exist_ok=True)
            path = args.output / _file_name(kept)
            replace_file(path, kept.evidence.as_recording())
            line += f"  {path}"
        print(line)
    if not count:
        raise InputError(f"no snapshot is kept in {config.state_dir}; {_remedy(config)}")


def _all_kept(config: Config, machines: list[str]) -> Iterator[_Kept]:
    """Safe beside a running agent, as each file is whole or absent."""
    folder = EvidenceFolder(config.state_dir)
    entries = folder.entries()
    for machine in machines:
        for entry in (each for each in entries if each.machine_key == machine_key(machine)):
            try:
                yield _Kept(machine, entry, entries[entry], Evidence.read(folder.read(entry)))
            except FileNotFoundError:
                continue
            except ValueError as error:
                logging.warning("%s: left out %s, which is damaged (%s); check the card", machine, entry.id, error)


def _described(kept: _Kept) -> str:
    known = kept.evidence.circumstances
    age = quantity(known.age, known.time_unit)
    sent = _SENT_WORDS[kept.sent]
    return f"{kept.machine}  life {known.life}  {kept.entry.id.level:<5}  {age:>12}  {known.time}  {sent}"


def _file_name(kept: _Kept) -> str:
    """The number tells apart two machines whose names differ only in what a file's cannot hold."""
    name = re.sub(r"[^\w-]", "_", kept.machine)
    return f"{name}-life{kept.evidence.circumstances.life}-{kept.entry.number}-{kept.entry.id.level}.npz"


def _remedy(config: Config) -> str:
    if not config.storage.evidence_size:
        return "storage.evidence_size is 0, so raise it"
    return "a vibration sensor's first is kept once its baseline is learnt, so see `wearline status`"
