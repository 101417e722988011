import numpy as np
from qiskit import transpile
from qiskit.transpiler import CouplingMap

import qiskit_loadforecast as qlf
from qiskit_loadforecast.models import LinearRegressor, ReservoirRegressor
from qiskit_loadforecast.quantum import AerExecutor
from tests.series import load_series

X = np.random.default_rng(0).normal(size=(600, 2))
Y = np.cos(X[:, 0]) + X[:, 0] * X[:, 1] / 2


def error(model, **options):
    return np.abs(model.predict(X[400:], **options) - Y[400:]).mean()


def test_the_circuit_learns_what_a_linear_map_cannot():
    assert error(ReservoirRegressor().fit(X[:400], Y[:400])) < 0.6 * error(
        LinearRegressor().fit(X[:400], Y[:400])
    )


def test_the_readout_learns_the_errors_of_the_backend_that_it_is_fitted_on():
    faulty = AerExecutor(readout_error=(0.05, 0.25))
    there, elsewhere = (ReservoirRegressor().fit(X[:400], Y[:400], backend=on) for on in (faulty, None))
    assert error(there, backend=faulty) < 0.8 * error(elsewhere, backend=faulty)


def test_the_circuit_fits_a_heavy_hex_chip_without_swaps():
    circuit = ReservoirRegressor().fit(X, Y).get_circuit()
    chip = {"coupling_map": CouplingMap.from_heavy_hex(3), "basis_gates": ["rz", "sx", "x", "cz"]}
    assert transpile(circuit, **chip, seed_transpiler=0).count_ops()["cz"] == circuit.count_ops()["cz"] == 10


def test_a_backtest_reports_linear_beside_it():
    result = qlf.backtest(load_series(12), ["reservoir", "linear"], lags=30, test_steps=48)
    assert f"it is linear, which has {result.metrics.loc['linear', 'mae']:.4g}." in " ".join(result.findings)
