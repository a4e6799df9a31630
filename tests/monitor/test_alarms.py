"""An alarm's life, on both databases."""

from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.alarms.conditions import Graces
from monitor.alarms.watching import Watch
from monitor.store.database import Database
from tests.rigs import postgres as rig
from tests.rigs.alarms import NO_FIGURES, Plant
from tests.rigs.commands import csv_rows

postgres, store = rig.postgres, rig.store
LEVELS = ["ok", "watch", "plan", "act"]
SIGNED = {"name": "Kim", "note": "=seen"}


def in_days(days):
    return str(date.today() + timedelta(days=days))


def test_it_starts_is_acknowledged_asks_anew_when_it_rises_and_stays_in_the_log(store):
    plant = Plant(store).says()
    began = plant.after(10).now
    page = plant.says(alarm="watch", why="It has risen.").client()
    assert [(each.reason, each.started_at) for each in plant.alarms()] == [("It has risen.", began)]
    assert page.post("/api/v1/alarms/1/acknowledge", json={"note": "no name"}).status_code == 400
    assert page.post("/api/v1/alarms/1/acknowledge", json=SIGNED).json["acknowledged_by"] == "Kim (local)"
    assert plant.says(alarm="watch").standing == [("condition", "watch", "acknowledged")]
    assert plant.says(alarm="act").standing == [("condition", "act", "new")]
    assert page.post("/api/v1/alarms/1/acknowledge", json=SIGNED | {"level": "watch"}).status_code == 409
    page.post("/api/v1/alarms/1/acknowledge", json=SIGNED)
    assert plant.says(alarm="plan").says(alarm="act").standing == [("condition", "act", "acknowledged")]
    assert plant.says(life=2, status="replaced", event="replaced").standing == []
    (row,) = csv_rows(page.get("/api/v1/alarms.csv").text)
    assert (row["peak"], row["state"], row["end_reason"], row["note"]) == (
        "act",
        "ended",
        "the part was replaced",
        "'=seen",
    )
    assert page.get("/machines/1").text.count("Acknowledged: =seen") == 2


def test_a_shelved_alarm_comes_back_on_its_day_or_when_it_rises(store):
    plant = Plant(store).says(alarm="watch")
    page = plant.client()
    for wrong in ({"until": in_days(-1)}, {"until": in_days(400)}, {"until": "03/04"}, {"note": ""}, {"note": 7}):
        assert page.post("/api/v1/alarms/1/shelve", json=SIGNED | {"until": in_days(2)} | wrong).status_code == 400
    assert page.post("/api/v1/alarms/1/shelve", json=SIGNED | {"until": in_days(2)}).json["state"] == "shelved"
    assert plant.after(80_000).says(alarm="watch").standing == [("condition", "watch", "shelved")]
    assert plant.says(alarm="plan").standing == [("condition", "plan", "new")]
    page.post("/api/v1/alarms/1/shelve", json=SIGNED | {"until": in_days(2)})
    assert plant.after(100_000).says(alarm="plan").standing == [("condition", "plan", "new")]


@pytest.mark.parametrize(("status", "level"), [("flat", "watch"), ("no_signal", "ok")])
def test_a_dead_sensor_is_an_alarm_after_the_grace_and_is_never_listed_as_sound(store, status, level):
    plant = Plant(store).gateway("online").says("sound")
    plant.says(status=status, alarm=level, **NO_FIGURES).after(200).says().says("sound")
    assert plant.says(status=status, alarm=level, **NO_FIGURES).after(290).alarms("1 = 1")[0].raised_at is None
    plant.restart()
    assert plant.says(status=status, alarm=level, **NO_FIGURES).says("sound").after(11).standing == [
        ("sensor", "watch", "new")
    ]
    rows = csv_rows(plant.client().get("/api/v1/fleet.csv").text)
    assert [(row["machine"], row["alarm"]) for row in rows] == [("pump", "watch"), ("sound", "ok")]
    assert plant.says().standing == []


def test_a_dead_sensor_does_not_end_its_machines_alarm(store):
    plant = Plant(store, "0").says(alarm="plan").says(status="no_signal", **NO_FIGURES)
    assert plant.standing == [("condition", "plan", "new"), ("sensor", "watch", "new")]


def test_a_silent_gateway_is_one_alarm_and_a_rare_site_gets_longer(store):
    plant = Plant(store, "ship=2d")
    for site in ("north", "ship"):
        plant.says("a", site).says("b", site).gateway("offline", site)
    assert plant.after(299).standing == []
    assert [(each.kind, each.site) for each in plant.after(86400).alarms()] == [("gateway", "north")]
    assert {row["site"]: row["alarm"] for row in csv_rows(plant.client().get("/api/v1/fleet.csv").text)} == {
        "north": "watch",
        "ship": "ok",
    }
    assert len(plant.after(86400).alarms()) == 2
    assert [each.kind for each in plant.gateway("online").alarms()] == ["gateway"]  # its reports are on their way
    plant.says("a").after(61)
    assert [(each.kind, each.subject) for each in plant.alarms()] == [("gateway", "gateway gw"), ("silent", "b")]


def test_a_full_disk_is_an_alarm_and_retiring_ends_all(store):
    plant = Plant(store).says(alarm="plan").gateway("online", disk="No space left on device").after(301)
    assert "No space left" in plant.alarms()[1].reason
    plant.client().post("/api/v1/machines/1/retire", json={"gateway": True})
    assert {each.end_reason for each in plant.after(1).alarms("1 = 1")} == {"it was retired or renamed"}


def test_a_monitor_that_hears_nothing_blames_no_gateway(store):
    plant = Plant(store).says().gateway("offline")
    plant.problem = "the link is down"
    assert plant.after(1).after(7200).standing == [("monitor", "watch", "new")]
    plant.problem = None
    assert plant.after(1).after(30).standing == []
    assert plant.after(31).standing == [("gateway", "watch", "new")]


def test_a_backlog_raises_only_what_still_holds_and_dates_it_rightly(store):
    plant = Plant(store)
    for hours_ago, level in zip(range(9, 3, -1), ["ok", "act", "ok", "ok", "watch", "plan"], strict=True):
        plant.says(ago_s=3600 * hours_ago, alarm=level).after(1)
    assert plant.alarms("1 = 1") == []
    (alarm,) = plant.after(5).alarms("1 = 1")
    assert (alarm.peak, plant.now - alarm.started_at) == ("plan", pytest.approx(5 * 3600, abs=10))


@settings(max_examples=20)
@given(st.lists(st.sampled_from(LEVELS), max_size=15))
def test_chatter_asks_once_for_each_new_height(tmp_path_factory, levels):
    plant = Plant(Database(str(tmp_path_factory.mktemp("alarms") / "m.db")))
    peaks = set()
    for level in levels:
        plant.after(10).says(alarm=level)
        peaks.add(max([level, *peaks], key=LEVELS.index))
        assert [each.level for each in plant.alarms()] == [level] * (level != "ok")
    assert sum(each.asked for each in plant.alarms("1 = 1")) == len(peaks - {"ok"})


def test_a_gateway_that_is_back_for_a_moment_keeps_its_shelved_alarm(store):
    plant = Plant(store).gateway("online").says().gateway("offline").after(400)
    plant.client().post(f"/api/v1/alarms/{plant.alarms()[0].id}/shelve", json=SIGNED | {"until": in_days(30)})
    assert plant.gateway("online").says().standing == []
    assert plant.after(10).gateway("offline").after(301).standing == [("gateway", "watch", "shelved")]


def test_the_alarm_of_a_monitor_that_has_gone_ends_after_a_day(store):
    plant = Plant(store)
    plant.problem = "the link is down"
    plant.after(1).after(400)
    successor = Watch(store, Graces(), "another name")
    successor.look(plant.now + 3600)
    assert plant.standing == [("monitor", "watch", "new")]
    successor.look(plant.now + 86400)
    assert plant.standing == []
