import argparse

from agent.config.locating import add_config_argument, find_config
from agent.runtime import orders
from wearline.health.state import Rebaseline
from wearline.statuses import Alarm

_MEANINGS = {
    Rebaseline.ACCEPT: "the present vibration is normal too, as after a change of load or product",
    Rebaseline.RESET: "forget the baseline and learn it anew, as after moving the sensor or an overhaul",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("machine", metavar="MACHINE", help="the machine's name in the configuration")
    choice = parser.add_mutually_exclusive_group(required=True)
    for how, meaning in _MEANINGS.items():
        choice.add_argument(f"--{how}", dest="how", action="store_const", const=how, help=meaning)
    add_config_argument(parser, positional=False)


def run(args: argparse.Namespace) -> None:
    config = find_config(args)
    order = {"do": orders.BASELINE, "machine": config.machine(args.machine).name, "how": args.how}
    reply = orders.carry_out(config, order)
    report = reply["report"]
    print(f"{args.machine}: {report['detail']}. Its age and history are kept.")
    if report["alarm"] != Alarm.OK:
        print(f"The alarm stays at '{report['alarm']}', as it does not come from the baseline.")
    orders.require_stored(reply)
