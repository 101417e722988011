"""The validation MAPE of an SVR, as a function of its three parameters."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import Split
from qiskit_loadforecast.models.baselines import gaussian_kernel, solve_svr, squared_distances

_MOST_LEADS = 2
"""A longer horizon is judged at this many evenly spaced steps."""
_FLOOR = 0.1
"""No error is divided by less than this share of the mean magnitude, so that zeros cannot rule the search."""


def kernel_inputs(windows: Windows, *, fading: bool) -> Array:
    """``windows.flat()``, or with ``fading`` a form in which the many old lags cannot drown the latest.

    A lag's weight then falls by ``e`` in three horizons, and the changes that the same steps saw one season
    earlier are added.
    """
    if not fading:
        return windows.flat()
    past = windows.past()
    faded = past * np.exp(np.arange(1 - windows.lags, 1) / (3 * windows.horizon))[:, None]
    seasons = [season for season in windows.seasons if season < windows.lags]
    changes = [(windows.same_time(season) - past[:, [-1 - season], 0]) / 2 for season in seasons]
    return np.hstack([faded[:, -12 * windows.horizon :].reshape(len(past), -1), *changes, windows.side()])


def draw_rows(rows: Array, most: int, seed: int) -> Array:
    """At most ``most`` of ``rows``, at random but in order."""
    return np.sort(np.random.default_rng(seed).permutation(rows)[:most])


def units_of(X: Array, y: Array) -> Array:
    """The units of ``(sigma, C, epsilon)``, which let one range of each suit any data."""
    distance, spread = float(np.sqrt(X.var(axis=0).sum())) or 1.0, float(y.std()) or 1.0
    return np.array([distance, spread, spread])


class ValidationMAPE:
    """Maps ``log10`` of ``(sigma, C, epsilon)`` to the MAPE in percent on the validation windows (eq. 18).

    Each validation window ends on actual values, so the inputs roll forward. With ``refit_every`` the
    training windows roll too. All distances are computed once.
    """

    def __init__(
        self,
        windows: Windows,
        y: Array,
        split: Split,
        *,
        fading: bool,
        max_windows: int,
        refit_every: int | None,
        max_iter: int,
        seed: int,
    ) -> None:
        horizon = y.shape[1]
        count = min(horizon, _MOST_LEADS)
        leads = ((np.arange(count) + 0.5) * horizon / count).astype(int)
        train, valid = draw_rows(split.train, max_windows, seed), draw_rows(split.valid, max_windows, seed)
        rows = np.concatenate([train, valid])
        X = kernel_inputs(windows[rows], fading=fading)
        self._units = units_of(X[: len(train)], y[train])
        self._y, self._max_iter = y[rows][:, leads], max_iter

        actual = np.abs(windows[valid].unscaled(y[valid][:, leads]))
        floor = _FLOOR * actual.mean() or 1.0
        self._percent = 100 * windows.scale[windows.rows[valid], None] / np.maximum(actual, floor)

        self._distances = squared_distances(X, X)
        self._folds = []
        for start in range(len(train), len(rows), refit_every or len(valid)):
            # Train on the latest windows whose targets are all known at the first forecast.
            known = int(np.searchsorted(rows, rows[start] - horizon, side="right"))
            judged = slice(start, start + (refit_every or len(valid)))
            self._folds.append((slice(known - len(train), known), judged))

    def __call__(self, logarithms: Array) -> float:
        sigma, C, epsilon = 10**logarithms * self._units
        kernel = gaussian_kernel(self._distances[:, : self._folds[-1][0].stop], sigma)
        errors = []
        for train, judged in self._folds:
            dual, intercept = solve_svr(
                kernel[train, train], self._y[train], C=C, epsilon=epsilon, max_iter=self._max_iter
            )
            errors.append(kernel[judged, train] @ dual + intercept - self._y[judged])
        return float(np.mean(np.abs(np.vstack(errors)) * self._percent))
