import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from qiskit_loadforecast import InputError, LoadForecastError, models
from qiskit_loadforecast.models._contract import Split
from qiskit_loadforecast.models.networks import _checkpoint, _training
from tests.series import lag_table, load_series

X, Y = lag_table(load_series(10), 6)
SAMPLES = Path(__file__).parents[2] / "samples"


def small(**settings):
    defaults = {"n_qubits": 3, "hidden_size": 3, "epochs": 8, "batch_size": 64, "ridge_path": False}
    return models.QCANNRegressor(**{**defaults, **settings})


def interrupt_at(monkeypatch, count):
    """Make the ``count``-th epoch raise, and return the list of epochs that ran."""
    run_epoch, ran = _training._run_epoch, []

    def counted(*arguments):
        ran.append(arguments[-1])
        if len(ran) == count:
            raise KeyboardInterrupt
        return run_epoch(*arguments)

    monkeypatch.setattr(_training, "_run_epoch", counted)
    monkeypatch.setattr(_checkpoint, "_INTERVAL_SECONDS", 0)
    return ran


def test_the_seed_decides_and_the_global_generator_is_untouched():
    before = torch.get_rng_state()
    first, again, other = (small(seed=seed).fit(X, Y).predict(X) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert torch.equal(before, torch.get_rng_state())


def test_validation_comes_last_and_shares_no_target_with_training():
    split = Split.chronological(100, horizon=10, fraction=0.2)
    assert split.valid.tolist() == list(range(80, 100))
    assert split.train.tolist() == list(range(71))


def test_early_stopping_keeps_the_best_epoch():
    noise = np.random.default_rng(0).normal(size=(100, 30))
    settings = {"ridge_path": False, "refit": False, "standardize": False, "validation_fraction": 0.3}
    model = models.MLPRegressor(epochs=200, patience=3, **settings).fit(noise[:, 1:], noise[:, 0])
    assert len(model.losses_) == model.losses_[:, 1].argmin() + 1 + 3 < 200
    error = np.abs(model.predict(noise[70:, 1:]) - noise[70:, 0]).mean()
    assert error == pytest.approx(model.losses_[:, 1].min(), rel=1e-5)


def test_a_loss_that_is_not_finite_stops_training():
    with pytest.raises(LoadForecastError, match=r"loss became .* Lower learning_rate"):
        models.MLPRegressor(learning_rate=1e30, loss="mse").fit(X, Y)


@pytest.mark.parametrize(
    ("settings", "stop"),
    [
        ({}, 4),
        ({}, 10),
        ({"optimizer": "lbfgs", "epochs": 4}, 3),
        ({"train_shots": 64, "ridge_path": True}, 5),
    ],
    ids=["adam", "during-refit", "lbfgs", "with-noise"],
)
def test_an_interrupted_fit_resumes_to_the_same_result(tmp_path, monkeypatch, settings, stop):
    whole = small(**settings).fit(X, Y)
    ran = interrupt_at(monkeypatch, stop)
    model = small(checkpoint=tmp_path / "fit.ckpt", **settings)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, Y)
    np.testing.assert_array_equal(model.fit(X, Y).predict(X), whole.predict(X))
    np.testing.assert_array_equal(model.losses_, whole.losses_)
    assert ran[stop] == ran[stop - 1] > 0


def test_a_checkpoint_of_other_data_or_settings_is_refused_and_kept(tmp_path):
    path = tmp_path / "fit.ckpt"
    small(checkpoint=path).fit(X, Y)
    stored = path.read_bytes()
    for model, y in [(small(checkpoint=path), Y + 1), (small(checkpoint=path, seed=1), Y)]:
        with pytest.raises(InputError, match="other data or settings"):
            model.fit(X, y)
    assert path.read_bytes() == stored


def test_a_checkpoint_of_format_1_resumes(tmp_path, monkeypatch):
    """The sample is ``small(checkpoint=...)`` on these data, interrupted after three epochs."""
    path = shutil.copy(SAMPLES / "checkpoint-v1.ckpt", tmp_path)
    expected = small().fit(X, Y).predict(X)
    ran = interrupt_at(monkeypatch, None)
    np.testing.assert_allclose(small(checkpoint=path).fit(X, Y).predict(X), expected, rtol=1e-4)
    assert ran[0] == 3


@pytest.mark.parametrize(
    "setting", [{"epochs": 0}, {"loss": "l7"}, {"learning_rate": "fast"}, {"n_qubits": -1}]
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        small(**setting).fit(X, Y)
