"""`wearline lives`, and `train` on a list of lives. All lives are made up or simulated."""

import html
import json
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import qth_survival_time

import wearline
from model_export.api.analysing_lives import run_analysis
from model_export.api.evaluating import run_trial
from model_export.api.training import run_training
from tests.rigs.data import ROOT
from tests.rigs.lives import Plant, save_lives
from tests.rigs.records import written
from wearline.cli import main
from wearline.errors import InputError
from wearline.files.exporting import Life, export_files
from wearline.lifedata.sample import LifeSample
from wearline.lifedata.weibull import fit_weibull
from wearline.model.summary import cautions
from wearline.model.update import State, update
from wearline.readings import Observation

FAILURES = "".join(f"{life},failed\n" for life in (310, 450, 520, 700, 940))
LOG = """date,machine,component,work
2025-01-01,p1,bearing,preventive
2025-01-11,p1,bearing,breakdown
2025-01-31,p1,bearing,preventive
2025-01-01,p2,bearing,preventive
2025-01-16,p2,bearing,breakdown
2025-02-15,p2,bearing,breakdown
2025-02-20,p2,bearing,inspection
"""


def analyse(folder, text, **options):
    return run_analysis(written(folder, "lives.csv", text), options)


def simulated_list(folder, plant):
    sample = plant.sample(np.random.default_rng(1))
    return save_lives(folder / "lives.csv", sample), sample


def trained(path, **options):
    return run_training(path, {"method": None} | options).model


def when_new(model):
    return update(model, State(), Observation(0.0, np.zeros(0)))[1]


@pytest.mark.parametrize(
    ("words", "options", "running", "is_assumed"),
    [
        (["running", "in service", "replaced", "preventive"], {}, 2, False),
        (["running", "suspended", "suspended"], {}, 1, True),
        (["suspended", "censored", "removed"], {}, 2, True),
        (["suspended", "running"], {"suspended": "running"}, 2, False),
        (["suspended", "suspended"], {"suspended": "removed"}, 0, False),
        (["läuft", "getauscht"], {"failed_words": "failed", "replaced_words": "getauscht"}, 1, True),
    ],
)
def test_only_running_parts_need_spares(tmp_path, words, options, running, is_assumed):
    found = analyse(tmp_path, "hours,status\n" + FAILURES + "".join(f"600,{word}\n" for word in words), **options)
    assert (found.failed, found.running, found.removed) == (5, running, len(words) - running)
    assert (found.spares is not None) == (running > 0)
    assert ("--suspended" in found.text) == is_assumed


def test_a_log_has_a_running_part_in_each_machine(tmp_path):
    found = analyse(tmp_path, LOG, period="1w")
    assert (found.failed, found.removed, found.running, found.spares.period) == (3, 1, 2, 168)
    by_hand = fit_weibull(LifeSample.of(24 * np.array([10, 15, 30, 20, 20, 5]), np.arange(6) < 3))
    assert found.overall.weibull.scale.value == pytest.approx(by_hand.best.scale)
    assert analyse(tmp_path, LOG, as_of="2025-03-12").oldest_age == 24 * 40


@pytest.mark.parametrize(
    ("title", "period", "expected"),
    [
        ("hours", None, 8766),
        ("days", "6mo", 182.625),
        ("months", "2y", 24),
        ("thousands of hours", "500h", 0.5),
        ("cycles", "300", 300),
    ],
)
def test_the_period_is_in_the_unit_of_the_lives(tmp_path, title, period, expected):
    found = analyse(tmp_path, f"{title},status\n{FAILURES}600,running", period=period)
    assert found.spares.period == pytest.approx(expected)


def test_cycles_have_no_default_period_and_a_bare_list_is_doubted(tmp_path):
    assert "--period" in analyse(tmp_path, f"cycles,status\n{FAILURES}600,running").why_no_spares
    assert "every life counts as failed" in analyse(tmp_path, "hours\n3\n5\n9").cautions[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"period": "0"}, "--period must be above 0"),
        ({"failure_cost": "1"}, "--failure-cost must be above 1"),
        ({"confidence": "100%"}, "--confidence: 100% is too high"),
        ({"as_of": "2025-02-01"}, "goes on until 2025-02-20"),
        ({"as_of": "03/04/2025"}, "write it like 2026-03-04"),
        ({"kind": "kind-1"}, "--kind chooses a folder"),
    ],
)
def test_a_bad_option_is_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        analyse(tmp_path, LOG, **options)


def exported(folder, kinds):
    """As the monitor writes it. The second life of the first pump was ended while it worked."""
    ends = [("p #1", "failed", 5), ("p #2", "suspended", 6), ("p #10", "suspended", 2)]
    ends += [("q #1", "failed", 9), ("q #2", "failed", 4), ("q #3", "suspended", 7)]
    lives = [Life(name, end, "=cage", age, [(1, [0.5]), (1.5, [0.6])], {"rpm": "900"}) for name, end, age in ends]
    with zipfile.ZipFile(folder / "histories.zip", "w") as archive:
        for kind in kinds:
            for name, text in export_files(lives, ["x"], "days", None).items():
                archive.writestr(kind + name, text)
    return folder / "histories.zip"


def test_the_export_reads_alike_zipped_and_unzipped(tmp_path):
    path = exported(tmp_path, [""])
    found = run_analysis(path, {"period": "1w"})
    assert (found.failed, found.removed, found.running, found.time_unit) == (3, 1, 2, "days")
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path / "unzipped")
    assert run_analysis(tmp_path / "unzipped", {"period": "1w"}).text == found.text


def test_the_kinds_of_an_export_are_never_mixed_and_damage_is_named(tmp_path):
    path = exported(tmp_path, ["kind-1/", "kind-2/"])
    with pytest.raises(InputError, match=r"2 kinds of machine.*--kind kind-1"):
        run_analysis(path, {})
    assert run_analysis(path, {"kind": "kind-2"}).failed == 3
    path.write_bytes(path.read_bytes().replace(b"suspended", b"suspendeX"))
    with pytest.raises(InputError, match=r"histories\.zip cannot be read.*export it again"):
        run_analysis(path, {"kind": "kind-2"})


def test_the_command_prints_json_and_keeps_the_users_text_out_of_the_markup(tmp_path, capsys):
    mode = "<script>$x^$"
    rows = [f"{life},failed,{mode}" for life in (310, 450, 520, 700)] + ["90,failed,seal", "1500,running,"]
    path = written(tmp_path, "<b>.csv", "\n".join(["hours,status,mode", *rows]))
    assert main(["lives", str(path), "--json", "--report", str(tmp_path / "lives.html")]) == 0
    found = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [(each["mode"], each["failures"]) for each in found["modes"]] == [(mode, 4), ("seal", 1)]
    assert found["modes"][1]["weibull"] is found["overall"]["kaplan_meier"]["b10"]["low"] is None
    page = (tmp_path / "lives.html").read_text()
    assert "Weibull probability plot of &lt;script&gt;" in page
    assert "<script" not in page
    assert "<b>" not in page


def test_python_takes_a_frame_and_gives_the_commands_text(tmp_path, caplog):
    path = written(tmp_path, "log.csv", LOG)
    found = wearline.lives(pd.read_csv(path), period="30d", confidence=0.8, as_of=date(2025, 3, 1))
    assert found.text == run_analysis(path, {"period": "30d", "confidence": "80%", "as_of": "2025-03-01"}).text
    assert found.cautions[0] in caplog.text
    with pytest.raises(InputError, match="did you mean 'period'"):
        wearline.lives(path, periode=3)


@pytest.mark.parametrize("oldest_fails", [False, True])
def test_a_list_that_mostly_runs_goes_by_age_and_a_new_part_gets_the_weibull_life(tmp_path, oldest_fails):
    sample = Plant(70, shape=0.8, watched_for=0.4).sample(np.random.default_rng(1))
    sample = LifeSample.of(sample.ages, sample.failed | (oldest_fails & (sample.ages == sample.ages.max())))
    model = trained(save_lives(tmp_path / "lives.csv", sample), folds=0)
    new = when_new(model)
    assert (model.method, new.status, new.alarm) == ("age", "ok", "ok")
    assert new.rul_median == pytest.approx(fit_weibull(sample).best.age_at_share(0.5), rel=0.01)


@pytest.mark.parametrize(
    "plant",
    [Plant(60, shape=1), Plant(80, oldest_entry=1.5, share_new=0.3), Plant(60, inspected_every=0.5)],
    ids=["random failures", "late entry", "intervals"],
)
def test_a_list_is_scored_over_the_whole_life(tmp_path, plant):
    path, sample = simulated_list(tmp_path, plant)
    model = trained(path, folds=3)
    assert model.validation["coverage"] == pytest.approx(0.9, abs=0.06)
    assert not any("intervals" in caution for caution in cautions(model))
    assert when_new(model).rul_median == pytest.approx(fit_weibull(sample).best.age_at_share(0.5), rel=0.2)


def test_train_allows_for_late_entry_as_lifelines_does(tmp_path):
    path, sample = simulated_list(tmp_path, Plant(120, oldest_entry=1.5, share_new=0.2, watched_for=2))
    oracle = KaplanMeierFitter().fit(sample.ages, sample.failed, entry=sample.entries)
    model = trained(path, folds=0)
    assert model.readings == ()
    median, low = (qth_survival_time(share, oracle.survival_function_) for share in (0.5, 0.95))
    assert (when_new(model).rul_median, when_new(model).rul_low) == pytest.approx((median, low))
    assert trained(path, folds=0, entry_column="none").estimator.baseline.lifetimes()[1] > 1.2 * median


def test_ages_at_which_no_part_was_on_record_follow_the_fit_and_are_not_scored(tmp_path):
    sample = Plant(400, oldest_entry=1.2).sample(np.random.default_rng(1))
    training = run_training(save_lives(tmp_path / "old.csv", sample.only(sample.entries > 700)), {"method": None})
    assert when_new(training.model).rul_median == pytest.approx(830, rel=0.15)
    assert when_new(training.model).rul_low < 400
    assert "too few parts were on record when young" in training.why_not_validated


def test_intervals_that_no_weibull_fits_are_spread_over_their_spans(tmp_path):
    rows = "0,10,failed,30\n10,20,failed,2\n20,30,failed,2\n30,40,failed,40\n40,50,failed,6"
    model = trained(written(tmp_path, "lives.csv", "last seen good,hours,status,count\n" + rows), folds=0)
    assert when_new(model).curve.at(20) == pytest.approx(48 / 80, abs=0.01)
    assert when_new(model).rul_median == pytest.approx(31.5, abs=0.3)


def test_a_method_that_would_misread_a_list_is_refused(tmp_path):
    with pytest.raises(InputError, match="index needs rows from every stage of life"):
        trained(simulated_list(tmp_path, Plant(70))[0], method="index")
    with pytest.raises(InputError, match="phm cannot allow for late entry"):
        trained(simulated_list(tmp_path, Plant(20, oldest_entry=0.5))[0], method="phm")


def test_a_lists_other_columns_are_not_needed_to_predict(tmp_path):
    rows = [f"{100 + 7 * number},failed,{number % 5}.5,remark {number}x" for number in range(70)]
    path = written(tmp_path, "lives.csv", "\n".join(["life (h),status,load,comment", *rows]))
    training = run_training(path, {"method": None, "folds": 0})
    assert (training.model.readings, training.why_method[1]) == ((), "Not used: load.")


def test_evaluate_takes_a_list_by_age_over_whole_lives(tmp_path):
    path, sample = simulated_list(tmp_path, Plant(12))
    given = dict.fromkeys(["method", "folds", "horizon", "test", "truth", "test_units", "report"])
    for options in ({}, {"test": path}):
        traces = run_trial(path, given | options).results.traces
        assert list(traces) == ["age"]
        assert [trace.ages[0] for trace in traces["age"]] == [0] * 12
        assert [trace.ages[-1] for trace in traces["age"]] == pytest.approx(sample.ages, abs=sample.ages.max() / 99)


def test_another_method_on_a_list_still_trains_but_is_warned_of(tmp_path, caplog):
    path, _ = simulated_list(tmp_path, Plant(70, watched_for=0.5))
    trained(path, folds=0)
    assert "only at its end" not in caplog.text
    assert trained(path, method="index", folds=0).method == "index"
    assert "only at its end, so index may be far out" in caplog.text


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (LOG.replace("p2,bearing", "p2,seal"), "events of several components"),
        (LOG.replace("machine", "functional area"), "names no machine for 6 events"),
        (LOG.replace("2025-01-16,p2", "2025-01-16,"), "names no machine for 1 event"),
        ("serial,installed,removed\na,2024-01-01,2024-01-11\nb,2024-01-01,", "under 'removed' counts as failed"),
    ],
)
def test_doubts_about_the_reading_reach_the_report(tmp_path, caplog, text, doubt):
    found = analyse(tmp_path, text, report=tmp_path / "lives.html")
    assert sum(doubt in caution for caution in found.cautions) == 1
    assert doubt in html.unescape((tmp_path / "lives.html").read_text())
    assert doubt not in caplog.text  # or the command would say it twice


def test_a_day_that_cannot_lengthen_the_lives_is_not_taken_in_silence(tmp_path):
    text = f"hours,status\n{FAILURES}600,running"
    assert "--as-of is not used" in analyse(tmp_path, text, as_of="2026-03-04").cautions[0]
    assert "--as-of" not in analyse(tmp_path, text).text


def test_the_manuals_example_is_what_the_command_prints(tmp_path, monkeypatch, capsys):
    example = (ROOT / "docs/lives.md").read_text().split("```")[1]
    command, shown = example.removeprefix("console\n$ wearline ").split("\n", 1)
    monkeypatch.chdir(ROOT)
    assert main(command.replace("lives.html", str(tmp_path / "lives.html")).split()) == 0
    assert capsys.readouterr().out == shown
