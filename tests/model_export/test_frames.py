import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from model_export.histories.loading import load_fleet
from wearline.errors import InputError
from wearline.files.history import read_history
from wearline.files.records.options import HistoryOptions
from wearline.files.table import path_or_table

PLAIN = pd.DataFrame({"unit": [7, 7, 8, 8], "age": [0.0, 1.5, 0.0, 3.0], "heat": [0.1, np.nan, 0.3, 0.4]})
TIMES = pd.Timestamp("2024-03-31 00:30") + pd.to_timedelta(PLAIN.age, unit="h")
READINGS = PLAIN.drop(columns="age")


@pytest.mark.parametrize(
    "frame",
    [
        PLAIN,
        PLAIN.iloc[[1, 0, 3, 2]],
        PLAIN.set_index(["unit", "age"]),
        PLAIN.set_index("unit", drop=False),
        PLAIN.convert_dtypes(),
        PLAIN.astype(float),
        PLAIN.astype(object),
        PLAIN.astype("category"),
        PLAIN.convert_dtypes(dtype_backend="pyarrow"),
        PLAIN.assign(age=pd.to_timedelta(PLAIN.age, unit="h")),
        READINGS.assign(when=TIMES),
        READINGS.set_index(pd.DatetimeIndex(TIMES.to_numpy())),
        READINGS.set_index(pd.to_timedelta(PLAIN.age.to_numpy(), unit="h")),
        READINGS.assign(when=TIMES.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")),  # across a change of clocks
        READINGS.assign(when=TIMES.dt.to_period("min")),
    ],
)
def test_every_way_to_hold_a_table_gives_the_same_fleet(frame):
    fleet = load_fleet(frame)
    assert [history.name for history in fleet.histories] == ["7", "8"]
    assert fleet.ages.tolist() == PLAIN.age.tolist()
    np.testing.assert_array_equal(fleet.values, PLAIN[["heat"]])


@given(st.lists(st.floats(), min_size=1), st.sampled_from(".,"))
def test_no_digit_is_lost(values, decimal):
    table = path_or_table(pd.DataFrame({"x": values}), decimal=decimal)
    np.testing.assert_array_equal(table.numbers(table.require("x")), values)


def test_words_are_categories():
    fleet = load_fleet(PLAIN.assign(duty=pd.Categorical(["Low", None, "high", "low"])))
    assert fleet.readings[1].categories == ("high", "low")
    np.testing.assert_array_equal(fleet.values[:, 1], [1, np.nan, 0, 1])


def test_numbered_columns_are_no_header():
    engine = pd.DataFrame([[1, cycle, *[0.5] * 24, np.nan, np.nan] for cycle in (1, 2)])
    assert load_fleet(engine).time_unit == "cycles"


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (PLAIN.assign(age=[0, 1, -1, 2]), "the data frame, row 2: the age is '-1'"),
        (PLAIN.assign(heat=[1, 2, 3, "9 C"]), "row 3: '9 C' in column 'heat' is not a number"),
        (PLAIN.assign(unit=["a", None, "b", "b"]), "row 1: the unit is empty"),
        (READINGS.assign(when=TIMES.mask(PLAIN.age == 3)), "row 3: 'when' is empty"),
        (PLAIN.assign(heat=[[1], [2], [3], [4]]), "column 'heat' holds lists"),
        (PLAIN.set_axis(["unit", "age", "Age"], axis="columns"), "two columns named"),
        (pd.concat({"a": PLAIN, "b": PLAIN}), "index without a name"),
        (PLAIN.iloc[:0], "has no rows"),
        (pd.DataFrame(), "has no rows"),
    ],
)
def test_mistakes_are_named(frame, message):
    with pytest.raises(InputError, match=message):
        load_fleet(frame)


def test_wall_times_come_with_timestamps_only(tmp_path):
    (tmp_path / "t.csv").write_text("date,heat\n2024-01-01T02:00+01:00,1\n2024-01-01T00:00Z,2\n")
    midnight_s = 1704067200
    assert read_history(tmp_path / "t.csv", HistoryOptions()).unix_times_s.tolist() == [midnight_s + 3600, midnight_s]
    without_offset = pd.DataFrame({"heat": [1.5]}, index=pd.to_datetime(["2024-01-01"]))
    assert read_history(without_offset, HistoryOptions()).unix_times_s.tolist() == [midnight_s]
    assert read_history(PLAIN, HistoryOptions()).unix_times_s is None
