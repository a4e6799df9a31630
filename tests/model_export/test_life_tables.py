"""Lives as reliability engineers keep them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rigs.records import lives_in, load
from wearline.errors import InputError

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
