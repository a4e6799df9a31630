"""A due date comes forward at once, and moves back only on lasting evidence."""

import time

import pytest

from tests.rigs import postgres as rig
from tests.rigs.alarms import NO_FIGURES, Plant
from tests.rigs.commands import csv_rows
from tests.rigs.monitor import deliver, report

postgres, store = rig.postgres, rig.store
DAY_S = 86400


class Daily:
    """A machine that runs all the time, and whose reports, one a day, end today."""

    def __init__(self, store, *reports):
        self.began = time.time() - (len(reports) - 1) * DAY_S
        for day, fields in enumerate(reports):
            at = self.began + day * DAY_S
            deliver(store, report(day + 1, at, age=24.0 * day, **fields), now=at)
        self.client = Plant(store).client()

    @property
    def due_day(self):
        due_at = self.client.get("/api/v1/machines/1").json["due_at"]
        return due_at and round((due_at - self.began) / DAY_S)

    @property
    def pages(self):
        return [self.client.get(path).text for path in ("/machines/1", "/plan")]

    @property
    def planned(self):
        (row,) = csv_rows(self.client.get("/api/v1/plan.csv?weeks=26").text)
        return row


def within(days, alarm="plan"):
    return {"alarm": alarm, "replace_within": 24.0 * days, "stage": "damaged", "counts_to": "level"}


def test_a_date_does_not_recede_with_each_report(store):
    machine = Daily(store, *[within(5)] * 20)
    assert machine.due_day == 5
    assert all("It has been due since" in page for page in machine.pages)


def test_at_act_the_work_is_due_now_whatever_the_forecast(store):
    assert Daily(store, within(30), within(30), within(30, "act"), within(40, "act")).due_day == 2


def test_a_date_comes_forward_at_once_and_the_pages_say_so(store):
    machine = Daily(store, within(20), within(19), within(4))
    assert machine.due_day == 6
    assert all("The date came forward on" in page for page in machine.pages)
    assert machine.planned["due_moved_from"] > machine.planned["due"]
    assert machine.planned["counts_to"] == "level"
    assert 'wearline_rul_counts_to{end="level"' in machine.client.get("/metrics").text


@pytest.mark.parametrize(("days", "due_day", "words"), [(6, 10, "It looks better now"), (8, 33, "The date moved back")])
def test_a_date_moves_back_after_a_week_of_much_more_time(store, days, due_day, words):
    machine = Daily(store, within(10), *[within(25)] * days)
    assert machine.due_day == due_day
    assert all(words in page for page in machine.pages)


def test_one_report_that_bears_the_date_out_starts_the_week_again(store):
    assert Daily(store, within(10), *[within(25)] * 5, within(10), *[within(25)] * 5).due_day == 10


def test_the_date_goes_with_its_alarm(store):
    assert Daily(store, within(10), {"stage": "sound", "status": "no_model", **NO_FIGURES}).due_day is None


def test_a_level_that_has_stopped_rising_gets_a_date_to_look_again(store):
    stalled = {"alarm": "plan", "status": "no_model", "stage": "damaged", "counts_to": "level", "trend": "stalled"}
    machine = Daily(store, within(1), stalled | NO_FIGURES | {"look_again_within": 216.0})
    assert machine.due_day is None
    assert all("The date was lifted" in page for page in machine.pages)
    assert machine.planned["counts_to"] == "level"
    assert all("Its level has stopped rising. Look again" in page for page in machine.pages)
    assert machine.planned["look_again"] == time.strftime("%Y-%m-%d", time.localtime(machine.began + 10 * DAY_S))
