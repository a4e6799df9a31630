import contextlib
import io
import zipfile

import pytest

from model_export.api.analysing_lives import run_analysis
from model_export.histories.loading import load_fleet
from monitor.exporting import export_zip
from monitor.store.database import Database
from tests.rigs import postgres as rig
from tests.rigs.commands import csv_rows, replay_machine, wait_until, wearline, write_config
from tests.rigs.monitor import NOW, deliver, report
from wearline.errors import InputError

postgres, store = rig.postgres, rig.store


def row(seq, age, **fields):
    return report(seq, age=age, **{"features": {"x": age}} | fields)


def replaced(seq, life, age, **fields):
    ended = {"life": life, "age": age, "outcome": "failed", "mode": "=cage"}
    return report(seq, life=life + 1, age=0.0, status="replaced", ended=ended, **fields)


def table(store, name):
    with zipfile.ZipFile(io.BytesIO(export_zip(store, [1]))) as archive:
        return [list(each.values()) for each in csv_rows(archive.read(name).decode())]


def test_a_life_carries_on_across_epochs_unless_its_age_was_lost(store):
    rescued, lost = {"epoch": "e2", "at": NOW - 200}, {"epoch": "e3", "at": NOW - 100}
    deliver(store, row(1, 3.0, **rescued), replaced(2, 1, 4.0, **rescued), row(3, 7.0, life=2, **rescued))
    first = [row(1, 1.0), row(2, 1.0), row(3, 1.5, status="clipped"), report(4, age=1.7), row(5, 2.0)]
    deliver(store, *(each | {"time": report(1, NOW - 300)["time"]} for each in first))
    deliver(store, row(1, 0.5, **lost), replaced(2, 1, 1.0, **lost), row(3, 9.0, life=2, **lost))
    unit = "plant/gw/pump #"
    assert table(store, "units.csv") == [
        [unit + "1", "failed", "'=cage", "4"],
        [unit + "2", "suspended", "", "7"],
        [unit + "4", "suspended", "", "9"],
    ]
    assert [name[-1] + ":" + age for name, age, _ in table(store, "histories.csv")] == [
        "1:1",
        "1:2",
        "1:3",
        "2:7",
        "4:9",
    ]


def test_lives_reads_the_zip_as_it_is(store, tmp_path):
    deliver(store, row(1, 3.0), replaced(2, 1, 4.0), row(3, 7.0, life=2))
    (tmp_path / "histories.zip").write_bytes(export_zip(store, [1]))
    found = run_analysis(tmp_path / "histories.zip", {})
    assert (found.failed, found.removed, found.running, found.oldest_age, found.time_unit) == (1, 0, 1, 7, "hours")


def test_a_mixed_fleet_gets_a_folder_for_each_kind_that_train_takes(store, tmp_path):
    kinds = [{"time_unit": "cycles"}, {}, {}, {"features": {"y": 1.0}}, {"status": "flat"}]
    for number, fields in enumerate(kinds):
        deliver(store, row(1, 1.0, **fields), row(2, 2.0, **fields), topic=f"wearline/plant/gw/m{number}/report")
    zipfile.ZipFile(io.BytesIO(export_zip(store, [1, 2, 3, 4, 5]))).extractall(tmp_path / "out")
    fleets = [load_fleet(tmp_path / "out" / f"kind-{number}") for number in (1, 2, 3)]
    found = [(len(fleet.histories), fleet.time_unit, fleet.readings[0].name) for fleet in fleets]
    assert found == [(2, "hours", "x"), (1, "cycles", "x"), (1, "hours", "y")]
    assert "kind-2/ differs from kind-1 in their unit of time" in (tmp_path / "out" / "README.txt").read_text()
    for chosen, why in (([5], "no sound"), ([2**70], "no machine")):
        with pytest.raises(InputError, match=why):
            export_zip(store, chosen)


@pytest.mark.extended
def test_train_takes_the_export_of_a_real_agents_reports(tmp_path, mosquitto, simulated):
    seen, names = mosquitto.start().subscribe("wearline/+/+/+/report"), [f"b{n}" for n in range(6)]
    machines = [replay_machine(simulated, name) for name in names]
    for machine in machines:
        machine["source"]["path"] = str(simulated / "fleet" / f"{machine['name']}.npz")
    wearline("run", write_config(tmp_path, mosquitto.url, machines))
    lengths = [len(csv_rows(wearline("features", machine["source"]["path"]))) for machine in machines[:1]]
    wait_until(lambda: len(seen.payloads("/b0/report")) == lengths[0])
    with contextlib.closing(Database(str(tmp_path / "m.db"))) as database:
        for name in names:
            reports = seen.payloads(f"/{name}/report")
            end = replaced(reports[-1]["seq"] + 1, 1, reports[-1]["age"], epoch=reports[-1]["epoch"])
            deliver(database, *reports, end, topic=f"wearline/plant/gw/{name}/report")
        zipfile.ZipFile(io.BytesIO(export_zip(database, [1, 2, 3, 4, 5, 6]))).extractall(tmp_path / "fleet")
    assert [unit["outcome"] for unit in csv_rows((tmp_path / "fleet/units.csv").read_text())] == ["failed"] * 6
    wearline("train", tmp_path / "fleet", "-o", tmp_path / "again.wlm", "--folds", 0)
    # Only a model that got the recipe can read a recording.
    predicted = csv_rows(wearline("predict", tmp_path / "again.wlm", simulated / "new.npz"))
    figures = [float(each["rul_median"]) for each in predicted if each["rul_median"]]
    assert figures[-1] < figures[0] / 2
