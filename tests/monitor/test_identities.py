"""Reused numbers, twins, renames and retirement in the store, on both databases. The reports are made up."""

import contextlib
import io
import json
import threading
import time
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.chores import ChoreOptions, thin
from monitor.exporting import export_zip
from monitor.receiving.parsing import Rejected, parse
from monitor.store import views
from monitor.store.database import Database
from monitor.store.gaps import Gaps
from monitor.store.packing import unpack_report
from monitor.store.requests import due_resends
from monitor.web.app import create_app
from monitor.web.fleet import FleetView
from tests.rigs import postgres as rig
from tests.rigs.commands import csv_rows
from tests.rigs.monitor import NOW, deliver, report
from tests.rigs.postgres import rows
from wearline.mqtt.identity import Trouble

postgres, store = rig.postgres, rig.store
START = 1_700_000_000.0
A, B = "aaaa-00000001", "bbbb-00000002"


def send(database, *payloads, to="gw/pump/report", **options):
    return deliver(database, *payloads, topic=f"wearline/plant/{to}", **options)


def live(database, payload, to="gw/pump", **options):
    """As a connected gateway does."""
    send(database, payload, to=f"{to}/report", **options)
    return send(database, payload, to=f"{to}/state", **options)


def run(first, last, at=START, **fields):
    return [report(seq, at + seq, **{"age": float(seq)} | fields) for seq in range(first, last + 1)]


def fleet(database):
    with database.transaction() as db:
        return {f"{each.gateway}/{each.machine}": each for each in views.machines(db)}


def count(database):
    return rows(database, "SELECT count(*) FROM reports")[0][0]


def identity(machine, epochs, inherited=(), formerly=(), instance="i", connected_at=NOW):
    former_names = [
        dict(zip(("site", "gateway", "machine"), ("plant", *name.split("/")), strict=True)) for name in formerly
    ]
    past = {"machine": machine, "epochs": epochs, "inherited": inherited, "former_names": former_names}
    return {"v": 1, "instance": instance, "connected_at": connected_at, "machines": [past | {"renames": len(formerly)}]}


@pytest.mark.parametrize(
    "change", [{"alarm": "act"}, {"age": 5.5}, {"rul_median": 48.1}, {"time": "2027-01-01"}, {"features": {"rms": 2.0}}]
)
def test_a_repeat_that_differs_in_any_field_is_kept_once(store, change):
    first = report(1, features={"rms": 1.0})
    send(store, first)
    notices = send(store, first | change, first, first | change).notices
    assert count(store) == 2
    assert [(notice.trouble, notice.epoch) for _, notice in notices] == [(Trouble.NUMBERS_REUSED, "e1")]


def test_the_way_that_a_report_took_makes_no_difference(store):
    whole = report(3, features={"rms": 0.123456}, patterns=[5, 1], rul_median=48.1234)
    shortened = report(3, patterns=[1, 5], rul_median=48.12340164184570, set_aside=True, dropped=[1, 2])
    assert not send(store, whole, shortened).notices
    assert (count(store), fleet(store)["gw/pump"].missing) == (1, 0)


@pytest.mark.parametrize("state_comes_first", [None, 15, 30])
def test_a_restored_gateway_that_never_notices_is_shown_as_it_is(store, state_comes_first):
    for payload in run(1, 20):
        live(store, payload)
    restored = run(11, 30, START + 1000, alarm="act")
    if state_comes_first:
        send(store, restored[state_comes_first - 11], to="gw/pump/state")
    send(store, *restored)
    ended = {"life": 1, "age": 30.0, "outcome": "failed", "mode": None}
    for payload in [*run(31, 34, START + 1000, alarm="act"), report(35, NOW, life=2, status="replaced", ended=ended)]:
        live(store, payload)
    (machine,) = fleet(store).values()
    assert (machine.report.life, machine.missing, machine.gone, count(store)) == (2, 0, 0, 45)
    assert rows(store, "SELECT outcome FROM lives") == [("failed",)]


def test_a_gap_in_a_second_use_is_asked_for_under_the_gateways_own_epoch(store):
    send(store, *run(1, 5))
    restored = run(2, 4, START + 1000)
    send(store, restored[0], restored[2])
    with store.transaction(write=True) as db:
        (ask,) = due_resends(db, NOW + 60)
    assert json.loads(ask.content).items() >= {"epoch": "e1", "ranges": [[3, 3]]}.items()
    send(store, restored[1], to="gw/pump/resent")
    assert (fleet(store)["gw/pump"].missing, count(store)) == (0, 8)


def test_reused_numbers_show_even_where_the_first_use_was_thinned(store):
    old = run(1, 50, NOW - 100 * 86400)
    send(store, *old)
    thin(store, ChoreOptions(), NOW, threading.Event())
    kept = count(store)
    assert kept < 10
    send(store, *old, *run(20, 24))
    assert count(store) == kept + 5


def test_a_report_that_was_given_up_is_stored_if_it_comes_after_all(store):
    send(store, *run(1, 1), *run(4, 4))
    send(store, {"epoch": "e1", "ranges": [[2, 3]]}, to="gw/pump/gone")
    send(store, *run(2, 2))
    assert (count(store), fleet(store)["gw/pump"].gone) == (3, 1)


@given(st.lists(st.tuples(st.integers(1, 12), st.integers(0, 2), st.sampled_from(["report", "state", "resent"]))))
def test_whatever_comes_under_one_epoch_each_distinct_report_is_stored_once(arrivals):
    sent = set()
    with contextlib.closing(Database(":memory:")) as database:
        for seq, use, kind in arrivals:
            send(database, report(seq, START + 20 * use + seq, age=float(use)), to=f"gw/pump/{kind}")
            sent.add((seq, use))
        stored = [unpack_report(blob) for (blob,) in rows(database, "SELECT payload FROM reports")]
    assert sorted((each.seq, each.age) for each in stored) == sorted(sent)


@given(st.sets(st.integers(1, 20)), st.sets(st.integers(1, 20)))
def test_joined_gaps_lack_just_what_both_did(ours, theirs):
    joined, other = Gaps(), Gaps()
    for gaps, arrived in ((joined, ours), (other, theirs)):
        for seq in arrived:
            gaps.heard_of(seq)
            gaps.settle(seq, seq)
    joined.join(other)
    assert {seq for seq in range(1, 25) if not joined.lacks(seq)} == ours | theirs


@pytest.mark.parametrize("epochs", [(A, B), ("e1", "e2"), ("e1", "e1")], ids=["new", "0.1", "0.1 with its state"])
def test_twins_get_a_row_each(store, epochs):
    notices = set()
    for seq in range(1, 11):
        live(store, report(seq, START + 10 * seq, epoch=epochs[0]))
        notices |= live(store, report(seq, START + 10 * seq + 5, epoch=epochs[1], alarm="act")).notices
    shown = {name: (each.report.alarm, each.report.seq, each.name_shared) for name, each in fleet(store).items()}
    assert shown == {"gw/pump": ("ok", 10, True), "gw/pump#2": ("act", 10, True)}
    assert count(store) == 20


def test_while_a_name_is_shared_neither_twin_speaks_for_the_other(store):
    for seq in (1, 2, 4):
        live(store, report(seq, START + 10 * seq, epoch=A))
        live(store, report(seq, START + 10 * seq + 5, epoch=B))
    send(store, {"epoch": A, "ranges": [[3, 3]]}, to="gw/pump/gone")
    assert [each.missing for each in fleet(store).values()] == [1, 1]
    with store.transaction(write=True) as db:
        assert {json.loads(ask.content)["machine"] for ask in due_resends(db, NOW + 60)} == {"pump"}
    live(store, report(1, START + 99, epoch="bbbb-00000003", life=2))
    assert fleet(store)["gw/pump#2"].report.life == 2

    page = create_app(FleetView(store, lambda: None, True)).test_client()
    assert "share this name" in page.post("/api/v1/machines/1/snapshot", json={}).json["error"]
    assert 'wearline_gateway_name_shared{gateway="gw",site="plant"} 1' in page.get("/metrics").text
    page.post("/api/v1/machines/1/retire", json={})
    assert [
        (each["id"], each["machine"], each["name_shared"]) for each in page.get("/api/v1/machines").json["machines"]
    ] == [(2, "pump", False)]
    assert page.post("/api/v1/machines/2/snapshot", json={}).status_code == 202


def test_when_the_original_is_renamed_its_twin_gets_the_name(store):
    for seq in (1, 2, 3):
        live(store, report(seq, START + 10 * seq, epoch=A))
        live(store, report(seq, START + 10 * seq + 5, epoch=B))
    send(store, identity("pump", [A], formerly=["gw/pump"]), to="hall/identity")
    assert {name: (each.epoch, each.name_shared) for name, each in fleet(store).items()} == {
        "hall/pump": (A, False),
        "gw/pump": (B, False),
    }


def test_a_spare_that_stands_in_and_a_state_that_comes_late_are_no_twins(store):
    live(store, report(1, START, epoch=A))
    live(store, report(1, START + 20, epoch=B))
    for seq in (2, 3):  # these waited for another monitor
        live(store, report(seq, START + seq, epoch=A))
        live(store, report(seq, START + 20 + seq, epoch=B))
    for seq in (4, 5):
        live(store, report(seq, START + 100 + seq, epoch=A))
    for connection, instance in enumerate("aabba"):
        send(
            store,
            identity("pump", [A], instance=instance, connected_at=NOW + connection),
            to="gw/identity",
            now=time.time(),
        )
    assert [(name, each.name_shared) for name, each in fleet(store).items()] == [("gw/pump", False)]
    last_turn = identity("pump", [B], instance="b", connected_at=NOW + 9)
    assert send(store, last_turn, to="gw/identity", now=time.time()).notices
    assert fleet(store)["gw/pump"].name_shared


@pytest.mark.parametrize("word_comes", ["first", "late"])
def test_a_renamed_gateways_reports_are_stored_once_in_its_old_row(store, word_comes):
    send(store, *run(1, 10))
    steps = [
        lambda: send(store, identity("pump", ["e1"], formerly=["gw/pump"]), to="hall/identity"),
        lambda: send(store, *run(8, 15), to="hall/pump/report"),
    ]
    for step in steps if word_comes == "first" else reversed(steps):
        step()
    send(store, *run(10, 10), to="gw/pump/state", retained=True)
    ((name, machine),) = fleet(store).items()
    assert (name, machine.id, machine.report.seq, machine.missing, count(store)) == ("hall/pump", 1, 15, 0, 15)

    live(store, report(1, epoch="new"))  # another gateway takes the name that is free
    assert fleet(store).keys() == {"gw/pump", "hall/pump"}


def test_a_card_that_was_copied_for_a_hundred_gateways_has_its_backlog_stored_once(store):
    backlog = run(1, 3)
    send(store, *backlog)
    for copy in range(100):
        send(store, identity("pump", [f"own{copy}"], ["e1"], formerly=["gw/pump"]), to=f"copy{copy}/identity")
        send(store, *backlog, to=f"copy{copy}/pump/report")
    assert count(store) == len(backlog)


def test_an_old_word_does_not_undo_a_later_rename(store):
    send(store, *run(1, 3))
    send(store, identity("fan", ["e1"], formerly=["gw/pump", "gw/blower"]), to="gw/identity")
    send(store, identity("blower", ["e1"], formerly=["gw/pump"]), to="gw/identity")
    assert list(fleet(store)) == ["gw/fan"]


@pytest.mark.parametrize("claim", [{"epochs": ["guessed"]}, {"epochs": ["own"], "inherited": ["guessed"]}])
def test_a_gateway_cannot_take_or_write_to_a_row_whose_epoch_it_does_not_know(store, claim):
    send(store, *run(1, 3, alarm="act"))
    word = identity("pump", formerly=["gw/pump"], **claim)
    word["machines"][0]["copied_from"] = word["machines"][0]["former_names"][0]
    send(store, word, to="other/identity")
    live(store, report(1, epoch="guessed"), to="other/pump")
    assert {name: each.report.alarm for name, each in fleet(store).items()} == {"gw/pump": "act", "other/pump": "ok"}


@pytest.mark.parametrize(
    "flaw", [{"machine": "a#2"}, {"epochs": "e1"}, {"renames": -1}, {"former_names": [{"site": 1}]}]
)
def test_a_malformed_identity_is_refused(flaw):
    word = identity("pump", ["e1"])
    word["machines"][0] |= flaw
    with pytest.raises(Rejected):
        parse("wearline/plant/gw/identity", json.dumps(word).encode(), False)


def exported(database):
    archive = zipfile.ZipFile(io.BytesIO(export_zip(database, [1])))
    units, histories = (csv_rows(archive.read(name).decode()) for name in ("units.csv", "histories.csv"))
    return [(unit["outcome"], sum(row["unit"] == unit["unit"] for row in histories)) for unit in units]


def test_training_gets_neither_an_undone_failure_nor_rows_past_a_backdated_one(store):
    measured = {"features": {"rms": 1.0}}
    ended = {"life": 1, "age": 6.0, "outcome": "failed", "mode": None}
    replaced = report(
        11, START + 11, life=2, age=4.0, status="replaced", ended=ended, ended_time="2020-01-02T00:00:00Z"
    )
    send(store, *run(1, 10, **measured), replaced, report(12, START + 12, life=2, age=5.0, **measured))
    assert exported(store) == [("failed", 6), ("suspended", 1)]
    assert rows(store, "SELECT ended_at FROM lives") == [(1577923200.0,)]

    undone = report(1, START + 20, epoch="e2", age=11.0, status="replacement_undone")
    send(store, undone, report(2, START + 21, epoch="e2", age=12.0, **measured))
    assert exported(store) == [("suspended", 11)]


def test_retiring_hides_a_machine_until_it_reports_again(store):
    now = time.time()
    for name in ("gw/pump", "gw/fan", "other/mill"):
        send(store, report(1, now - 100, alarm="act", features={"rms": 1.0}), to=f"{name}/report", now=now)
    send(store, {"status": "offline"}, to="gw/status")
    page = create_app(FleetView(store, lambda: None, False)).test_client()

    def listed(query=""):
        return {each["machine"] for each in page.get(f"/api/v1/machines{query}").json["machines"]}

    assert page.post("/api/v1/machines/1/retire", json={"gateway": "yes"}).status_code == 400
    page.post("/api/v1/machines/1/retire", json={"gateway": True})
    assert (listed(), listed("?retired=1")) == ({"mill"}, {"pump", "fan"})
    assert 'gateway="gw"' not in page.get("/metrics").text
    assert b"gw/pump" in zipfile.ZipFile(io.BytesIO(page.get("/api/v1/histories.zip").data)).read("units.csv")
    page.post("/api/v1/machines/2/retire", json={"retired": False})
    send(store, report(2, now + 60), now=now + 60)
    assert listed() == {"mill", "pump", "fan"}
