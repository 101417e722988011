"""What releases wrote with ``torch.save``, ``pickle`` and ``joblib`` gives the numbers that it gave there."""

import json
import math
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
import torch

import qiskit_loadforecast as qlf
from tests.series import load_series, pv_series

SAMPLES = Path(__file__).parent / "samples" / "torch-v1"
EXPECTED = json.loads((SAMPLES / "outputs.json").read_text())


def fitted(model, **settings):
    forecaster = qlf.Forecaster(model, lags=4, horizon=2, epochs=1, calendar=False, hidden_size=2, **settings)
    return forecaster.fit(load_series(8, seed=1)).regressor_.network_


def layer():
    stored = torch.load(SAMPLES / "layer.whole.pt", weights_only=False).circuit
    w, x = stored.parameters[:2], stored.parameters[2:]
    return qlf.QuantumLayer(stored, input_params=x, weight_params=w, readout_error=0.02)


FRESH = {
    "qcann": lambda: qlf.nn.QCANN(3, 2, 2),
    "hqgru": lambda: qlf.nn.HQGRU(2, 3, 2),
    "lqlstm": lambda: qlf.nn.LQLSTM(2, 3, 2),
    "layer": layer,
    "quantum-neurons": lambda: qlf.nn.QuantumNeurons(2, 3),
    "chaotic-neurons": lambda: qlf.nn.ChaoticNeurons(2, 3),
    "fitted-qcann": lambda: fitted("qcann", n_qubits=2),
    "fitted-hqgru": lambda: fitted("hqgru", n_qubits=2),
    "fitted-gru": lambda: fitted("gru"),
}


def assert_same_outputs(network, name):
    inputs = [torch.linspace(-1, 1, math.prod(shape)).reshape(shape) for shape in EXPECTED[name]["shapes"]]
    outputs = network(*inputs)
    outputs.sum().backward()
    np.testing.assert_allclose(outputs.detach(), EXPECTED[name]["outputs"], atol=1e-5)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_whole_network(name):
    assert_same_outputs(torch.load(SAMPLES / f"{name}.whole.pt", weights_only=False), name)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_state_dict(name):
    network = FRESH[name]()
    network.load_state_dict(torch.load(SAMPLES / f"{name}.state.pt"))
    assert_same_outputs(network, name)


def test_regressors():
    stored = pickle.loads((SAMPLES / "regressors.pkl").read_bytes())
    assert len(stored) == 8
    for regressor, X, expected in stored:
        np.testing.assert_allclose(regressor.predict(X), expected, rtol=1e-5)


@pytest.mark.skipif(pd.__version__.startswith("2."), reason="pandas 2 cannot open what pandas 3 pickled")
@pytest.mark.parametrize(
    "path",
    sorted(SAMPLES.parent.glob("joblib-v*/*.joblib")),
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
def test_a_whole_forecaster(path, tmp_path):
    """Its intervals straight after training, and its point forecast from newer data."""
    model, expected = joblib.load(path), json.loads(path.with_suffix(".json").read_text())
    model.save(tmp_path / "model.qlf")
    for each in (model, qlf.load(tmp_path / "model.qlf")):
        np.testing.assert_allclose(each.predict(level=80), expected["fresh"], rtol=1e-4, atol=1e-4)
        newer = {"load": load_series, "pv": pv_series}[path.stem.partition("-")[0]](24)
        np.testing.assert_allclose(each.predict(newer), expected["newer"], rtol=1e-4, atol=1e-4)
