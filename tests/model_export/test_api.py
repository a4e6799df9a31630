import io
import logging
import os
import subprocess
import sys
from dataclasses import astuple
from datetime import timedelta

import pandas as pd
import pytest

import wearline
from tests.rigs import commands
from tests.rigs.data import ROOT, save_table, wearing_fleet
from wearline.csv_output import write_csv
from wearline.model.file import model_bytes


@pytest.fixture
def table(tmp_path):
    return save_table(tmp_path / "histories.csv", wearing_fleet(8, step=6.0))


def as_csv(rows):
    text = io.StringIO()
    write_csv(text, rows)
    return text.getvalue()


def frame_of(table):
    return pd.read_csv(table, float_precision="round_trip")


def python(*arguments, **keywords):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_importing_loads_no_numpy_and_every_name_loads():
    python("-c", "import sys, wearline; wearline.InputError; assert 'numpy' not in sys.modules")
    assert {"train", "predict", "features", "evaluate", "Source", "Snapshot", "Row"} <= set(wearline.__all__)
    assert all(callable(getattr(wearline, name)) for name in wearline.__all__)
    assert not hasattr(wearline, "trian")


@pytest.mark.extended
def test_a_type_checker_sees_real_types(tmp_path):
    code = """
import wearline
from wearline.features.recipe import Recipe
reveal_type(wearline.predict(wearline.train("data"), "data")[0].status)
reveal_type(wearline.features("recording"))
"""
    seen = python("-m", "mypy", "-c", code, "--config-file=", "--follow-imports=silent", cwd=ROOT)
    assert "wearline.statuses.Status" in seen
    assert "list[dict[str, float | str | None]]" in seen.replace("builtins.", "")


@pytest.mark.parametrize(
    "first", ["", "import wearline.features.extract", "from wearline.features.recipe import Recipe"]
)
def test_features_is_a_function_and_a_package(simulated, first):
    code = f"""{first}
import pickle
from wearline import features
import wearline.features.moments as moments
import wearline.features.extract
assert pickle.loads(pickle.dumps(wearline.features.extract.observe)) is wearline.features.extract.observe
assert pickle.loads(pickle.dumps(features)) is features is wearline.features
print(features("new.npz")[0]["unit"])
"""
    assert python("-c", code, cwd=simulated) == "new\n"


@pytest.mark.extended
def test_an_unguarded_script_that_spawns_gets_the_commands_model(simulated, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import multiprocessing; multiprocessing.set_start_method('spawn')")
    (tmp_path / "script.py").write_text(
        f"import numpy, wearline\nprint('ran')\nwearline.save_model(wearline.train({str(simulated / 'fleet')!r}), 'm')"
    )
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}", "OPENBLAS_NUM_THREADS": "2"}
    assert python("script.py", cwd=tmp_path, env=environment) == "ran\n"
    assert (tmp_path / "m").read_bytes() == (simulated / "bearing.wlm").read_bytes()


def test_frames_and_keywords_give_the_commands_model_and_rows(table, tmp_path):
    units = pd.DataFrame({"unit": [f"u{n}" for n in range(8)], "outcome": ["suspended"] + ["failed"] * 7})
    units.to_csv(tmp_path / "ends.csv", index=False)
    flags = ("--method", "phm", "--ridge", 0.5, "--planning-time", "1d", "--ignore", "noise", "--folds", 2)
    commands.wearline("train", table, "-o", tmp_path / "m", "--units", tmp_path / "ends.csv", *flags)
    options = {"method": "phm", "ridge": 0.5, "planning_time": timedelta(days=1), "ignore": ["noise"], "folds": 2}
    model = wearline.train(frame_of(table), units=units, **options)
    assert model_bytes(model) == (tmp_path / "m").read_bytes()

    records = wearline.predict(tmp_path / "m", frame_of(table), horizon=50)
    rows = [pd.DataFrame(records).columns, *map(astuple, records)]
    assert as_csv(rows) == commands.wearline("predict", tmp_path / "m", table, "--horizon", "50h")


def test_features_and_evaluate_give_what_the_commands_print(simulated, table):
    rows = wearline.features(simulated / "new.npz")
    assert as_csv([rows[0], *(row.values() for row in rows)]) == commands.wearline("features", simulated / "new.npz")
    evaluation = wearline.evaluate(frame_of(table), method="phm", folds=2)
    assert f"{evaluation}\n" == commands.wearline("evaluate", table, "--method", "phm", "--folds", 2)
    assert evaluation.figures["phm"]["mae"] < evaluation.figures["age"]["mae"]


def test_a_test_set_and_its_truth_may_be_frames(table, tmp_path):
    test = frame_of(save_table(tmp_path / "test.csv", wearing_fleet(2, seed=3, step=6.0)))
    truth = pd.DataFrame({"unit": ["u0", "u1"], "rul": [900, 900]})
    evaluation = wearline.evaluate(table, method="age", test=test, truth=truth, report=tmp_path / "page.html")
    assert evaluation.figures["age"]["last_row_mae"] > 700
    assert "histories.csv" in (tmp_path / "page.html").read_text()


def test_a_useless_model_and_a_dropped_column_are_logged(table, caplog):
    with caplog.at_level(logging.INFO):
        wearline.train(frame_of(table).assign(rul=1), method="phm", ignore="wear,heat")
    level_of = {record.getMessage()[:20]: record.levelname for record in caplog.records}
    assert level_of["On average phm is no"] == "WARNING"
    assert level_of["Readings: noise. Lef"] == "INFO"
    assert "Left out: rul." in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"age_colum": "age"}, "no option 'age_colum'; did you mean 'age_column'"),
        ({"method": "indx"}, "did you mean 'index'"),
        ({"method": ["age", "phm"]}, "--method: give one value"),
        ({"folds": 2.5}, "--folds: '2.5' is not a whole number"),
        ({"patterns": 1}, "the least is 4"),
        ({"ridge": 1}, "--ridge is no option of index"),
        ({"planning_time": "soon"}, "'soon' is not a length of time"),
        ({"units": "absent.csv"}, "absent.csv: No such file"),
        ({"units": {"u0": "failed"}}, "units is of the type dict"),
    ],
)
def test_bad_options_are_named(table, options, message):
    with pytest.raises(wearline.InputError, match=message):
        wearline.train(table, **options)


def test_arguments_of_the_wrong_kind_are_named(table):
    with pytest.raises(wearline.InputError, match=r"call predict\(model, data\)"):
        wearline.predict(frame_of(table), table)
    with pytest.raises(wearline.InputError, match="give a path or a pandas DataFrame"):
        wearline.train(frame_of(table).wear)
    with pytest.raises(wearline.InputError, match="give the path"):
        wearline.features(frame_of(table))
