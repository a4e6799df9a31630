"""A historian's export: a row for each tag, and words among the numbers."""

import numpy as np
import pytest

from tests.rigs.records import load
from wearline.errors import InputError

EXPECTED = {"P1": [[60, 2.5], [61, 3.5]], "P2": [[70, 4.5], [71, 5.5]]}


def long_rows(pattern, stagger_s=0):
    return [
        pattern.format(time=f"2024-01-0{day + 1} 08:00:{place * stagger_s:02}", unit=unit, tag=tag, value=row[place])
        for unit, rows in EXPECTED.items()
        for day, row in enumerate(rows)
        for place, tag in enumerate(("TEMP", "VIB"))
    ]


def values_in(fleet):
    return {history.name: history.values.tolist() for history in fleet.histories}


@pytest.mark.parametrize("order", [list, reversed, lambda rows: sorted(rows, key=lambda row: "VIB" in row)])
@pytest.mark.parametrize("stagger_s", [0, 2])
@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("timestamp,asset,tag,value", "{time},{unit},{tag},{value}"),
        ("TagName,DateTime,Value,Quality", "{unit}.{tag},{time},{value},Good"),
        ("time,name,val", "{time},{unit}_{tag},{value}"),
        ("time,machine,sensor,reading", "{time},{unit},{tag},{value}"),
    ],
)
def test_each_tag_becomes_a_reading(tmp_path, header, pattern, stagger_s, order):
    fleet = load(tmp_path, "\n".join([header, *order(long_rows(pattern, stagger_s))]))
    columns = [[reading.name for reading in fleet.readings].index(name) for name in ("TEMP", "VIB")]
    assert {history.name: history.values[:, columns].tolist() for history in fleet.histories} == EXPECTED
    assert (fleet.lives.tolist(), len(fleet.readings)) == ([24, 24], 2)


def test_units_of_measure_bad_quality_and_a_slower_tag(tmp_path):
    fast = [f"2024-01-01 0{hour}:00,vib,{hour}.5,mm/s,{'Bad' if hour == 1 else 'Good'}" for hour in range(9)]
    slow = [f"2024-01-01 0{hour}:00,heat,6{hour},C,Good" for hour in (1, 3)]
    fleet = load(tmp_path, "\n".join(["time,tag,value,unit,quality", *fast, *slow]))
    assert [(reading.name, reading.unit) for reading in fleet.readings] == [("vib", "mm/s"), ("heat", "C")]
    np.testing.assert_array_equal(fleet.values[:3, 0], [0.5, np.nan, 2.5])
    np.testing.assert_array_equal(fleet.values[:7, 1], [np.nan, 61, 61, 63, 63, 63, np.nan])


def test_a_sensor_id_names_the_unit_or_splits_a_machines_readings(tmp_path):
    rows = [f"2024-01-0{day} 00:0{n},s-{n},{day * n}" for day in (1, 2) for n in (1, 2)]
    fleet = load(tmp_path, "\n".join(["Timestamp,SensorID,heat", *rows]))
    assert values_in(fleet) == {"s-1": [[1], [2]], "s-2": [[2], [4]]}
    fleet = load(tmp_path, "\n".join(["Timestamp,SensorID,heat,machine", *(f"{row},P1" for row in rows)]))
    assert (values_in(fleet), fleet.readings[1].name) == ({"P1": [[1, 2], [2, 4]]}, "s-2 heat")


def test_a_sensor_that_was_swapped_stays_one_reading(tmp_path):
    fleet = load(tmp_path, "unit,age,sensor_id,heat\na,1,x,1.5\na,2,x,2.5\na,3,y,3.5\na,4,y,4.5")
    assert values_in(fleet) == {"a": [[1.5], [2.5], [3.5], [4.5]]}


def test_two_values_of_one_tag_at_one_time_are_refused(tmp_path):
    rows = long_rows("{time},{unit},{tag},{value}")
    with pytest.raises(InputError, match="line 10: 'TEMP' has two values at one time"):
        load(tmp_path, "\n".join(["time,asset,tag,value", *rows, rows[0]]))


@pytest.mark.parametrize(
    "cells",
    [["60.5", "I/O Timeout", "61.5", "62.5"], ["Shutdown", "Shutdown", "60.5", "Shutdown"], ["1", "#DIV/0!", "2", "3"]],
)
def test_words_among_numbers_are_missing_readings(tmp_path, cells):
    rows = [f"2024-01-0{day + 1},P1,{cell}" for day, cell in enumerate(cells)]
    fleet = load(tmp_path, "\n".join(["date,asset,heat", *rows]))
    assert (fleet.readings[0].name, fleet.readings[0].categories) == ("heat", ())
    np.testing.assert_array_equal(fleet.values[:, 0], [float(each) if each[0].isdigit() else np.nan for each in cells])


@pytest.mark.parametrize("footer", ["(2 rows affected)", "Exported by the historian,,", "\nEnd of report\nPage 1 of 1"])
def test_a_footer_is_passed_over_but_not_in_the_middle(tmp_path, footer):
    assert values_in(load(tmp_path, f"unit,age,heat\na,1,1.5\na,2,2.5\n{footer}\n")) == {"a": [[1.5], [2.5]]}
    with pytest.raises(InputError, match=r"line \d"):
        load(tmp_path, f"unit,age,heat\na,1,1.5\n{footer}\na,2,2.5\n")
