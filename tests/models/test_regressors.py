import numpy as np
import pytest
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import check_estimator

from qiskit_loadforecast import models
from qiskit_loadforecast.models.baselines._forest import Forest
from tests.series import lag_table, load_series

X, Y = lag_table(load_series(15), 6)
NEED_DATES = ["PooledRegressor", "PretrainedRegressor", "ProfileRegressor", "SeasonalRegressor"]
CLASSES = [
    name
    for name in models.__all__
    if name.endswith("Regressor") and name not in ("WindowRegressor", *NEED_DATES)
]


@pytest.mark.parametrize("name", NEED_DATES)
def test_a_regressor_that_needs_dates_says_so(name):
    with pytest.raises(ValueError, match="needs dates"):
        getattr(models, name)().fit(X, Y)


@pytest.mark.parametrize("name", CLASSES)
def test_every_regressor_clones_and_fits_in_a_pipeline(name):
    regressor = getattr(models, name)()
    quick = {"epochs": 1, "population": 4, "n_trees": 5}
    regressor.set_params(**{key: quick[key] for key in quick.keys() & regressor.get_params().keys()})
    with pytest.raises(NotFittedError):
        regressor.predict(X)
    two = np.column_stack([Y[:120], Y[1:121]])
    first, second = (make_pipeline(StandardScaler(), clone(regressor)).fit(X[:120], two) for _ in range(2))
    assert first.predict(X[-3:]).shape == (3, 2)
    np.testing.assert_array_equal(first.predict(X[-3:]), second.predict(X[-3:]))


@pytest.mark.parametrize("name", CLASSES)
def test_every_regressor_passes_scikit_learn_s_checks(name):
    regressor = getattr(models, name)()
    quick = {"n_qubits": 2, "population": 4, "n_trees": 10, "candidates": ("linear", "naive"), "epochs": 2}
    regressor.set_params(**{key: quick[key] for key in quick.keys() & regressor.get_params().keys()})
    if "population" in regressor.get_params():  # A search that is cut too short fails the check of its score.
        local = {"population": 10, "epochs": 10, "neighbours": 3}
        regressor.set_params(**{"population": 20} if name == "TunedSVRRegressor" else local)
    results = check_estimator(regressor, on_fail=None, on_skip=None)
    assert len(results) > 40
    assert {one["check_name"]: one["exception"] for one in results if one["status"] == "failed"} == {}


def test_grid_search_prefers_the_trained_network():
    regressor = models.QCANNRegressor(n_qubits=4, hidden_size=4, ridge_path=False, batch_size=32, epochs=15)
    search = GridSearchCV(regressor, {"learning_rate": [1e-7, 0.03]}, cv=TimeSeriesSplit(2)).fit(X, Y)
    assert search.best_params_ == {"learning_rate": 0.03}
    assert search.predict(X).shape == Y.shape
    assert search.score(X, Y) > 0.9


def test_linear_matches_ridge_even_far_from_zero():
    ours = models.LinearRegressor(alpha=0.01, robust=False).fit(X + 1e7, Y)
    reference = make_pipeline(StandardScaler(), Ridge(alpha=0.01 * len(X))).fit(X, Y)
    np.testing.assert_allclose(ours.predict(X + 1e7), reference.predict(X), rtol=1e-7)


def test_robust_linear_shrugs_off_gross_errors():
    spoiled = Y.copy()
    spoiled[::40] += 500
    errors = [
        np.abs(models.LinearRegressor(robust=r).fit(X, spoiled).predict(X) - Y).mean() for r in (True, False)
    ]
    assert errors[0] < errors[1] / 3


def test_svr_matches_scikit_learn():
    ours = models.SVRRegressor(sigma=30.0, C=2.0, epsilon=0.1).fit(X, Y)
    reference = SVR(gamma=1 / (2 * 30.0**2), C=2 * Y.std(), epsilon=0.1 * Y.std()).fit(X, Y)
    np.testing.assert_allclose(ours.predict(X), reference.predict(X), atol=0.02)


def test_stored_trees_match_scikit_learn():
    tree = DecisionTreeRegressor(random_state=0).fit(X[:200], np.column_stack([Y, -Y])[:200])
    np.testing.assert_allclose(Forest.from_tree(tree).predict(X.astype(np.float32)), tree.predict(X))
    boosting = HistGradientBoostingRegressor(max_iter=20).fit(X[:200], Y[:200])
    np.testing.assert_allclose(Forest.from_boosting(boosting).predict(X)[:, 0], boosting.predict(X))
