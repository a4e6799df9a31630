from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from model_export.evaluation.friedman import critical_difference, friedman_statistic, in_words, rank_methods
from model_export.evaluation.modes import commonest_mode, mode_figures
from model_export.evaluation.results import Results, as_text
from model_export.evaluation.traces import Trace
from tests.rigs.commands import wearline
from tests.rigs.data import save_table, wearing_fleet


@pytest.mark.parametrize(
    ("rank_sums", "statistic", "tail", "difference"),
    [((539, 421, 594), 60.33, 0.025, 44.61), ((884, 672, 557, 834, 938), 154.51, 0.0125, 80.66)],
)
def test_thesis_tables_3_12_and_4_9(rank_sums, statistic, tail, difference):
    assert friedman_statistic(np.array(rank_sums), 259) == pytest.approx(statistic, abs=0.01)
    assert critical_difference(259, len(rank_sums), tail) == pytest.approx(difference, abs=0.02)


@pytest.mark.parametrize("levels", [3, 10**6])
def test_agrees_with_scipy_with_and_without_ties(levels):
    errors = np.random.default_rng(0).integers(levels, size=(4, 30)).astype(float)
    ours = rank_methods(dict(zip("abcd", errors, strict=True)))
    theirs = stats.friedmanchisquare(*errors)
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.statistic, theirs.pvalue))


@pytest.mark.parametrize(("wins", "losses"), [(4, 0), (6, 0), (9, 3), (5, 5)])
def test_two_methods_get_the_exact_sign_test(wins, losses):
    own = np.array([0.0] * wins + [2.0] * losses + [1.0])
    ranking = rank_methods({"a": own, "b": np.ones(len(own))})
    assert ranking.p_value == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)
    assert ranking.beaten_by("a") == (["b"] if wins == 6 else [])


@pytest.mark.parametrize("methods", ["ab", "abc"])
def test_identical_methods_have_no_winner(methods):
    ranking = rank_methods(dict.fromkeys(methods, np.arange(9.0)))
    assert ranking.p_value == 1
    assert "do not show which method is best" in in_words(ranking, "MAE")[-1]


def test_the_post_hoc_step_names_only_real_differences():
    first = np.arange(20.0) % 5 % 2
    words = in_words(rank_methods({"c": np.full(20, 9.0), "b": 1 - first, "a": first}), "MAE")
    assert words[-3:] == [
        "a ranks better than c.",
        "b ranks better than c.",
        "a ranks first, but cannot be told apart from b.",
    ]


def trace(mode, said):
    ages = np.arange(1.0, len(said) + 1)
    return Trace("u", ages[-1], True, 1.0, np.inf, *[ages] * 7, mode=mode, likely_modes=tuple(said))


@pytest.mark.parametrize(("modes", "is_judged"), [("aa", False), ("ab", True)])
def test_the_likely_mode_is_judged_only_where_there_are_two(modes, is_judged):
    traces = [trace(mode, "aaa") for mode in modes]
    text = as_text(Results({"age": traces}, "hours", "Each unit was left out."))
    assert ("likely mode is right" in text) == is_judged


def test_each_labelled_failure_counts_once_for_the_mode():
    traces = [trace("a", "bbba"), trace("b", "ba"), trace("a", "a"), trace(None, "aa")]
    traces.append(replace(trace("b", "aa"), failed=False))
    assert mode_figures(traces) == pytest.approx(
        {"mode_right": (0.25 + 0.5 + 1) / 3, "late_mode_right": 2 / 3, "last_mode_right": 2}
    )
    assert commonest_mode(traces) == ("a", 2 / 3)


@pytest.mark.extended
def test_evaluate_ranks_methods_and_judges_modes_in_text_and_on_the_page(tmp_path):
    table = save_table(tmp_path / "t.csv", wearing_fleet(12, step=8))
    (tmp_path / "units.csv").write_text(
        "unit,outcome,mode\n" + "".join(f"u{n},failed,{'xxy'[n % 3]}\n" for n in range(12))
    )
    text = wearline("evaluate", table, "--method", "phm", "lad-cif", "--folds", 3, "--report", tmp_path / "r.html")
    for output in (text, (tmp_path / "r.html").read_text()):
        for words in ("over 12 failed units (1 is best): phm", "Friedman test", "likely mode is right", "for 67%"):
            assert words in output
