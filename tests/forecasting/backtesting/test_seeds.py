"""Backtests over several seeds."""

import numpy as np

import qiskit_loadforecast as qlf
from tests.series import load_series


def run(**options):
    return qlf.backtest(load_series(8), ["mlp", "linear"], horizon=2, test_steps=12, epochs=1, **options)


def test_seeds_give_each_model_s_median_and_range():
    result, singles = run(seeds=3, seed=5), [run(seed=seed) for seed in (5, 6, 7)]
    low, median, high = sorted(single.metrics.loc["mlp", "mae"] for single in singles)
    assert low < high
    np.testing.assert_allclose(result.seeds.loc["mlp"], [3, median, low, high])
    np.testing.assert_allclose(result.seeds.loc["linear"], [1, *[result.metrics.loc["linear", "mae"]] * 3])
    assert f"Over 3 seeds, mlp has a median MAE of {median:.4g} ({low:.4g} to {high:.4g})." in str(result)
    assert result.metrics.equals(singles[0].metrics) and singles[0].seeds is None


def test_a_warning_is_not_repeated_for_each_seed(caplog):
    series = load_series(40)
    series.iloc[-72:] *= 1000
    qlf.backtest(series, ["tree"], test_steps=96, seeds=3)
    assert caplog.text.count("follow a change") == 1
