import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from sklearn import metrics

from qiskit_loadforecast import InputError, evaluation


@given(st.integers(0, 1000))
def test_measures_match_scikit_learn_and_skip_missing_values(seed):
    actual, forecast = np.random.default_rng(seed).uniform(1, 9, (2, 20))
    pair = np.append(actual, np.nan), np.append(forecast, 1e9)
    assert evaluation.mae(*pair) == pytest.approx(metrics.mean_absolute_error(actual, forecast))
    assert evaluation.rmse(*pair) == pytest.approx(metrics.root_mean_squared_error(actual, forecast))
    assert evaluation.r2(*pair) == pytest.approx(metrics.r2_score(actual, forecast))
    assert evaluation.mape(*pair) == pytest.approx(
        100 * metrics.mean_absolute_percentage_error(actual, forecast)
    )
    assert evaluation.pinball_loss(*pair, 0.9) == pytest.approx(
        metrics.mean_pinball_loss(actual, forecast, alpha=0.9)
    )


def test_worked_values_with_a_zero():
    actual, forecast = [0, 10, -20], [3, 11, -26]
    assert evaluation.mape(actual, forecast) == pytest.approx(20)
    assert evaluation.max_relative_error(actual, forecast) == pytest.approx(30)
    assert evaluation.nmae(actual, forecast) == pytest.approx(100 / 3)
    assert evaluation.skill(actual, forecast, [10, 0, 0]) == pytest.approx(0.75)
    assert evaluation.coverage(actual, [0, 11, -30], [0, 12, 0]) == pytest.approx(200 / 3)
    assert np.isnan(evaluation.mape([0, 0], [1, 1]))


def test_shapes_must_agree():
    with pytest.raises(InputError, match="one shape"):
        evaluation.mae(np.zeros(3), np.zeros((3, 1)))


def test_diebold_mariano_without_autocovariances_is_the_paired_t_test():
    a, b = [1.0, 2.5, 0.7], [1.4, 2.6, 1.9]
    assert evaluation.diebold_mariano(a, b) == pytest.approx(tuple(stats.ttest_rel(a, b)))


def test_diebold_mariano_keeps_its_size_on_correlated_losses_and_finds_a_real_gap():
    rng = np.random.default_rng(0)
    differences = [np.convolve(rng.normal(size=301), [1, 1], "valid") for _ in range(400)]
    rejected = np.mean([evaluation.diebold_mariano(d, 0 * d, overlap=2).p_value < 0.05 for d in differences])
    assert 0.02 < rejected < 0.09
    test = evaluation.diebold_mariano(differences[0] - 1, np.zeros(300))
    assert test.statistic < 0
    assert test.p_value < 1e-4


def test_rank_tests_on_worked_cases():
    best = np.zeros(6)
    worse = np.arange(1.0, 7)
    assert evaluation.wilcoxon(best, worse) == pytest.approx((0, 2 / 2**6))
    # One ranking in all n rows gives n (k - 1).
    assert evaluation.friedman(best, worse, 2 * worse) == pytest.approx((12, stats.chi2.sf(12, 2)))
    assert evaluation.wilcoxon(worse, worse).p_value == evaluation.friedman(worse, worse, worse).p_value == 1
    with pytest.raises(InputError, match="three models"):
        evaluation.friedman(best, worse)
