"""The real process against a real Mosquitto."""

import signal

import pytest

from tests.rigs.commands import csv_rows, refusal, replay_machine, running, wait_until, wearline, write_config
from tests.rigs.data import public_data

FIGURES = ("rul_mean", "rul_median", "rul_low", "rul_high")


def assert_as_predicted(reports, model, recording):
    rows = csv_rows(wearline("predict", model, recording))
    assert [report["seq"] for report in reports] == list(range(1, len(rows) + 1))
    assert len({report["epoch"] for report in reports}) == 1
    assert [[report[name] for name in (*FIGURES, "status")] for report in reports] == [
        [*(float(row[name]) for name in FIGURES), row["status"]] for row in rows
    ]


def snapshots_in(recording):
    return len(csv_rows(wearline("features", recording)))


@pytest.mark.extended
def test_a_real_bearing_left_out_of_training_reports_what_predict_says(tmp_path, mosquitto):
    bearings, fleet, model = public_data("pronostia"), tmp_path / "fleet", tmp_path / "bearing.wlm"
    fleet.mkdir()
    for path in bearings.iterdir():
        if path.stem != "Bearing3_1":
            (fleet / path.name).symlink_to(path)
    assert "from 11 failed" in wearline("train", fleet, "-o", model, "--folds", 0)
    source = {"type": "replay", "path": str(bearings / "Bearing3_1.npz"), "speed": "max"}
    seen = mosquitto.start().subscribe()
    wearline("run", write_config(tmp_path, mosquitto.url, [{"name": "b", "model": "bearing.wlm", "source": source}]))
    reports = seen.wait_for("wearline/plant/gw/b/report", snapshots_in(source["path"]))
    assert_as_predicted(reports, model, source["path"])


def test_several_machines_report_and_leave_their_state_retained(tmp_path, mosquitto, simulated):
    seen, count = mosquitto.start().subscribe(), snapshots_in(simulated / "new.npz")
    config = write_config(tmp_path, mosquitto.url, [replay_machine(simulated, name) for name in ("pump", "fan 2")])
    wearline("run", config)
    late = mosquitto.subscribe()
    for name in ("pump", "fan 2"):
        reports = seen.wait_for(f"/{name}/report", count)
        assert_as_predicted(reports, simulated / "bearing.wlm", simulated / "new.npz")
        assert late.wait_for(f"/{name}/state") == [reports[-1]]
    assert late.wait_for("gw/status")[0]["status"] == "offline"
    wearline("run", config)
    assert len(seen.payloads("/pump/report")) == count


def test_it_works_without_a_broker_and_sends_the_backlog_when_one_appears(tmp_path, mosquitto, simulated):
    # A lasting session, made beforehand, lets the subscriber miss nothing while it reconnects.
    lasting = ("persistence true", f"persistence_location {mosquitto.folder}/")
    seen = mosquitto.start(*lasting).subscribe("wearline/#", "-c", "-i", "watcher")
    mosquitto.stop()
    log = tmp_path / "log"
    with running("run", write_config(tmp_path, mosquitto.url, [replay_machine(simulated)]), log=log) as agent:
        wait_until(lambda: "has ended" in log.read_text())
        assert agent.poll() is None
        mosquitto.start(*lasting)
        assert agent.wait(60) == 0
    reports = seen.wait_for("/report", snapshots_in(simulated / "new.npz"))
    assert_as_predicted(reports, simulated / "bearing.wlm", simulated / "new.npz")


def test_a_killed_agent_leaves_its_will_and_carries_on_where_it_stopped(tmp_path, mosquitto, simulated):
    seen, count = mosquitto.start().subscribe(), snapshots_in(simulated / "new.npz")
    config = write_config(tmp_path, mosquitto.url, [replay_machine(simulated, speed=200_000)])
    with running("run", config, log=tmp_path / "log") as agent:
        seen.wait_for("/report", 5)
        agent.send_signal(signal.SIGKILL)
    assert [status["status"] for status in seen.wait_for("gw/status", 2)] == ["online", "offline"]
    assert len(seen.payloads("/report")) < count
    wearline("run", write_config(tmp_path, mosquitto.url, [replay_machine(simulated)]))
    wait_until(lambda: seen.payloads("/report")[-1]["seq"] == count)
    once = {report["seq"]: report for report in seen.payloads("/report")}
    assert_as_predicted(list(once.values()), simulated / "bearing.wlm", simulated / "new.npz")


def test_a_source_that_does_not_fit_is_refused_at_start(tmp_path, mosquitto, simulated):
    machine = replay_machine(simulated)
    machine["source"]["rate"] = 3200
    message = refusal("run", write_config(tmp_path, mosquitto.url, [machine]))
    assert "'pump' has a sample rate of 3200 Hz" in message
    assert "bearing.wlm has 12800 Hz" in message
