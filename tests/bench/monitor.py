"""Reports a second into one real monitor, and the fleet page's time with a large store. The data is simulated."""

import argparse
import contextlib
import json
import os
import signal
import statistics
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from pathlib import Path

from playwright.sync_api import sync_playwright

from monitor.receiving.parsing import parse
from monitor.store.database import Database
from monitor.store.ingest import ingest
from monitor.store.packing import pack_report
from tests.rigs.broker import Mosquitto
from tests.rigs.commands import replay_machine, running, wait_until, wearline, write_config
from tests.rigs.data import save_simulated
from tests.rigs.postgres import running_postgres
from tests.rigs.programs import free_port, is_listening, program
from wearline.mqtt.broker import Broker
from wearline.mqtt.connection import Connector
from wearline.mqtt.payloads import encode_payload
from wearline.mqtt.report import without_details

MACHINES = 1000  # for the rates
LARGE_FLEET = 10_000  # for the pages
PAGES = ("/", "/?page=50", "/?q=pump77", "/alarms", "/plan", "/machines/1", "/api/v1/machines", "/metrics")


def real_report(folder):
    """From the middle of a life, as an agent with a model sends it."""
    (folder / "fleet").mkdir()
    for seed in range(6):
        save_simulated(folder / "fleet" / f"b{seed}.npz", seed)
    save_simulated(folder / "new.npz", 100)
    wearline("train", folder / "fleet", "-o", folder / "bearing.wlm")
    with contextlib.closing(Mosquitto(folder)) as broker:
        seen = broker.start().subscribe()
        wearline("run", write_config(folder, broker.url, [replay_machine(folder)]))
        reports = seen.wait_for("/report", 10)
    return reports[len(reports) // 2]


def prefix(machine):
    return f"wearline/plant/gw{machine // 4}/pump{machine}"


def cpu_s(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextlib.contextmanager
def monitoring(folder, url, *flags):
    log, port = folder / "monitor.log", free_port()
    log.write_text("")
    with contextlib.closing(Mosquitto(folder)) as broker:
        broker.start("max_queued_messages 200000")  # as in deploy/mosquitto
        with running(
            "monitor", "--mqtt", broker.url, "--db", url, "--port", port, *flags, log=log, stdout=sys.stderr
        ) as process:
            wait_until(lambda: "receiving" in log.read_text())
            yield broker, process, port


def stored(database):
    time.sleep(0.05)
    with database.transaction() as db:
        return sum(value for (value,) in db.run("SELECT value FROM counters WHERE name = 'stored'"))


def throughput(folder, url, report, wire_format, leaves, count, protocol):
    """The monitor is paused while the broker's queue fills, so that the sender takes no processor from it."""
    with (
        monitoring(folder, url, "--protocol", protocol) as (broker, monitor, _),
        contextlib.closing(Database(url)) as database,
    ):
        with contextlib.closing(Connector(Broker(url=broker.url), "bench").connect()) as sender:

            def send(numbers):
                for n in numbers:
                    content, waiting = encode_payload(report | {"seq": n // MACHINES + 1}, wire_format), len(leaves)
                    for leaf in leaves:
                        sender.publish(f"{prefix(n % MACHINES)}/{leaf}", content, retain=leaf == "state")
                    while waiting:
                        waiting -= len(sender.poll(1.0))

            send(range(MACHINES))
            wait_until(lambda: stored(database) == MACHINES)
            monitor.send_signal(signal.SIGSTOP)
            send(range(MACHINES, MACHINES + count))
        started, used = time.monotonic(), cpu_s(monitor)
        monitor.send_signal(signal.SIGCONT)
        wait_until(lambda: stored(database) == MACHINES + count, 600)
        return count / (time.monotonic() - started), count / (cpu_s(monitor) - used)


def fill(url, report, each):
    """Each machine's newest report takes the usual way in; the earlier ones are copied from it."""
    newest = report | {"seq": each, "dropped": [1, each - 1]}
    contents = [json.dumps(newest | {"alarm": alarm}).encode() for alarm in ("plan", *["ok"] * 19)]
    with contextlib.closing(Database(url)) as database, database.transaction(write=True) as db:
        ingest(
            db,
            [parse(f"{prefix(n)}/report", contents[n % len(contents)], False) for n in range(LARGE_FLEET)],
            time.time(),
            Counter(),
        )
        db.run(
            "WITH RECURSIVE back (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM back WHERE n + 1 < ?) "
            "INSERT INTO reports SELECT stream_id, n, life, age * n / seq, observed_at - 60 * (seq - n), rul_median, "
            "rul_low, rul_high, alarm, status, 0, ? FROM reports, back",
            (each, pack_report(without_details(report))),
        )
        db.run("UPDATE streams SET gone = 0")
        return db.run("SELECT count(*) FROM reports")[0][0]


def page_times(folder, url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with monitoring(folder, url) as (_, monitor, port):
        wait_until(lambda: is_listening(port))
        for path in PAGES:
            times, used = [], cpu_s(monitor)
            for _ in range(5):
                started = time.monotonic()
                with opener.open(f"http://127.0.0.1:{port}{path}") as answer:
                    size = len(answer.read())
                times.append(time.monotonic() - started)
            yield path, size, statistics.median(times), max(times), (cpu_s(monitor) - used) / len(times)


def drawing_time(folder, url):
    """From asking to the first frame that has the rows, as a median of five."""
    with monitoring(folder, url) as (_, _, port), sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        times = []
        for _ in range(5):
            page.goto(f"http://127.0.0.1:{port}/")
            assert page.locator("tbody tr").count() == 100
            times.append(page.evaluate("new Promise((done) => requestAnimationFrame(() => done(performance.now())))"))
        return statistics.median(times) / 1000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="in place of SQLite")
    parser.add_argument("--reports", type=int, default=10_000, help="for each rate; 0 leaves the rates out")
    parser.add_argument("--history", type=int, default=100, help="reports of each machine; 0 leaves the page out")
    parser.add_argument("--protocol", default="3.1.1", help="the monitor's MQTT version")
    args = parser.parse_args()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        postgres = stack.enter_context(running_postgres()) if args.postgres else None

        def new_store():
            return postgres.new_database() if postgres else str(folder / f"{time.monotonic_ns()}.db")

        report = real_report(folder)
        for wire_format, sent in (("json", report), ("msgpack", without_details(report))) if args.reports else ():
            for leaves in (("report",), ("state", "report")):
                rate, cpu_rate = throughput(folder, new_store(), sent, wire_format, leaves, args.reports, args.protocol)
                what = f"{wire_format}, {len(encode_payload(sent, wire_format))} bytes, {' and '.join(leaves)}"
                print(f"{what}: {rate:,.0f} reports a second, {cpu_rate:,.0f} a second of CPU", flush=True)
        if args.history:
            url = new_store()
            print(f"{LARGE_FLEET:,} machines and {fill(url, report, args.history):,} reports", flush=True)
            for path, size, median, worst, cpu in page_times(folder, url):
                print(f"{path}, {size / 1000:,.0f} kB: median {median:.3f} s, worst {worst:.3f} s, CPU {cpu:.3f} s")
            print(f"Chromium shows the fleet page after {drawing_time(folder, url):.2f} s")


if __name__ == "__main__":
    main()
