import numpy as np
import pytest

from tests.rigs.commands import csv_rows, refusal, wearline
from tests.rigs.data import save_table, wearing_fleet


def test_features_are_named_by_channel(simulated):
    rows = csv_rows(wearline("features", simulated / "new.npz", "--channels", "v", "--interval", "30min"))
    assert [row["age"] for row in rows[:3]] == ["0", "0.5", "1"]
    assert "h_rms" not in rows[0]
    assert 0.05 < float(rows[0]["v_rms"]) < 0.2  # gravity lies on this channel


def test_explain_gives_units_support_and_meaning(simulated):
    text = wearline("explain", simulated / "bearing.wlm", "--all")
    assert all(words in text for words in ("of 10 units", " g", "  if ", "  then ", "days"))


def test_explain_fits_a_screen_and_speaks_of_readings_not_scores(simulated):
    lines = wearline("explain", simulated / "bearing.wlm").splitlines()
    assert len(lines) <= 40
    assert sum("  if " in line for line in lines) == 10
    assert any(" rises from " in line and "at failure" in line for line in lines)
    assert not any("score" in line or "index +" in line for line in lines)


def test_horizon_caps_the_mean(tmp_path):
    (tmp_path / "t.csv").write_text("unit,age\n=a,0\n=a,10\nb,0\nb,30\n")
    wearline("train", tmp_path / "t.csv", "-o", tmp_path / "m", "--method", "age")
    plain, capped = (
        csv_rows(wearline("predict", tmp_path / "m", tmp_path / "t.csv", *h)) for h in ([], ["--horizon", 20])
    )
    assert [float(rows[0]["rul_mean"]) for rows in (plain, capped)] == pytest.approx([20, 15], abs=0.001)
    assert plain[0]["unit"] == "'=a"


def test_bad_input_gets_one_message(simulated, tmp_path):
    table = save_table(tmp_path / "t.csv", wearing_fleet(4))
    model = simulated / "bearing.wlm"
    np.savez(tmp_path / "slow.npz", samples=np.ones((2, 2048, 2)), rate_hz=100, age_s=[0, 1])
    (tmp_path / "cut.npz").write_bytes((simulated / "new.npz").read_bytes()[:5000])
    for arguments, cause in [
        (("trian",), "did you mean 'train'"),
        (("train", table, "-o", tmp_path / "m", "--method", "ladkm"), "did you mean 'lad-km'"),
        (("train", table, "-o", tmp_path / "m", "--method", "age", "--formula", "2"), "no option of age"),
        (("train", table, "-o", tmp_path / "no" / "m"), "existing folder"),
        (("predict", model, table), "no column 'h_rms'"),
        (("predict", model, tmp_path / "slow.npz"), "slow.npz has a sample rate of 100 Hz"),
        (("features", tmp_path / "cut.npz"), "cut.npz is damaged"),
        (("explain", table), "t.csv is not a Wearline model"),
        (("run", tmp_path / "none.yaml"), "none.yaml"),
    ]:
        message = refusal(*arguments)
        assert cause in message
        assert message.count("\n") == 1


@pytest.mark.extended
def test_the_demo_loses_nothing_in_its_outage():
    text = wearline("demo", "--seconds", 4)
    stories = ("outer race", "Its model gives it", "has stopped", "sensor has died", "link is cut", "link is back")
    assert [words for words in ("simulated", *stories, "; 0 were lost") if words not in text] == []
