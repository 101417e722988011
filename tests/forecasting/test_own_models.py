"""A user's own circuit, regressor or torch module in the forecaster."""

import numpy as np
import pandas as pd
import pytest
import torch
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.circuit.library import efficient_su2, real_amplitudes, zz_feature_map
from qiskit.quantum_info import SparsePauliOp, Statevector
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from torch import nn

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting import ManyForecaster, backtest_many
from qiskit_loadforecast.models import CircuitRegressor, WindowRegressor
from tests.series import lag_table, load_series

LOAD = load_series(12)


def own_circuit():
    x, w = ParameterVector("x", 12), ParameterVector("w", 2)
    inner = QuantumCircuit(2, name="inner")
    inner.rzz(2 * w[0], 0, 1)
    circuit = QuantumCircuit(2)
    for number, angle in enumerate(x):
        circuit.ry(angle / 3, number % 2)
    circuit.append(inner.to_gate(), [0, 1])
    circuit.rx(w[1] + x[10], 0)
    observables = ["ZI", SparsePauliOp(["XX", "IZ"], [0.5, -1])]
    return CircuitRegressor(circuit, input_params=x, weight_params=w[::-1], observables=observables, epochs=2)


def test_the_circuit_regressor_is_its_circuit_between_two_maps():
    X, y = lag_table(LOAD, 4)
    model = own_circuit().set_params(ridge_path=False, standardize=False).fit(X / 100, y / 100)
    network = model.network_
    angles = (np.pi * torch.sigmoid(network.dense(torch.tensor(X[0] / 100).float()))).tolist()
    values = [*angles, *network.quantum.weight.tolist()]
    bound = dict(zip([*model.input_params, *model.weight_params], values, strict=True))
    state = Statevector(model.circuit.assign_parameters(bound))
    read = torch.tensor([state.expectation_value(SparsePauliOp(o)).real for o in model.observables])
    assert model.predict(X[:1] / 100)[0] == pytest.approx(network.head(read.float()).item(), abs=1e-5)


@pytest.mark.parametrize("which", ["own", "inputs", "weights", "default"])
def test_a_circuit_is_stored_as_data(which, tmp_path):
    encoding, ansatz = zz_feature_map(2), real_amplitudes(2, reps=3)
    regressor = {
        "own": own_circuit(),
        "inputs": CircuitRegressor(encoding.compose(ansatz), input_params=encoding.parameters),
        "weights": CircuitRegressor(encoding.compose(ansatz), weight_params=ansatz.parameters),
        "default": CircuitRegressor(),
    }[which]
    model = qlf.Forecaster(regressor, horizon=2, epochs=2, ridge_path=False).fit(LOAD)
    assert not hasattr(regressor, "network_")
    model.save(tmp_path / "model.qlf")
    loaded = qlf.load(tmp_path / "model.qlf")
    pd.testing.assert_frame_equal(loaded.predict(), model.predict())
    pd.testing.assert_frame_equal(loaded.fit(LOAD).predict(), model.predict())


def test_a_circuit_has_a_twin_and_a_device():
    result = qlf.backtest(LOAD, {"mine": own_circuit()}, horizon=2, test_steps=6, twins=True, seeds=2)
    assert result.metrics["backend"].to_dict() == {"mine": "aer", "mine-twin": "classical"}
    exact, noisy = (result.forecasters["mine"].predict(backend=name) for name in ("aer", "fake_manila"))
    assert noisy.attrs["backend"] == "fake_manila"
    np.testing.assert_allclose(noisy, exact, rtol=0.02)


@pytest.mark.parametrize(
    ("regressor", "name", "settings"),
    [
        (
            qlf.models.QCANNRegressor(n_qubits=3, epochs=1, seed=4),
            "qcann",
            {"n_qubits": 3, "epochs": 1, "seed": 4},
        ),
        (qlf.models.NaiveRegressor(season=24), "seasonal-naive", {}),
        (qlf.models.NaiveRegressor(), "naive", {}),
        (qlf.models.QuantumLocalRegressor(network="qnn", epochs=1), "qnn", {"epochs": 1}),
    ],
)
def test_an_instance_is_its_named_model(regressor, name, settings):
    own, named = (qlf.Forecaster(regressor, horizon=3), qlf.Forecaster(name, horizon=3, **settings))
    assert own.name == name
    pd.testing.assert_frame_equal(own.fit(LOAD).predict(), named.fit(LOAD).predict())


def test_a_single_output_pipeline_gets_a_copy_for_each_step():
    pipeline = make_pipeline(StandardScaler(), SelectKBest(f_regression, k=20), Ridge())
    result = qlf.backtest(LOAD, [pipeline, "naive"], horizon=3, test_steps=24)
    assert len(result.forecasters["Pipeline"].regressor_.estimators_) == 3
    assert result.metrics.loc["Pipeline", "mae"] < result.metrics.loc["naive", "mae"] / 2


def test_a_circuit_inside_a_search_is_labelled_and_reaches_the_backend():
    search = GridSearchCV(
        make_pipeline(StandardScaler(), own_circuit().set_params(ridge_path=False)),
        {"circuitregressor__seed": [0]},
        cv=2,
    )
    model = qlf.Forecaster(search, horizon=2, lags=4).fit(LOAD)
    assert model.predict().attrs["backend"] == "aer"
    assert not model.predict(shots=10).equals(model.predict())


@pytest.mark.parametrize(
    ("module", "form", "backend"),
    [
        (lambda: nn.Sequential(nn.LazyLinear(2)), "row", "classical"),
        (lambda: nn.Linear(6, 2).double(), "lags", "classical"),
        (lambda: qlf.nn.HQGRU(1, 4, 2, output_size=2), "sequence", "aer"),
    ],
)
def test_a_module_gets_windows_in_the_form_that_it_takes(module, form, backend):
    result = qlf.backtest(LOAD, {"mine": module()}, horizon=2, lags=6, epochs=2, test_steps=4)
    assert repr(form) in result.forecasters["mine"].regressor_.summary()
    assert result.metrics.loc["mine", "backend"] == backend


class LastWeek(WindowRegressor):
    def fit_windows(self, windows, y, executor):
        self.bias_ = (y - windows.same_time(24)).mean()

    def predict_windows(self, windows, executor):
        return windows.same_time(24) + self.bias_


class FirstRelease(WindowRegressor):
    def _fit(self, windows, y):
        self.mean_ = y.mean(axis=0)

    def _predict(self, windows, executor):
        return np.tile(self.mean_, (len(windows), 1))


def test_two_methods_make_a_model():
    metrics = qlf.backtest(LOAD, [LastWeek(), "seasonal-naive"], test_steps=24, level=80).metrics
    assert metrics.loc["LastWeek", "mae"] == pytest.approx(metrics.loc["seasonal-naive", "mae"], rel=0.5)
    assert FirstRelease().fit([[1.0], [2.0]], [3.0, 5.0]).predict([[0.0]]) == 4


def test_many_series_take_own_models(tmp_path, caplog):
    meters = {"a": LOAD, "b": LOAD * 2}
    models = {"circuit": own_circuit(), "forest": RandomForestRegressor(3)}
    metrics = backtest_many(meters, models, horizon=2, test_steps=4, jobs=1, store=tmp_path).metrics
    assert len(metrics) == 4
    assert len(list(tmp_path.iterdir())) == 2
    assert "keeps only the others" in caplog.text
    many = ManyForecaster(own_circuit(), horizon=2).fit(meters, jobs=1)
    many.save(tmp_path / "many.qlf")
    pd.testing.assert_frame_equal(qlf.load(tmp_path / "many.qlf").predict(), many.predict())


class OneColumn(LastWeek):
    def predict_windows(self, windows, executor):
        return np.zeros(len(windows))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (efficient_su2(2), "CircuitRegressor"),
        (Ridge, "Pass an instance"),
        (RandomForestClassifier(), "is a classifier"),
        (Ridge(alpha=-1), "Ridge could not be fitted"),
        (nn.Linear(3, 7), r"shape \(2, 2\).*LazyLinear"),
        (nn.Tanh(), "no weights"),
        (CircuitRegressor("circuit"), "must be a Qiskit QuantumCircuit"),
        (OneColumn(), "a column for each step ahead"),
    ],
)
def test_what_is_no_model_is_refused(model, message):
    with pytest.raises(qlf.InputError, match=message):
        qlf.Forecaster(model, horizon=2).fit(LOAD)
