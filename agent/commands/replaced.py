import argparse
import time

from agent.config.locating import add_config_argument, find_config
from agent.runtime import orders
from wearline.dates import moments_meant
from wearline.errors import InputError
from wearline.mqtt.payloads import Payload
from wearline.statuses import Alarm
from wearline.wording import quantity


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machine", metavar="MACHINE", help="the machine's name in the configuration")
    outcome = parser.add_mutually_exclusive_group(required=True)
    outcome.add_argument("--failed", dest="outcome", action="store_const", const="failed", help="the part had failed")
    outcome.add_argument(
        "--suspended",
        dest="outcome",
        action="store_const",
        const="suspended",
        help="the part still worked when it was taken out",
    )
    outcome.add_argument("--undo", action="store_true", help="take the last replacement back")
    parser.add_argument("--mode", metavar="M", help="what failed, such as 'outer race'")
    when = parser.add_mutually_exclusive_group()
    when.add_argument(
        "--at",
        metavar="DATE",
        help="when it was replaced, if not just now: 2026-03-04 or '2026-03-04 14:30', in local time",
    )
    when.add_argument("--age", metavar="AGE", help="instead of --at, the old part's age, such as 4200h")
    add_config_argument(parser, positional=False)


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    reply = orders.carry_out(config, {"machine": config.machine(args.machine).name} | _order(args))
    report = reply["report"]
    age = quantity(report["age"], report["time_unit"])
    if args.undo:
        print(f"{args.machine}: {report['detail']}. It is now at {age}, with the alarm at '{report['alarm']}'.")
    else:
        ended = report["ended"]
        when = f" on {report['ended_time']}" if "ended_time" in report else ""
        old = f"life {ended['life']} {args.outcome} at {quantity(ended['age'], report['time_unit'])}{when}"
        new = f"Life {report['life']} has run for {age}" if report["age"] else f"Life {report['life']} starts at 0"
        print(f"{args.machine}: {old}. {new}.")
        if report["alarm"] != Alarm.OK:
            print(f"What was measured since then puts the alarm at '{report['alarm']}'. If that is too early, --undo.")
    orders.require_stored(reply)


def _order(args: argparse.Namespace) -> Payload:
    if args.undo:
        if args.mode or args.at or args.age:
            raise InputError("--undo takes the last replacement back as it is, so it needs no --mode, --at or --age")
        return {"do": orders.UNDO}
    order = {"do": orders.REPLACE, "outcome": args.outcome, "mode": args.mode}
    if args.at is None and args.age is None:
        return order
    order["do"] = orders.REPLACE_EARLIER
    if args.at is None:
        return order | {"age": args.age}
    earliest_s, latest_s = moments_meant(args.at)
    if earliest_s > time.time():
        raise InputError(f"{args.at} is still to come, by this gateway's clock; record a replacement once it is done")
    return order | {"between": [earliest_s, min(latest_s, time.time())]}
