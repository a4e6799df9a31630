"""The judgement's figures on public data, as docs/accuracy.md gives them, do not get worse."""

import pytest

from tests.bench.day_one import bearings, factory, in_service

pytestmark = pytest.mark.extended


def test_plants():
    seen, _, false, loud = in_service.plant_figures()
    assert seen >= 11
    assert false <= 4
    assert loud <= 0.01


def test_waterworks():
    assert not in_service.watched("waterworks")["ksb1"].is_loud.any()


def test_factory():
    found, mistaken, alarms, loud = zip(*map(factory.figures, factory.machines()), strict=True)
    assert min(found) > 0.998
    assert max(mistaken) < 0.012
    assert max(alarms) <= 3
    assert loud[0] <= 0.05


def test_rotor():
    warning_days, cleared, false = in_service.rotor_figures()
    assert warning_days >= 60
    assert sum(in_service.rotor_countdowns()) >= 6
    assert cleared >= 6
    assert false <= 2


def test_turbine():
    delay_days, signal, ended_days = in_service.turbine_figures()
    assert 0 <= delay_days <= 14
    assert signal == "rear bearing temperature"
    assert ended_days < 7


def test_skab():
    unbalances, undisturbed, _ = in_service.skab_figures()
    assert (unbalances >= 4, undisturbed) == (True, 0)


def test_bearings():
    averages = bearings.averaged([bearings.measures(life) for life in bearings.unseen_lives()])
    figures = dict(zip(bearings.MEASURES, averages, strict=True))
    for name, least in {"quiet": 0.95, "timely": 0.85, "warned": 0.88, "forward": 0.8, "coverage": 0.83}.items():
        assert figures[name] >= least, name
    for name, most in {"changes": 3, "late": 3.3, "factor": 3.7, "width": 85}.items():
        assert figures[name] <= most, name
