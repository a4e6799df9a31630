"""Lives as reliability engineers keep them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rigs.records import lives_in, load, written
from wearline.errors import InputError
from wearline.files.history import read_history
from wearline.files.records.options import HistoryOptions

FOUR = [(300, True), (450, False), (520, True), (900, False)]


def listing(header, failed, suspended, ids=False):
    rows = [
        f"{f'u{n},' * ids}{life},{failed if has_failed else suspended}" for n, (life, has_failed) in enumerate(FOUR)
    ]
    return "\n".join(["asset," * ids + header, *rows])


@pytest.mark.parametrize("ids", [False, True])
@pytest.mark.parametrize(
    ("header", "failed", "suspended", "time_unit"),
    [
        ("age (hours),outcome", "failed", "suspended", "hours"),
        ("Hours,Status", "Failed", "Censored", "hours"),
        ("State End Time,State F or S", "F", "S", "time units"),
        ("cycles to failure,censored", "0", "1", "cycles"),
        ("duration,event", "1", "0", "time units"),
        ("time,status", "1", "0", "time units"),
        ("life_days,failed", "yes", "no", "days"),
        ("Mileage (miles),Category", "Failure", "Right Censored", "miles"),
        ("Distance (m),Failure mode", "wear", "", "metres"),
        ("km,Mode", "Mode1", "Censored", "km"),
        ("Operating hours,Removal reason", "Bearing failure", "Planned replacement", "hours"),
        ("months,Zustand", "failed", "still running", "months"),
    ],
)
def test_the_table_itself_tells_which_lives_failed(tmp_path, header, failed, suspended, time_unit, ids):
    fleet = load(tmp_path, listing(header, failed, suspended, ids))
    assert (lives_in(fleet), fleet.time_unit, fleet.readings) == (FOUR, time_unit, ())


@pytest.mark.parametrize(
    "text",
    [
        "Number in State,State,Time (h)\n2,F,300\n0,F,400\n3,S,900",
        "hours,failed,censored\n300,2,0\n900,0,3",
        "failures (h),suspensions (h)\n300,900\n300,900\n,900",
        "pump,life (h),result\nA,300,F\nA,300,F\nA,900,S\nB,900,S\nB,900,S",
    ],
)
def test_a_row_may_stand_for_several_lives(tmp_path, text):
    assert lives_in(load(tmp_path, text)) == [(300, True)] * 2 + [(900, False)] * 3


@given(st.lists(st.tuples(st.integers(1, 50), st.booleans(), st.integers(1, 4)), min_size=2, max_size=12))
def test_every_counted_life_comes_out_once(tmp_path_factory, rows):
    lines = [f"{life},{'failed' if has_failed else 'censored'},{count}" for life, has_failed, count in rows]
    fleet = load(tmp_path_factory.mktemp("lives"), "\n".join(["hours,status,qty", *lines]))
    assert lives_in(fleet) == [(life, has_failed) for life, has_failed, count in rows for _ in range(count)]


def test_a_bare_list_is_of_failures_and_dates_give_hours(tmp_path):
    assert lives_in(load(tmp_path, "Hours\n300\n120\n450")) == [(300, True), (120, True), (450, True)]
    dated = "serial,installed,removed,reason\na,2024-01-01,2024-01-11,failure\nb,2024-01-01,2024-01-03,preventive"
    assert lives_in(load(tmp_path, dated)) == [(240, True), (48, False)]


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (
            listing("hours,censor", "0", "1"),
            "unknown outcome '0' in 'censor'.*--failed-words",
            {"failed_words": ("0",)},
        ),
        (listing("time,status", "2", "1"), "unknown outcome '2'", {"failed_words": ("2",)}),
        (listing("hours,outcome", "kaputt", "gut"), "line 2: unknown outcome", {"failed_words": ("Kaputt",)}),
        (
            "hours,load,failed\n300,5.5,1\n450,6.5,0\n520,7.5,1\n900,4.5,0",
            "--each-row life or --each-row observation",
            {"each_row": "life"},
        ),
    ],
)
def test_what_is_unclear_is_asked_for(tmp_path, text, cause, options):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)
    assert lives_in(load(tmp_path, text, **options)) == FOUR


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hours,status\n1,failed\n2,left censored", "line 3: unknown outcome"),
        ("hours,status\n1,failed\n2,\n3,censored", "line 3: unknown outcome ''"),
        ("hours,status,count\n1,failed,1.5\n2,censored,1", "line 2.*no count of lives"),
        ("hours,status,count\n1,failed,1e12\n2,censored,1", "the limit is 100,000"),
    ],
)
def test_a_life_is_never_guessed(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


def test_a_history_may_hold_each_units_outcome_and_life(tmp_path):
    rows = "a,0,1.5,failed,300\na,200,2.5,failed,300\nb,0,1.5,suspended,450\nb,400,1.6,suspended,450"
    fleet = load(tmp_path, "unit,age (h),heat,status,life\n" + rows)
    assert (lives_in(fleet), [reading.name for reading in fleet.readings]) == (FOUR[:2], ["heat"])
    once = "unit,age,heat,outcome\na,0,1.5,\na,300,2.5,failed\nb,0,1.5,\nb,450,1.6,suspended"
    assert lives_in(load(tmp_path, once)) == FOUR[:2]


def test_a_remaining_life_at_the_last_row_lengthens_the_life(tmp_path, caplog):
    rows = "a,0,1.5,125\na,200,2.5,100\na,250,2.6,50\nb,0,1.5,20\nb,20,1.6,0"
    assert lives_in(load(tmp_path, "unit,cycle,heat,RUL\n" + rows)) == [(300, True), (20, True)]
    assert lives_in(load(tmp_path, "unit,cycle,heat,RUL\na,0,1.5,0.9\na,200,2.5,0.5")) == [(200, True)]
    assert "does not keep step with the age" in caplog.text


def test_a_units_table_is_read_under_the_usual_titles_and_names_what_it_leaves(tmp_path):
    (tmp_path / "units.csv").write_text("Asset,Status,life_days,Failure mode,maker\na,F,20,Seal,x\nb,S,,,y")
    fleet = load(tmp_path, "unit,age (hours),heat\na,0,1.5\na,100,2.5\nb,50,1.5")
    assert (lives_in(fleet), fleet.histories[0].mode) == ([(480, True), (50, False)], "seal")
    assert fleet.account[-1].endswith("Not used from it: maker.")
    (tmp_path / "units.csv").write_text("unit,commissioned,failure date\na,2023-12-31,2024-01-10\nb,2024-01-01,")
    dated = "unit,date,heat\na,2024-01-01,1.5\na,2024-01-05,2.5\nb,2024-01-03,1.5"
    assert lives_in(load(tmp_path, dated)) == [(240, True), (48, False)]


def test_a_column_that_may_tell_the_outcome_is_named(tmp_path, caplog):
    text = listing("hours,Zustand", "kaputt", "gut", ids=True)
    load(tmp_path, text)
    assert "If it tells which failed, say --outcome-column 'Zustand'" in caplog.text
    assert lives_in(load(tmp_path, text, failed_words=("kaputt",))) == FOUR


def sightings_in(fleet):
    sample = fleet.sample
    return np.column_stack([sample.entries, sample.last_good, sample.ages, sample.failed]).tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("entry hours,life (hours),status\n48,300,F\n,450,S", {}),
        ("Hours,Status,Age at entry (days)\n300,F,2\n450,S,0", {}),
        ("entry,exit,event\n48,300,1\n0,450,0", {}),
        ("start,stop,event\n48,300,1\n0,450,0", {"entry_column": "start"}),
        ("hours,runtime,status\n48,300,F\n0,450,S", {"entry_column": "hours"}),
        ("hours,failed,censored,observed from\n300,1,0,48\n450,0,1,0", {}),
        (
            "installed,removed,observed from\n"
            "2024-01-01 00:00,2024-01-13 12:00,2024-01-03\n2024-02-01 06:00,,2024-01-03",
            {"as_of": "2024-02-20"},
        ),
    ],
)
def test_late_entry_is_read_under_the_usual_titles(tmp_path, text, options):
    fleet = load(tmp_path, text, **options)
    assert (sightings_in(fleet), fleet.readings) == ([[48, 300, 300, True], [0, 450, 450, False]], ())


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("last seen good (h),life (h),status\n0,100,F\n200,300,F\n350,350,F\n400,450,S", {}),
        ("Last Inspected,State F or S,State End Time\n0,F,100\n200,F,300\n350,F,350\n450,S,450", {}),
        ("lower bound,upper bound\n0,100\n200,300\n350,350\n450,inf", {}),
        ("last ok,found failed\n0,100\n200,300\n350,350\n450,", {}),
        ("from,to\n0,100\n200,300\n350,350\n450,", {"last_good_column": "from"}),
    ],
)
def test_intervals_are_read_under_the_usual_titles(tmp_path, text, options):
    fleet = load(tmp_path, text, **options)
    assert sightings_in(fleet) == [[0, 0, 100, True], [0, 200, 300, True], [0, 350, 350, True], [0, 450, 450, False]]
    assert fleet.outcome_source


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        ("entry,hours,status\n0,5,F\n9,7,S", "line 3: '9' under 'entry' is not before the end", {}),
        ("entry,hours,status\n0,5,F\n7,7,F", "line 3.*--entry-column none", {}),
        ("entry,hours,status\n-1,5,F\n2,7,S", "line 2.*must be 0 or more", {}),
        ("last seen good,hours,status\n6,5,F\n2,7,F", "line 2.*--last-good-column none", {}),
        ("last seen good,hours,status\n2,5,F\n2,,F", "line 3: 'hours' is empty, though that life has ended", {}),
        ("last seen good,hours,status\n2,5,F\n,7,F", "line 3: 'last seen good' is empty for a failure", {}),
        ("hours;status\n3.000;F\n12.500;S\n900;F", "'3.000' could have a decimal mark or a thousands mark", {}),
        ("hours,status\n5,running\n7,kaputt", "line 3: unknown outcome 'kaputt'", {}),
        ("entry (km),hours,status\n0,5,F\n2,7,F", "is in km, but the lives are in hours", {}),
        ("start,end,status\n0,5,F\n2,7,F", "'start' is unclear.*--entry-column.*--last-good-column", {}),
        ("hours,status\n5,F\n7,F", "has no column 'seit'", {"entry_column": "seit"}),
        ("unit,age,heat,seit\na,1,2.5,1\na,2,3.5,1", "'seit' is in no list of lives", {"entry_column": "seit"}),
        ("installed,removed\n2024-01-01,2024-02-01\n2024-01-05,", "line 3.*--as-of", {}),
        ("hours;failed\n5;IGAZ\n7;HAMIS\n9;HAMIS", "line 2: unknown outcome 'IGAZ'.*--failed-words", {}),
    ],
)
def test_what_cannot_be_so_or_could_be_two_things_is_refused(tmp_path, text, cause, options):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("life (h),status,Eintritt (h)\n5,F,2\n7,S,0\n9,F,4", "'Eintritt (h)' is not read as an age"),
        ("unit,age,heat,entry\na,5,2.5,5\na,6,3.5,5", "is not read as late entry"),
        ("part,hours,status\nseal,5,F\nseal,7,F\nfan,5,F\nfan,9,F", "For one, say --component"),
    ],
)
def test_what_may_be_misread_is_told(tmp_path, caplog, text, words):
    assert load(tmp_path, text).sample.is_plain
    assert words in caplog.text


def test_row_numbers_and_limits_are_no_late_entry_or_interval(tmp_path):
    assert load(tmp_path, "Entry,hours,status\n1,50,F\n2,70,S").sample.is_plain
    fleet = load(tmp_path, "hours,lower,upper\n1,0.5,0.7\n2,0.6,0.8")
    assert ([reading.name for reading in fleet.readings], len(fleet.histories)) == (["lower", "upper"], 1)


def test_a_units_table_gives_late_entry_and_intervals(tmp_path):
    (tmp_path / "units.csv").write_text("unit,outcome,life,entry (days),last seen good\na,F,300,2,250\nb,S,,,")
    fleet = load(tmp_path, "unit,age (hours),heat\na,50,1.5\na,100,2.5\nb,450,1.5")
    assert sightings_in(fleet) == [[48, 250, 300, True], [0, 450, 450, False]]


def test_a_list_or_log_with_no_failure_is_not_taken_for_one_of_failures(tmp_path):
    assert lives_in(load(tmp_path, "hours,status\n5,running\n7,removed")) == [(5, False), (7, False)]
    assert lives_in(load(tmp_path, "date,pump,type\n2025-01-01,a,preventive\n2025-01-02,a,preventive")) == [(24, False)]


def test_one_component_of_a_list_can_be_chosen(tmp_path):
    text = "component,hours,status\nSeal,5,F\nfan,6,F\nseal,7,S"
    assert lives_in(load(tmp_path, text, component="seal")) == [(5, True), (7, False)]


@pytest.mark.parametrize(("failed", "suspended"), [("WAHR", "FALSCH"), ("VRAI", "FAUX"), ("Sim", "Não"), ("ja", "nee")])
def test_flags_are_read_in_a_spreadsheets_own_language(tmp_path, failed, suspended):
    assert lives_in(load(tmp_path, listing("hours,failed", failed, suspended))) == FOUR


@pytest.mark.parametrize(
    ("title", "time_unit"),
    [
        ("Thousands of hours", "thousands of hours"),
        ("Hours x 1000", "thousands of hours"),
        ("Cycles in millions", "millions of cycles"),
        ("life (1000 h)", "1000 h"),
    ],
)
def test_a_multiple_in_the_title_stays_in_the_unit(tmp_path, title, time_unit):
    fleet = load(tmp_path, listing(f"{title},status", "F", "S"))
    assert (lives_in(fleet), fleet.time_unit) == (FOUR, time_unit)


def test_hours_are_turned_into_a_models_thousands(tmp_path):
    path = written(tmp_path, "ask.csv", "unit,age (hours)\nnew,4000")
    assert read_history(path, HistoryOptions(), "thousands of hours").ages.tolist() == [4]


PUMPS = [("A", 700, "failed"), ("A", 900, "failed"), ("A", 600, "failed"), ("A", 400, "running")]
PUMPS += [("B", 500, "failed"), ("B", 800, "failed"), ("B", 300, "running")]


def test_a_machines_several_lives_are_not_taken_for_its_history(tmp_path):
    with_speed = "pump,hours,status,rpm\n" + "".join(f"{pump},{life},{end},1500\n" for pump, life, end in PUMPS)
    bare = "pump,hours\n" + "".join(f"{pump},{life}\n" for pump, life, _ in PUMPS)
    for text in (with_speed, bare):
        with pytest.raises(InputError, match="--each-row life or --each-row observation"):
            load(tmp_path, text)
        assert load(tmp_path, text, each_row="life").lives.tolist() == [life for _, life, _ in PUMPS]


def test_a_history_whose_meter_runs_back_past_an_event_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: the age of 'A' is below that at its last event"):
        load(tmp_path, "pump,hours,heat,failed\nA,100,1.5,0\nA,900,2.5,1\nA,600,1.5,0", each_row="observation")


def test_lives_that_grow_on_every_machine_may_be_readings_of_its_meter(tmp_path, caplog):
    def warns(rows):
        caplog.clear()
        load(tmp_path, "pump,hours,status\n" + "".join(f"{pump},{life},{end}\n" for pump, life, end in rows))
        return "readings of its meter" in caplog.text

    assert warns(sorted(PUMPS))
    assert not warns(PUMPS)
    assert not warns(sorted(PUMPS, key=lambda row: row[1]))
    assert not warns(sorted(PUMPS)[2:])  # so few could rise by chance


@pytest.mark.parametrize("title", ["hours at install", "initial age", "previous inspection"])
def test_an_earlier_age_is_never_passed_over(tmp_path, title):
    text = f"serial,{title},life (hours),status\na,100,300,failed\nb,200,450,running"
    with pytest.raises(InputError, match=f"the meaning of '{title}' is unclear.*subtract it"):
        load(tmp_path, text)
    assert lives_in(load(tmp_path, text, ignore=(title,))) == FOUR[:2]


@pytest.mark.parametrize("ends", ["failure date,removal date", "removal date,failure date"])
def test_two_columns_of_end_dates_are_not_read_as_one(tmp_path, ends):
    text = f"serial,installed,{ends}\na,2024-01-01,2024-01-11,2024-01-11\nb,2024-01-01,"
    text += ",2024-01-03" if ends.startswith("failure") else "2024-01-03,"
    with pytest.raises(InputError, match="could each end a life"):
        load(tmp_path, text, as_of="last")
    assert lives_in(load(tmp_path, text, as_of="last", ignore=("removal date",))) == [(240, True), (240, False)]


@pytest.mark.parametrize("dates", ["2024-01-01,9999-12-31", "1900-01-01,2024-01-03"])
def test_a_date_that_stands_for_none_is_refused(tmp_path, dates):
    with pytest.raises(InputError, match=r"line 3: .* seems to stand for no date"):
        load(tmp_path, f"serial,installed,removed,status\na,2024-01-01,2024-01-11,failed\nb,{dates},running")


def test_an_active_part_is_no_failure_mode(tmp_path):
    assert lives_in(load(tmp_path, listing("hours,failure mode", "wear", "Active"))) == FOUR


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("hours,mode\n300,wear\n900,\n450,seal", "life"),
        ("date,asset,text\n2024-01-01,A,repair\n2024-03-01,A,repair\n2024-03-01,A,repair", "event"),
    ],
)
def test_a_list_or_a_log_that_was_taken_for_a_history_names_the_option_that_reads_it(tmp_path, text, kind):
    with pytest.raises(InputError, match=f"say --each-row {kind}"):
        load(tmp_path, text)
    assert load(tmp_path, text, each_row=kind).is_list
