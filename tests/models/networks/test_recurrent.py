"""The recurrent models as regressors and as forecasters."""

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone

import qiskit_loadforecast as qlf
from qiskit_loadforecast.models.networks import _training
from qiskit_loadforecast.models.networks._recurrent import GRURegressor, HQGRURegressor
from tests.quantum.reference import Recorder

NAMES = ["hqgru", "lqlstm", "gru", "lstm"]


def small(name):
    return {"hidden_size": 8, "time_steps": 3, **({"n_qubits": 3} if "q" in name else {})}


def weather(hours=400):
    """The output follows the last hour's sun and this hour's price, both of which are noise."""
    sun, price = np.random.default_rng(0).normal(size=(2, hours))
    index = pd.date_range("2024", periods=hours, freq="h")
    return pd.DataFrame({"output": 10 + np.roll(sun, 1) + price, "sun": sun, "price": price}, index)


@pytest.mark.parametrize("name", NAMES)
def test_past_and_future_covariates_are_both_learned(name):
    model = qlf.Forecaster(
        name, lags=3, epochs=30, future_covariates=["price"], relative=False, **small(name)
    )
    # Either covariate alone explains half of the variance.
    assert qlf.backtest(weather(), [model], horizon=1, test_steps=80).metrics["r2"].item() > 0.9


@pytest.mark.parametrize("name", NAMES)
def test_a_day_ahead_model_survives_saving(name, tmp_path):
    model = qlf.Forecaster(name, horizon=24, lags=25, epochs=1, **small(name)).fit(weather(200))
    model.save(tmp_path / "model.qlf")
    assert len(model.predict()) == 24
    pd.testing.assert_frame_equal(qlf.load(tmp_path / "model.qlf").predict(), model.predict())


@pytest.mark.parametrize(
    ("name", "count"), [("hqgru", 1137 + 54), ("lqlstm", 1163 + 168), ("gru", 3873), ("lstm", 5153)]
)
def test_the_papers_preset_builds_the_papers_network(name, count):
    data = weather(28).assign(a=1.0, b=2.0, c=3.0)
    regressor = qlf.Forecaster(name, horizon=1, epochs=1, preset="paper").fit(data).regressor_
    assert (regressor.n_parameters_, regressor.batch_size, regressor.learning_rate) == (count, 1, 0.001)


@pytest.mark.parametrize(("time_steps", "expected"), [(None, 7), (24, 7), (3, 3), (1, 1)])
def test_grouped_lags_take_fewer_rounds_and_all_count(time_steps, expected):
    X = np.random.default_rng(0).normal(size=(20, 7))
    regressor = HQGRURegressor(n_qubits=2, epochs=1, time_steps=time_steps).fit(X, X[:, -1])
    device, probes = Recorder(), np.vstack([np.zeros(7), 3 * np.eye(7)])
    forecast = regressor.predict(probes, backend=device)
    assert len(device.rounds) == 2 * expected
    np.testing.assert_allclose(forecast, regressor.predict(probes), atol=1e-5)
    assert (forecast[1:] != forecast[0]).all()


@pytest.mark.parametrize("noise", [{}, {"train_shots": 64, "train_readout_error": 0.02}])
def test_an_interrupted_run_resumes_to_the_same_result(noise, tmp_path, monkeypatch):
    X = np.random.default_rng(0).normal(size=(100, 4))
    regressor = HQGRURegressor(n_qubits=2, epochs=5, **noise)
    expected = clone(regressor).fit(X, X[:, -1]).network_.state_dict()
    run_epoch, epochs = _training._run_epoch, []

    def fail_once(*arguments):
        epochs.append(arguments[-1])
        if len(epochs) == 3:
            raise KeyboardInterrupt
        return run_epoch(*arguments)

    monkeypatch.setattr(_training, "_run_epoch", fail_once)
    regressor.set_params(checkpoint=tmp_path / "checkpoint")
    with pytest.raises(KeyboardInterrupt):
        regressor.fit(X, X[:, -1])
    torch.testing.assert_close(regressor.fit(X, X[:, -1]).network_.state_dict(), expected, atol=0, rtol=0)
    assert epochs[3] > 0


@pytest.mark.parametrize(
    "regressor", [HQGRURegressor(topology="full"), HQGRURegressor(time_steps=0), GRURegressor(hidden_size=0)]
)
def test_bad_settings_are_refused(regressor):
    with pytest.raises(qlf.InputError, match=r"topology|time_steps|hidden_size"):
        regressor.fit(np.ones((20, 3)), np.ones(20))
