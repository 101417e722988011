"""The check against exact simulation, and error bars from shots, against the variance of a coin."""

import numpy as np
import pytest
from qiskit.circuit import ParameterVector, QuantumCircuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting import collect
from qiskit_loadforecast.hardware import HardwareExecutor
from qiskit_loadforecast.hardware.packing import round_from_pubs
from qiskit_loadforecast.hardware.runs._comparison import _simulate
from qiskit_loadforecast.quantum import Pub
from tests.hardware.workloads import ANGLES, one_round, two_rounds

IDEAL = GenericBackendV2(6, ["rz", "sx", "x", "cz"], noise_info=False)


@pytest.mark.parametrize(
    ("primitive", "mitigation", "gain"),
    [("sampler", "none", 1), ("sampler", "zne", 1.21), ("estimator", "none", 1)],
)
def test_on_an_ideal_device_shots_explain_the_distance(primitive, mitigation, gain):
    """A line through three noise factors has the weights 13/12, 1/3 and -5/12, whose norm is 1.21."""
    angles = np.linspace(0.5, 2.6, 120)
    executor = HardwareExecutor(IDEAL, shots=256, seed=0, primitive=primitive, mitigation=mitigation)
    values, found = one_round(executor, angles), executor.comparison
    assert found.distance == pytest.approx(np.sqrt(np.mean((values - np.cos(angles)) ** 2)))
    assert found.shot_noise == pytest.approx(gain * np.sqrt(np.mean(np.sin(angles) ** 2) / 256), rel=0.08)
    assert found.distance == pytest.approx(found.shot_noise, rel=0.25) and not found.signal_lost


@pytest.mark.parametrize("options", [{"mitigation": "none"}, {}, {"primitive": "estimator"}], ids=str)
def test_coin_flips_are_warned_of_once_and_in_every_replay(ibm, device, caplog, options):
    ibm.chips["ibm_nairobi"].coin_flips = True
    for _ in range(2):
        caplog.clear()
        executor = device(**options)
        executor.execute(two_rounds)
        assert executor.comparison.signal_lost and caplog.text.count("The signal is lost") == 1


@pytest.mark.parametrize("options", [{"mitigation": "none"}, {"shots": 4}], ids=str)
def test_usual_noise_and_few_shots_are_not(ibm, device, caplog, options):
    executor = device(**options)
    executor.execute(one_round)
    assert executor.comparison.values == len(ANGLES) and "signal is lost" not in caplog.text


@pytest.mark.parametrize(("label", "simulated"), [("I" * 39 + "Z", True), ("Z" * 40, False)])
def test_a_wide_circuit_is_compared_only_if_its_light_cone_is_narrow(label, simulated):
    x, circuit = ParameterVector("x", 40), QuantumCircuit(40)
    for qubit in range(40):
        circuit.ry(x[qubit], qubit)
    for first in (*range(0, 39, 2), *range(1, 39, 2)):
        circuit.cz(first, first + 1)
    for qubit in range(1, 40):
        circuit.rx(0.3, qubit)
    pub = Pub(circuit, (SparsePauliOp(label),), np.full((1, 40), 0.7))
    exact = _simulate(round_from_pubs([pub]).requests[0], pub.values)
    assert exact == pytest.approx(np.cos([[0.7]])) if simulated else exact is None


def test_error_bars_are_the_scatter_of_repeated_runs(saved, tmp_path):
    model = qlf.load(saved[2])
    plain = model.predict(backend="fake_nairobi", shots=500, seed=0, mitigation="none", run_dir=tmp_path)
    repeats = [model.predict(shots=500, seed=seed)["forecast"] for seed in range(60)]
    barred = collect(tmp_path, error_bars=True)
    np.testing.assert_allclose(barred["shot_error"], np.std(repeats, axis=0), rtol=0.35)
    assert barred["forecast"].equals(plain["forecast"]) and barred.attrs["comparison"]["values"] == 4


def test_a_backtest_in_sweeps_gets_error_bars_on_its_scores(qlf_command, recurrent, tmp_path, monkeypatch):
    monkeypatch.setattr("qiskit_loadforecast.forecasting._collecting._RESAMPLES", 3)
    running = ("--backend", "fake_nairobi", "--shots", 100, "--sweeps", 2, "--run-dir", tmp_path / "run")
    qlf_command("backtest", *recurrent, "--test-steps", 2, *running)
    outcome = qlf_command("hardware", "collect", tmp_path / "run", "--error-bars", "-o", tmp_path / "out.csv")
    assert "Shots give hqgru a standard error of" in outcome.out
    assert "shot_error" in (tmp_path / "out.csv").read_text()


def test_a_single_shot_is_noise_and_no_lost_signal(caplog):
    executor, circuit = (
        HardwareExecutor("fake_nairobi", shots=1, mitigation="none", seed=0),
        QuantumCircuit(1),
    )
    circuit.ry(ParameterVector("a", 1)[0], 0)
    executor.evaluate([Pub(circuit, (SparsePauliOp("Z"),), np.linspace(0, np.pi, 200)[:, None])])
    assert executor.comparison.shot_noise == pytest.approx(0.5**0.5, abs=0.01)  # The mean of sin^2 is a half.
    assert "signal is lost" not in caplog.text
