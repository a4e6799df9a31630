import argparse
import json

from agent.config.locating import add_config_argument, find_config
from agent.config.schema import Config
from agent.runtime import control
from agent.storage.database import reading
from agent.storage.outbox import Outbox
from agent.storage.rescue import read_notice
from wearline.mqtt.payloads import Payload
from wearline.mqtt.report import Report
from wearline.mqtt.report_reading import trusted_report
from wearline.statuses import End, Status, Trend
from wearline.wording import number, quantity

_TITLES = [
    *("Machine", "Life", "Age", "Life left (90%)", "Replace within"),
    *("Stage", "Alarm", "Status", "Zone", "Waiting", "Last report"),
]


def configure(parser: argparse.ArgumentParser) -> None:
    add_config_argument(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, for a script")


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    summary = control.ask(config.state_dir, {"do": "status"}) or _without_agent(config)
    if args.json:
        print(json.dumps(summary))
        return
    print(f"Agent:    {'running' if summary['link'] else 'not running'}")
    if config.mqtt:
        print(f"Link:     {config.mqtt.url}, {summary['link'] or 'down'}")
    else:
        print("Link:     none; `wearline reports -o FOLDER` writes the reports to a file")
    if config.local_mqtt:
        print(f"Local:    {config.local_mqtt.url}, {summary.get('local_link') or 'down'}")
    if shared := summary.get("shared_name"):
        print(f"Name:     {shared}")
    losses = f"{summary.get('thinned', 0):,} thinned and {summary.get('set_aside', 0):,} set aside so far"
    print(f"Backlog:  {sum(summary['backlog'].values()):,} reports {'waiting' if config.mqtt else 'kept'}; {losses}")
    if summary["disk"]:
        print(f"Disk:     takes no writes ({summary['disk']}); free some space")
    if summary.get("rescued"):
        print(f"State:    {summary['rescued']}; what follows may be out of date")

    newest = {name: trusted_report(payload) for name, payload in summary["newest"].items()}
    names = [machine.name for machine in config.machines]
    print()
    _print_table([_TITLES, *(_row(name, newest.get(name), summary["backlog"].get(name, 0)) for name in names)])
    for name, report in newest.items():
        if name not in names:
            if report.status is not Status.RETIRED:
                print(f"{name}: it is stored, but not in the configuration; see `wearline check`")
        elif text := report.detail or report.why:
            print(f"{name}: {text}")


def _print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print("  ".join(cells).rstrip())


def _without_agent(config: Config) -> Payload:
    with reading(config.state_dir) as db:
        outbox = Outbox(db, config.storage.outbox_size)
        newest = {machine: outbox.newest(machine) for machine in outbox.last_ids}
        counters = dict(db.execute("SELECT * FROM counters"))
        summary = {"link": None, "disk": None, "newest": newest, "backlog": dict(outbox.backlog)} | counters
    if notice := read_notice(config.state_dir):
        summary["rescued"] = notice
    return summary


def _row(name: str, report: Report | None, waiting: int) -> list[str]:
    if report is None:
        blanks = ["-"] * (len(_TITLES) - 2)
        return [name, *blanks, "none yet"]
    return [
        name,
        str(report.life),
        quantity(report.age, report.time_unit),
        _life_left(report),
        "-" if report.replace_within is None else quantity(report.replace_within, report.time_unit),
        report.stage or "-",
        report.alarm,
        report.status,
        report.zone or "-",
        f"{waiting:,}",
        f"{report.time} (clock unsynchronised)" if report.clock else report.time,
    ]


def _life_left(report: Report) -> str:
    if report.trend is Trend.PAST_END:
        return "past its end level"
    if report.trend is Trend.STALLED:
        return "holding steady"
    if report.rul_median is None or report.rul_low is None or report.rul_high is None:
        return "-"
    end = " to end level" if report.counts_to is End.LEVEL else ""
    interval = f"{number(report.rul_low)} to {number(report.rul_high)}"
    return f"{quantity(report.rul_median, report.time_unit)} ({interval}){end}"
