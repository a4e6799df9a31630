import argparse
import json
import logging
import re
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from agent.config.locating import add_config_argument, find_config
from agent.config.schema import Config
from agent.evidence.files import EvidenceFolder, machine_key
from agent.storage.database import reading
from agent.storage.lineage import NOTE, Lineage
from agent.storage.notes import read_note
from agent.storage.outbox import queued_from
from agent.storage.packing import Corrupt
from wearline.dates import moments_meant
from wearline.durable import replacing
from wearline.errors import InputError
from wearline.mqtt import report_file
from wearline.mqtt.evidence_messages import EvidencePart, digest_of_evidence
from wearline.mqtt.payloads import time_label
from wearline.mqtt.report_file import Line
from wearline.mqtt.topics import MessageKind, Topics

_PAGE = 500  # reports in one reading, which must be short beside a running agent
_PART_BYTES = 65536


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument(
        "-o", "--output", metavar="PATH", type=Path, default=Path(), help="a folder, such as a USB stick's, or a file"
    )
    parser.add_argument("--since", metavar="DATE", help="leave out reports before this date, such as 2026-03-04")


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    since = time_label(moments_meant(args.since)[0]) if args.since else ""
    with reading(config.state_dir) as db:
        lineage = read_note(db, NOTE, Lineage)
    topics = lineage.name if lineage and lineage.name else config.topics  # a new name counts once the agent has run
    path = args.output / _file_name(topics, lineage) if args.output.is_dir() else args.output
    if path == args.output and not path.suffix:
        raise InputError(
            f"there is no folder {path}; mount the stick, or name a file such as reports{report_file.SUFFIX}"
        )
    counts: Counter[str] = Counter()
    with replacing(path) as file:
        report_file.write_lines(file, _lines(config, topics, lineage, since, counts))
        if not counts:
            raise InputError(f"no report is stored{f' since {args.since}' if since else ''}; see `wearline status`")
    print(
        f"Wrote {path}: {counts.total():,} reports of {len(counts)} machine(s). On the monitor, run `wearline import`."
    )


def _file_name(topics: Topics, lineage: Lineage | None) -> str:
    """The instance keeps two gateways of one name from writing over each other."""
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
    parts = [topics.site, topics.gateway, stamp, *([lineage.instance] if lineage else [])]
    return re.sub(r"[^\w-]", "_", "-".join(parts)) + report_file.SUFFIX


def _lines(config: Config, topics: Topics, lineage: Lineage | None, since: str, counts: Counter[str]) -> Iterator[Line]:
    if lineage:
        yield Line(topics.of_gateway(MessageKind.IDENTITY), lineage.identity(None).payload())
    with reading(config.state_dir) as db:
        (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM reports").fetchone()
    query = "SELECT id, machine, dropped, payload FROM reports WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
    after_id = 0
    while after_id < last_id:
        with reading(config.state_dir) as db:
            page = db.execute(query, (after_id, last_id, _PAGE)).fetchall()
        after_id = page[-1][0] if page else last_id
        for row in page:
            try:
                queued = queued_from(*row)
            except Corrupt:
                logging.warning("%s: left out a report that is damaged; check the card", row[1])
                continue
            if queued.payload["time"] >= since:
                counts[queued.machine] += 1
                yield Line(topics.of_machine(queued.machine, MessageKind.REPORT), queued.payload)
    yield from _evidence(config, topics, list(counts))


def _evidence(config: Config, topics: Topics, machines: list[str]) -> Iterator[Line]:
    folder = EvidenceFolder(config.state_dir)
    names = {machine_key(name): name for name in machines}
    for entry in (each for each in folder.entries() if each.machine_key in names):
        try:
            content = folder.read(entry)
        except (OSError, ValueError):
            continue  # it has just made way, or the agent will find it damaged
        topic = topics.of_machine(names[entry.machine_key], MessageKind.EVIDENCE)
        digest = digest_of_evidence(content)
        for offset in range(0, len(content), _PART_BYTES):
            part = EvidencePart(digest, len(content), offset, content[offset : offset + _PART_BYTES])
            yield Line(topic, json.loads(part.encoded("json")))
