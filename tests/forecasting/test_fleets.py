"""``pretrained``, ``pooled`` and totals, on made-up meters."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting import ManyForecaster, backtest_many
from qiskit_loadforecast.hardware.assistance._shot_noise import ShotNoiseExecutor
from tests.series import load_series, sunshine, weather_frame, without_last

LEVELS = {"level": [80, 99], "quantiles": [0.5]}


def meters(count=6, days=40, **options):
    return {
        f"m{seed}": (seed + 1) * load_series(days, seed=seed, noise=3, **options) for seed in range(count)
    }


def long(series):
    frames = {name: pd.DataFrame(one).rename(columns={"load": "y"}) for name, one in series.items()}
    return pd.concat(frames, names=["unique_id", "ds"]).reset_index()


@cache
def pooled(zone=None):
    frames = {f"m{seed}": weather_frame(30, seed=seed, tz=zone) for seed in range(3)}
    return ManyForecaster("pooled", horizon=40, epochs=1, holidays="DE").fit(frames)


@pytest.mark.parametrize("freq", ["5min", "30min", "h"])
@pytest.mark.parametrize("model", ["pretrained", None])
def test_three_days_give_the_next(model, freq):
    load, truth = (load_series(4, freq=freq, noise=noise) for noise in (1, 0))
    forecast = qlf.Forecaster(model, epochs=1).fit(load[:"2021-01-06"]).predict(level=80)
    assert forecast.index.equals(truth["2021-01-07":].index) and forecast.attrs["backend"] == "aer"
    assert (forecast["forecast"] - truth).abs().mean() < 1.2
    assert load[forecast.index].between(forecast["lower_80"], forecast["upper_80"]).mean() > 0.6


@settings(max_examples=8)
@given(st.floats(1e-4, 1e6), st.integers(30, 900))
def test_the_unit_does_not_matter(factor, steps):
    load = load_series(40, noise=3).iloc[:steps]
    one, other = (
        qlf.Forecaster("pretrained", horizon=24).fit(x).predict(**LEVELS) for x in (load, factor * load)
    )
    np.testing.assert_allclose(other / factor, one, rtol=2e-3)


def test_it_uses_temperature_and_holidays():
    frame = weather_frame(35)
    ends = range(24 * 28, 24 * 35, 24)

    def mae(columns):
        model = qlf.Forecaster("pretrained").fit(frame[columns].iloc[: ends[0]])
        days = pd.concat(model.predict(without_last(frame[columns].iloc[: end + 24], 24)) for end in ends)
        return (days["forecast"] - frame["load"]).abs().mean()

    assert mae(["load", "temperature"]) < 0.7 * mae(["load"])
    load = load_series(30)
    usual, holiday = (
        qlf.Forecaster("pretrained", holidays=days).fit(load).predict() for days in (None, "2021-02-03")
    )
    assert 5 < (usual - holiday).mean().item() < 12  # Its weekends are 10 lower.


def test_pv_is_zero_at_night_and_net_load_goes_below_zero():
    sun = sunshine(21)
    forecast = qlf.Forecaster("pretrained").fit(sun).predict(level=80)
    assert (forecast.between_time("21:00", "03:00") == 0).all(axis=None) and forecast["forecast"].max() > 1
    assert qlf.Forecaster("pretrained").fit(1 - sun).predict()["forecast"].min() < -0.5


@pytest.mark.parametrize(("freq", "horizon"), [("D", 7), ("min", 60), ("h", "8d")])
def test_outside_its_range_it_says_so(freq, horizon):
    load = pd.Series(np.arange(500.0), pd.date_range("2021-01-01", periods=500, freq=freq))
    with pytest.raises(qlf.InputError, match="5 minutes to an hour"):
        qlf.Forecaster("pretrained", horizon=horizon).fit(load)


def test_a_saved_model_keeps_the_weights_that_it_used(tmp_path, monkeypatch):
    model = qlf.Forecaster("pretrained").fit(load_series(5))
    model.save(tmp_path / "model.qlf")
    monkeypatch.setattr("qiskit_loadforecast.models.pretrained._regressor._shipped_weights", None)
    pd.testing.assert_frame_equal(qlf.load(tmp_path / "model.qlf").predict(level=80), model.predict(level=80))


@settings(max_examples=8)
@given(st.sampled_from([None, "Europe/Berlin"]), st.sampled_from([None, "10:00"]), st.integers(0, 99))
def test_blocks_give_what_each_series_pipeline_does(zone, day_ahead, seed):
    """The meters are new, end at different times around a clock change, and have gaps, exports and a jump."""
    rng, frames = np.random.default_rng(seed), {}
    for number in range(6):
        frame = weather_frame(86, seed=number, tz=zone).iloc[
            rng.choice([0, 1800]) * (number > 1) : -rng.choice([1, 1, 9, 30])
        ]
        frame.loc[frame.index[rng.integers(len(frame) - 170) :][:20], "load"] = np.nan
        frames[f"new{number}"] = without_last(frame, 60)
    frames["new0"]["load"] -= 110
    frames["new1"].iloc[-140:, 0] /= 1000
    together = pooled(zone).predict(frames, day_ahead=day_ahead, **LEVELS)
    assert list(together.index.unique("id")) == list(frames)
    assert "jumped" in " ".join(together.attrs["notes"]["new1"])
    assert together.loc["new1", "forecast"].max() < 0.3
    for name, frame in frames.items():
        alone = pooled(zone).forecaster("m0").predict(frame, day_ahead=day_ahead, **LEVELS)
        pd.testing.assert_frame_equal(
            together.loc[name], alone, check_freq=False, check_index_type=False, rtol=1e-4, atol=1e-4
        )


def test_training_on_the_fleet_learns_what_the_shipped_weights_lack():
    def every_third_day(seed):
        load = load_series(90, seed=seed)
        return load + 40 * ((load.index.day_of_year + seed) % 3 == 0)

    series = {str(seed): every_third_day(seed) for seed in range(6)}
    models = {"pooled": qlf.Forecaster("pooled", epochs=4), "pretrained": "pretrained"}
    result = backtest_many(series, models, test_steps=24 * 9, level=80, jobs=1)
    scores = result.metrics.groupby("model")[["mae", "coverage_80"]].mean()
    assert scores.loc["pooled", "mae"] < 0.5 * scores.loc["pretrained", "mae"]
    assert 70 < scores.loc["pooled", "coverage_80"] < 90
    assert len({id(one.forecasters["pooled"].regressor_) for one in result.results.values()}) == 1


def test_a_pooled_backtest_learns_nothing_from_another_series_test_period():
    series = meters(3)
    series["m0"] = series["m0"].iloc[:-96]
    changed = {name: one.mask(one.index >= series["m0"].index[-48], 0) for name, one in series.items()}
    one, other = (
        backtest_many(data, "pooled", test_steps=48, epochs=1, jobs=1) for data in (series, changed)
    )
    np.testing.assert_array_equal(
        *(result.results["m0"].predictions["forecast"][:24] for result in (one, other))
    )


def test_it_is_stored_once_and_one_bad_meter_stops_no_other(tmp_path):
    series = meters(30, days=10) | {"daily": load_series(30, freq="D"), "empty": load_series(5) * np.nan}
    model = ManyForecaster("pooled", epochs=1).fit(long(series))
    assert set(model.failures_) == {"daily", "empty"}
    model.save(tmp_path / "model.qlf")
    assert (tmp_path / "model.qlf").stat().st_size < 250_000
    pd.testing.assert_frame_equal(qlf.load(tmp_path / "model.qlf").predict(level=80), model.predict(level=80))
    assert len(model.predict(summary="total")) == 30


def test_on_a_device_all_meters_go_in_one_round():
    frames = {str(n): without_last(weather_frame(9, seed=n).iloc[: 200 + n], 40) for n in range(3)}
    price = qlf.hardware.estimate(
        lambda executor: pooled().predict(frames, backend=executor), "fake_fez", shots="auto"
    )
    assert price.rounds == 1
    noisy = pooled().predict(frames, shots=4096)
    assert 0 < (noisy - pooled().predict(frames)).abs().mean().item() < 0.5


@pytest.mark.parametrize("name", ["pooled", "linear"])
def test_the_totals_interval_knows_how_errors_go_together(name):
    """Eight meters with noise of 3 each: the sum has 3 * sqrt(8), or 24 if they share it."""
    wave = load_series(70, noise=0)
    for shared, spread in ((False, 3 * np.sqrt(8)), (True, 24)):
        series = {str(n): 100 + load_series(70, seed=n * (not shared), noise=3) - wave for n in range(8)}
        table = ManyForecaster(name, epochs=1).fit(series, jobs=1).predict(level=80, total=True)
        total = table.loc["total"]
        assert (total["upper_80"] - total["lower_80"]).mean() == pytest.approx(1.2 * 2.563 * spread, rel=0.2)
        np.testing.assert_allclose(
            total["forecast"], table["forecast"].drop("total").groupby("timestamp").sum(), rtol=0.02
        )


def test_a_total_of_skewed_loads_is_not_too_low_and_leaves_a_stale_meter_out():
    index, rng = load_series(60).index, np.random.default_rng(0)
    series = {str(n): pd.Series(rng.exponential(size=len(index)), index) for n in range(40)}
    table = (
        ManyForecaster("pooled", epochs=1)
        .fit(series | {"stale": 1000 * series["0"][:-72]})
        .predict(total=True)
    )
    assert table.loc["total", "forecast"].mean() == pytest.approx(40, rel=0.05)  # The medians add up to 28.
    assert "left out of the total" in table.attrs["notes"]["stale"][0]


def test_dask_gives_the_same_numbers():
    from distributed import LocalCluster

    frames = {str(n): without_last(weather_frame(9, seed=n).iloc[: 200 + n], 40) for n in range(3)}
    with LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address=None
    ) as cluster:
        spread = pooled().predict(frames, level=80, total=True, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(spread, pooled().predict(frames, level=80, total=True))


@pytest.mark.parametrize("ending", ["parquet", "csv"])
def test_the_commands_train_once_and_forecast_new_meters(qlf_command, tmp_path, ending):
    path, saved = tmp_path / f"meters.{ending}", tmp_path / "model.qlf"
    getattr(long(meters(3)), f"to_{ending}")(path, index=False)
    assert qlf_command("train", path, "--model", "pooled", "--epochs", 1, "-o", saved).status == 0
    getattr(long(meters(5)), f"to_{ending}")(path, index=False)
    result = qlf_command("forecast", path, "--load", saved, "--total", "--level", 80)
    assert "series by series" not in result.err
    table = pd.read_csv(io.StringIO(result.out))
    assert list(table["id"].unique()) == [*meters(5), "total"]
    np.testing.assert_allclose(
        table.iloc[:, 2:], qlf.load(saved).predict(meters(5), total=True, level=80), rtol=1e-5
    )
    assert qlf_command("backtest", path, "--load", saved, "--test-steps", 48).status == 0


def test_the_shipped_network_bears_a_device_s_noise():
    """The root of a probability near zero would magnify the scatter of correcting read-out errors."""
    data = qlf.datasets.load("england_wales")
    model = qlf.Forecaster("pretrained").fit(data[:-48])
    exact, noisy = (model.predict(backend=one)["forecast"] for one in ("aer", ShotNoiseExecutor(1024, 0.01)))
    assert 0 < qlf.evaluation.rmse(exact, noisy) < 0.003 * exact.mean()
