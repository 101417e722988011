"""A user's ansatz in the recurrent models, and a user's encoding and width in CircuitRegressor."""

import numpy as np
import pytest
import torch
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.circuit.library import efficient_su2, real_amplitudes

import qiskit_loadforecast as qlf
from qiskit_loadforecast.circuits import angle_encoding
from qiskit_loadforecast.models import CircuitRegressor
from qiskit_loadforecast.models.networks import _backends
from tests.quantum.reference import Case, local_paulis
from tests.series import load_series

LOAD = load_series(8)
SMALL = {"lags": 4, "horizon": 2, "epochs": 1}


def test_each_gate_of_a_cell_is_the_encoding_and_then_the_ansatz():
    ansatz, encoding = efficient_su2(3, reps=1), angle_encoding(3, axis="x")
    layer, x = qlf.nn.HQGRU(2, 4, ansatz=ansatz).gate_circuits, torch.rand(2, 3)
    case = Case(encoding.compose(ansatz), encoding.parameters, ansatz.parameters, local_paulis(3, "Z"))
    expected = [case.values(x.tolist(), weights.tolist()) for weights in layer.weight.chunk(2)]
    np.testing.assert_allclose(layer(x).detach(), np.hstack(expected), atol=1e-5)


@pytest.mark.parametrize("model", ["hqgru", "lqlstm"])
def test_an_ansatz_has_a_twin_and_is_saved(model, tmp_path):
    ansatz = efficient_su2(3, reps=1)
    result = qlf.backtest(LOAD, model, ansatz=ansatz, test_steps=4, twins=True, seeds=1, **SMALL)
    fitted, twin = result.forecasters.values()
    assert twin.regressor_.network_.core.candidate.in_features == 3
    fitted.save(tmp_path / "model.qlf")
    np.testing.assert_array_equal(qlf.load(tmp_path / "model.qlf").predict(), fitted.predict())


@pytest.mark.parametrize("setting", [{"depth": 2}, {"topology": "chain"}, {"n_qubits": 4}])
def test_settings_of_the_built_in_ansatz_are_not_dropped(setting):
    with pytest.raises(qlf.InputError, match="which ansatz replaces"):
        qlf.nn.LQLSTM(2, ansatz=real_amplitudes(3), **setting)


def chebyshev(**settings):
    x, w, circuit = ParameterVector("x", 2), ParameterVector("w", 2), QuantumCircuit(2)
    for qubit in range(2):
        circuit.ry(w[qubit] * x[qubit].arccos(), qubit)
    circuit.cx(0, 1)
    return qlf.Forecaster(CircuitRegressor(circuit, input_params=x, ridge_path=False, **settings), **SMALL)


def test_a_chebyshev_encoding_trains_in_its_range_even_where_inputs_saturate(tmp_path):
    fitted = chebyshev(input_range=(-1, 1)).fit(LOAD)
    fitted.save(tmp_path / "model.qlf")
    np.testing.assert_array_equal(qlf.load(tmp_path / "model.qlf").predict(), fitted.predict())
    network = fitted.regressor_.network_
    network(1e6 * torch.randn(8, network.dense.in_features)).sum().backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())


@pytest.mark.parametrize("backend", [None, "aer-circuits"])
def test_without_its_range_the_error_names_the_setting(backend):
    with pytest.raises(qlf.InputError, match=r"from 0 to 3\.14\. Set input_range"):
        chebyshev().fit(LOAD, backend=backend)


@pytest.mark.parametrize("bad", [(1, -1), 3, (0, np.inf), "wide"])
def test_a_range_is_two_rising_numbers(bad):
    with pytest.raises(qlf.InputError, match="two rising numbers"):
        chebyshev(input_range=bad).fit(LOAD)


def test_a_model_too_wide_for_the_fast_path_is_fitted_and_loaded_for_aer_mps(tmp_path):
    model = qlf.Forecaster(CircuitRegressor(real_amplitudes(40, reps=2), epoch_size=2, refit=False), **SMALL)
    with pytest.raises(qlf.InputError, match="aer-mps"):
        model.fit(LOAD)
    model.fit(LOAD[:40], backend="aer-mps", gradient="spsa", seed=0).save(tmp_path / "model.qlf")
    forecast = qlf.load(tmp_path / "model.qlf").predict(backend="aer-mps")
    assert forecast.attrs["backend"] == "aer-mps"
    np.testing.assert_array_equal(forecast, model.predict(backend="aer-mps"))


@pytest.mark.parametrize(("backend", "warns"), [("aer", False), ("aer-circuits", True)])
def test_a_long_fit_through_aer_s_circuits_says_so(backend, warns, caplog, monkeypatch):
    monkeypatch.setattr(_backends, "_MANY_PASSES", 100)
    qlf.Forecaster("qcann", n_qubits=2, **SMALL).fit(LOAD, backend=backend)
    assert ("the backend aer is far quicker" in caplog.text) == warns
