"""Dates from running time and duty, and the plan in each of its forms."""

import time
from datetime import date

import pytest
from icalendar import Calendar

from monitor.store.outlook import Duty
from tests.rigs import postgres as rig
from tests.rigs.alarms import NO_FIGURES, Plant
from tests.rigs.commands import csv_rows
from tests.rigs.monitor import deliver, report

postgres, store = rig.postgres, rig.store
DAY_S = 86400


def worked(store, days, per_day, **last):
    """A report each day, of which the last is now and advises 80 more units of running."""
    now = time.time()
    sound = [report(n + 1, now - (days - n) * DAY_S, age=per_day * n, **NO_FIGURES, **last) for n in range(days)]
    worn = report(days + 1, now, age=per_day * days, alarm="plan", replace_within=80.0, **last)
    deliver(store, *sound, worn, now=now)
    return Plant(store).client()


def days_until_due(page):
    due_at = page.get("/api/v1/machines/1").json["due_at"]
    return due_at and round((due_at - time.time()) / DAY_S, 1)


@pytest.mark.parametrize(
    ("days", "per_day", "time_unit", "expected", "words"),
    [
        (20, 8, "hours", 10, "if it runs 33% of the time"),
        (3, 8, "hours", 3.3, "if it runs all the time"),
        (20, 0, "hours", 33.3, "if it runs 10% of the time"),
        (20, 500, "hours", 3.3, "if it runs 100% of the time"),
        (20, 4, "cycles", 20, "at its recent pace"),
        (0, 4, "cycles", None, "Replace within 80 cycles"),
    ],
)
def test_the_date_follows_the_machines_recent_duty(store, days, per_day, time_unit, expected, words):
    page = worked(store, days, per_day, time_unit=time_unit)
    assert days_until_due(page) == expected
    assert words in page.get("/machines/1").text


def test_a_machine_that_stands_keeps_its_date_until_its_part_is_new(store):
    page = worked(store, 20, 8)
    deliver(store, report(22, time.time(), age=160, status="idle", alarm="plan", **NO_FIGURES), now=time.time())
    assert days_until_due(page) == 10
    deliver(store, report(23, time.time(), life=2, status="replaced", **NO_FIGURES), now=time.time())
    assert days_until_due(page) is None


def test_the_plan_lists_what_is_due_as_a_page_a_table_and_a_calendar(store):
    plant = Plant(store).says("later", replace_within=24 * 20).says("far", replace_within=24 * 90)
    plant.says("sound", stage="sound").says("=now, a;b", alarm="act", **NO_FIGURES).says(
        "undated", alarm="plan", **NO_FIGURES
    )
    page = plant.says("other", "south", replace_within=48).client()
    page.post("/api/v1/machines/1/labels", json={"display_name": "Feed pump", "asset_number": "A-7"})
    rows = csv_rows(page.get("/api/v1/plan.csv?site=north").text)
    assert [(row["machine"], row["task"]) for row in rows] == [
        ("'=now, a;b", "Inspect"),
        ("later", "Replace"),
        ("undated", "Inspect"),
    ]
    assert rows[1]["due"] == str(date.fromtimestamp(plant.now + 20 * DAY_S))
    assert [each["machine"] for each in page.get("/api/v1/plan?weeks=13").json["plan"]][1:4] == [
        "other",
        "later",
        "far",
    ]
    events = Calendar.from_ical(page.get("/api/v1/plan.ics?site=north").data).events
    summaries = ["Inspect =now, a;b", "Replace Feed pump (A-7)", "Inspect undated at the next stop"]
    assert [event["summary"] for event in events] == summaries
    assert str(events[1].start) == rows[1]["due"]
    assert all(words in page.get("/plan").text for words in ("Due now", "Week of", "At the next stop", "Feed pump"))
    assert [each["machine"] for each in page.get("/api/v1/machines?q=a-7+feed").json["machines"]] == ["later"]
    for path in ("/plan?weeks=0", "/alarms?page=x", "/?page=-1", "/alarms?site=%00"):
        assert page.get(path).status_code == 400


def test_a_large_fleet_comes_in_pages_that_leave_none_out(store):
    for number in range(230):
        deliver(store, report(1, rul_median=20 + number % 7), topic=f"wearline/a/gw/m{number}/report")
    page = Plant(store).client()
    paged = [
        each["id"] for number in (1, 2, 3) for each in page.get(f"/api/v1/machines?page={number}").json["machines"]
    ]
    assert paged == [each["id"] for each in page.get("/api/v1/machines").json["machines"]]
    assert (len(set(paged)), page.get("/?page=3").text.count("<tr class")) == (230, 30)


def test_neither_a_long_silence_nor_a_spell_on_standby_puts_the_date_off():
    assert Duty().after(0.1, 30 * DAY_S, "hours").seconds_for_one("hours") == 3600
    duty = Duty()
    for hours_run in [0] * 60 + [24] * 14:
        duty = duty.after(hours_run, DAY_S, "hours")
        assert hours_run == 0 or duty.seconds_for_one("hours") == pytest.approx(3600)
