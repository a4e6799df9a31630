import gzip

import numpy as np
import pytest

from model_export.histories.loading import load_fleet
from model_export.histories.options import DataOptions
from tests.rigs.data import public_data
from wearline.errors import InputError

PLAIN = "unit,age,wear\nPumpe ä,1,0.5\nPumpe ä,2,1.25\nb,1,\nb,3,1200.5\n"


def load(tmp_path, content, **options):
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_fleet(tmp_path / "t.csv", DataOptions(**options))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        PLAIN.encode("cp1252"),
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        PLAIN.replace("1200.5", '"1,200.5"').replace("b,1,", "b,1,N/A"),
        "Pump survey\nmade,2024\n\n" + PLAIN.replace("unit,age", " Unit , AGE").replace("b,1", ",,\n\nb,1"),
        "unit,age,wear\nPumpe ä,2,1.25\nb,3,1200.5\nb,1,\nPumpe ä,1,0.5",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    fleet = load(tmp_path, content)
    assert [(h.name, h.ages.tolist()) for h in fleet.histories] == [("Pumpe ä", [1, 2]), ("b", [1, 3])]
    np.testing.assert_array_equal(fleet.values.ravel(), [0.5, 1.25, np.nan, 1200.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.25", "1.2.5", "line 3: '1.2.5' in column 'wear' is not a number"),
        ("0.5\n", "5 mm\n", "line 2: '5 mm'"),
        ("b,3", "Total,3", "line 5: 'Total' looks like a summary row"),
        ("b,3", "b,1", "line 5: unit 'b' has the age 1 twice"),
        ("b,3", "b,-3", "line 5: the age is '-3'"),
        ("b,1,", "b,1,2,3", "line 4: 4 values where 3"),
        ("age", "agee", "no column 'age'"),
        (PLAIN, "", "is empty"),
        (PLAIN, "hours;status\n905;failed\n1.010;censored\n", "'1.010' could have .* a thousands mark"),
        (PLAIN, "hours,status\n9,failed\n#REF!,failed\n5,censored\n", "line 3: '#REF!'"),
        (PLAIN, 'unit,age,wear\na,1,"1,234"\n', "--decimal"),
    ],
)
def test_a_bad_table_is_refused_by_place(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, PLAIN.replace(old, new, 1))


def test_units_csv_gives_outcomes_modes_and_named_covariates(tmp_path):
    units = "Unit,Outcome,mode,rpm,oil,life\nb,Suspended,,900,Mineral,\nPumpe ä,failed,Cage,1500,synthetic,2.5\n"
    (tmp_path / "units.csv").write_text(units)
    assert len(load(tmp_path, PLAIN).readings) == 1
    first, second = load(tmp_path, PLAIN, covariates=("rpm", "oil")).histories
    assert (first.failed, first.mode, first.life, first.values[0, 1:].tolist()) == (True, "cage", 2.5, [1500, 1])
    assert (second.failed, second.mode, second.life, second.values[0, 1:].tolist()) == (False, None, 3, [900, 0])


@pytest.mark.parametrize(("units", "message"), [("b,failed", "no row for the unit"), ("b,failed\nPumpe ä,?", "line 3")])
def test_an_unknown_outcome_is_never_guessed(tmp_path, units, message):
    (tmp_path / "units.csv").write_text(f"unit,outcome\n{units}\n")
    with pytest.raises(InputError, match=message):
        load(tmp_path, PLAIN)


def test_a_column_of_true_remaining_life_is_not_learnt_from(tmp_path):
    assert [r.name for r in load(tmp_path, "unit,age,RUL,x\na,1,1,5\na,2,0,6\n").readings] == ["x"]


def test_cmapss_is_recognised():
    fleet = load_fleet(public_data("cmapss/train_FD001.txt.gz"))
    assert (len(fleet.histories), fleet.values.shape, fleet.time_unit) == (100, (20631, 24), "cycles")


@pytest.mark.parametrize("text", ["unit;age;oil;note;wear\na;1;x;y;0,5\na;2;x;y;1,5\n", "unit,age\n7,1\n7,2\n"])
def test_the_separator_is_the_one_that_splits_the_header(tmp_path, text):
    assert load(tmp_path, text).ages.tolist() == [1, 2]


def test_some_units_names_may_be_numbers(tmp_path):
    (tmp_path / "units.csv").write_text("unit,outcome\nA,failed\nB,suspended\n101,failed\n")
    assert load(tmp_path, "unit,age\nA,1\nB,2\n101,3\n").failed.tolist() == [True, False, True]
