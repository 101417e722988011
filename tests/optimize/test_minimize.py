import numpy as np
import pytest
from hypothesis import given, strategies as st

from qiskit_loadforecast import InputError
from qiskit_loadforecast.optimize import METHODS, minimize
from tests.optimize.recording import RecordingExecutor

BOUNDS = [(-5, 5), (0, 10), (-3, 2)]


def bowl(x):
    return float(((x - [1.3, 7.1, -0.4]) ** 2).sum())


@pytest.mark.parametrize("method", METHODS)
def test_every_method_beats_random_search_on_a_bowl(method):
    found = [minimize(bowl, BOUNDS, method=method, generations=40, seed=seed).fun for seed in range(5)]
    draws = np.random.default_rng(0).uniform(*np.transpose(BOUNDS), (5, 800, 3))
    assert np.median(found) < np.median([min(map(bowl, points)) for points in draws]) / 2


@given(st.sampled_from(METHODS), st.integers(2, 9), st.integers(1, 8), st.integers(0, 99))
def test_bounds_budget_and_bookkeeping(method, population, generations, seed):
    calls = []

    def objective(x):
        calls.append(tuple(x))
        return bowl(x) - 50

    result = minimize(
        objective, BOUNDS, method=method, population=population, generations=generations, seed=seed
    )
    low, high = np.transpose(BOUNDS)
    assert ((low <= calls) & (calls <= high)).all()
    assert result.evaluations == len(calls) == len(set(calls)) <= population * generations
    assert result.fun == bowl(result.x) - 50 == min(bowl(np.array(x)) - 50 for x in calls)
    assert len(result.history) == generations
    assert (np.diff(result.history) <= 0).all()


def test_a_resolution_merges_near_repeats():
    assert minimize(bowl, BOUNDS, resolution=0.5).evaluations <= 3**3


def test_the_seed_decides_and_the_workers_do_not():
    serial, parallel = (minimize(bowl, BOUNDS, generations=5, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(serial.x, parallel.x)
    assert minimize(bowl, BOUNDS, generations=5, seed=1).fun != serial.fun


@pytest.mark.parametrize("method", METHODS)
def test_failures_count_as_worst(method):
    result = minimize(lambda x: np.nan if x[0] < 0 else bowl(x), BOUNDS, method=method, generations=8)
    assert result.x[0] >= 0


@pytest.mark.parametrize("plain", ["qga", "qpso", "qts"])
def test_a_chaotic_form_differs_only_by_its_escapes(plain):
    expected = minimize(bowl, BOUNDS, method=plain, generations=20)
    never = minimize(bowl, BOUNDS, method=f"c{plain}", generations=20, threshold=0, patience=None)
    always = minimize(bowl, BOUNDS, method=f"c{plain}", generations=20, threshold=1, patience=None)
    np.testing.assert_array_equal(never.history, expected.history)
    assert (never.escapes, always.escapes) == (0, 19)
    assert always.fun != expected.fun


@pytest.mark.parametrize("method", ["cqga", "qts"])
def test_circuits_give_the_classical_search_in_one_round_a_generation(method):
    executor, size = RecordingExecutor(), {"method": method, "population": 4, "generations": 3, "qubits": 5}
    on_circuits = minimize(bowl, BOUNDS, backend=executor, **size)
    np.testing.assert_array_equal(on_circuits.x, minimize(bowl, BOUNDS, **size).x)
    assert executor.rounds == executor.counted == [4 * 3 * 5] * 3
    assert on_circuits.backend == "statevector"


def test_single_shots_on_aer_steer_the_search():
    result = minimize(bowl, BOUNDS, method="qga", generations=30, qubits=8, backend="aer")
    assert result.fun < 0.2
    assert result.backend.startswith("aer")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "cgqa"}, "Did you mean 'cqga'"),
        ({"bounds": [(1, 0)]}, "low <= high"),
        ({"bounds": [(0, np.inf)]}, "finite pair"),
        ({"bounds": (0, 1)}, "for each dimension"),
        ({"population": 1}, "at least 2"),
        ({"method": "qpso", "qubits": 8}, "no option 'qubits'"),
        ({"method": "qpso", "backend": "aer"}, "no qubits to observe"),
        ({"qubits": 64}, "at most 52"),
        ({"mutation": 2}, "from 0 to 1"),
        ({"objective": lambda x: np.nan}, "not finite at any"),
        ({"objective": lambda x: x}, "one number for each"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"objective": bowl, "bounds": BOUNDS, "generations": 2, **settings})


def test_a_fake_device_observes_without_mitigation(caplog):
    result = minimize(bowl, BOUNDS, population=2, generations=2, qubits=4, backend="fake_nairobi")
    assert result.backend == "fake_nairobi"
    assert "uncorrected" not in caplog.text
