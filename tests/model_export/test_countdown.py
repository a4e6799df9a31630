"""The measures `forward` and `late`."""

import math
import re

import numpy as np
import pytest
from scipy.stats import spearmanr

import wearline
from model_export.evaluation.countdown import countdown
from tests.rigs.data import save_table, wearing_fleet

LEFT = np.arange(19.0, -1, -1)


@pytest.mark.parametrize("seed", range(20))
def test_forward_is_the_sign_of_spearman_s_correlation_also_with_ties(seed):
    medians = np.random.default_rng(seed).integers(0, 6, len(LEFT)).astype(float)
    assert countdown(medians, LEFT, 1.0).forward == (spearmanr(medians, LEFT).statistic > 1e-12)


def test_late_is_the_factor_in_the_last_fifth_alone():
    score = countdown((LEFT + 0.5) * np.repeat([1, 3], [16, 4]), LEFT, 1.0)
    assert math.exp(score.late) == pytest.approx(3)
    assert math.exp(score.whole) == pytest.approx(3**0.2)


def test_a_figure_that_never_moves_is_not_forward_and_four_rows_show_nothing():
    assert countdown(np.full(20, 5.0), LEFT, 1.0).forward == 0
    assert math.isnan(countdown(LEFT[:4], LEFT[:4], 1.0).forward)


def test_evaluate_gives_both(tmp_path):
    evaluation = wearline.evaluate(save_table(tmp_path / "t.csv", wearing_fleet(8, step=8)), method=["index"], folds=3)
    own, by_age = evaluation.figures["index"], evaluation.figures["age"]
    assert own["forward"] == 1
    assert 1 < own["late"] < by_age["late"]
    assert re.search(r"Forward: .* 100\.0%.*\n +Late: ", evaluation.text)
