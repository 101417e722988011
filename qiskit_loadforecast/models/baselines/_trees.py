"""The decision tree and gradient boosting baselines."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.tree import DecisionTreeRegressor

from qiskit_loadforecast._errors import check_count, check_number
from qiskit_loadforecast._progress import warn_of_duration
from qiskit_loadforecast._resources import LONG_SECONDS, check_memory, format_duration
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import WindowRegressor, prefixed, unprefixed
from qiskit_loadforecast.models.baselines._forest import Forest
from qiskit_loadforecast.models.baselines._linear import LinearRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_TREE_CELLS = 6_000_000
"""A single tree sees at most this many numbers: windows times features."""
_RECENT_LAGS = 6
_CHUNK_ROWS = 100_000
_BYTES_A_LEAF = 200
_SECONDS_A_ROW = 1.5e-7
"""For one tree. scikit-learn reports no progress, so a long fit is foretold from this."""


@dataclass(kw_only=True, eq=False, repr=False)
class TreeRegressor(WindowRegressor):
    """One decision tree whose leaves hold all steps ahead.

    Args:
        max_depth: The most levels of the tree.
        min_samples_leaf: The fewest windows in a leaf.
        seed: Decides between equally good splits.
    """

    max_depth: int = 12
    min_samples_leaf: int = 10
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        rows = np.random.default_rng(self.seed).permutation(len(y))[: _TREE_CELLS // windows[:1].flat().size]
        tree = DecisionTreeRegressor(
            max_depth=check_count("max_depth", self.max_depth),
            min_samples_leaf=check_count("min_samples_leaf", self.min_samples_leaf),
            random_state=self.seed,
        )
        self.forest_ = Forest.from_tree(tree.fit(windows[rows].flat(), y[rows]))

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        # scikit-learn chose the thresholds between single-precision values.
        return np.vstack(
            [self.forest_.predict(chunk.flat().astype(np.float32)) for chunk in windows.chunks(4096)]
        )

    def get_state(self) -> dict[str, Array]:
        return self.forest_.state()

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.forest_ = Forest.restore(state)


@dataclass(kw_only=True, eq=False, repr=False)
class GBMRegressor(WindowRegressor):
    """Gradient-boosted trees on what a ridge regression leaves, with one row for each window and step ahead.

    Args:
        n_trees: Boosting rounds.
        learning_rate: The weight of each tree.
        max_leaves: Leaves of each tree.
        max_rows: Larger training sets are sampled down to about this many rows.
        seed: Fixes that sample.
    """

    n_trees: int = 150
    learning_rate: float = 0.08
    max_leaves: int = 31
    max_rows: int = 100_000
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        n_trees = check_count("n_trees", self.n_trees)
        max_leaves = check_count("max_leaves", self.max_leaves, minimum=2)
        n_rows = min(check_count("max_rows", self.max_rows), y.size)
        check_memory(_BYTES_A_LEAF * n_trees * min(max_leaves, n_rows), "n_trees or max_leaves")
        if (seconds := n_trees * (n_rows + 10_000) * _SECONDS_A_ROW) > LONG_SECONDS:
            warn_of_duration("Boosting", f"about {format_duration(seconds)}")
        self.ridge_ = LinearRegressor()
        self.ridge_.fit_windows(windows, y, None)
        generator = np.random.default_rng(self.seed)
        share = self.max_rows / y.size
        tables, residuals = [], []
        for rows in np.array_split(np.arange(len(y)), min(-(-y.size // _CHUNK_ROWS), len(y))):
            base = self.ridge_.predict_windows(windows[rows], None)
            kept = generator.random(base.size) < share
            tables.append(_step_table(windows[rows], base)[kept])
            residuals.append((y[rows] - base).ravel()[kept])
        residual = np.concatenate(residuals)
        boosting = HistGradientBoostingRegressor(
            max_iter=n_trees,
            learning_rate=check_number("learning_rate", self.learning_rate, 1e-6),
            max_leaf_nodes=max_leaves,
            min_samples_leaf=int(np.clip(len(residual) // 1000, 10, 100)),
            max_features=0.5,
            early_stopping=False,
            random_state=self.seed,
        )
        limit = np.quantile(
            np.abs(residual), 0.97
        )  # Clipping keeps rare, large errors from taking the trees.
        self.forest_ = Forest.from_boosting(boosting.fit(np.vstack(tables), residual.clip(-limit, limit)))

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        forecasts = []
        for chunk in windows.chunks(max(_CHUNK_ROWS // windows.horizon, 1)):
            base = self.ridge_.predict_windows(chunk, None)
            forecasts.append(base + self.forest_.predict(_step_table(chunk, base)).reshape(base.shape))
        return np.vstack(forecasts)

    def get_state(self) -> dict[str, Array]:
        return {**prefixed("ridge", self.ridge_.get_state()), **prefixed("forest", self.forest_.state())}

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.ridge_ = LinearRegressor()
        self.ridge_.set_state(unprefixed("ridge", state))
        self.forest_ = Forest.restore(unprefixed("forest", state))


def _step_table(windows: Windows, base: Array) -> Array:
    """A row for each window and step ahead, set against the ridge forecast ``base`` where that helps."""
    target, rows = windows.target(), windows.rows
    last = target[:, -1:]
    whole = [last, target[:, -_RECENT_LAGS:-1] - last, windows.history[rows, -1, 1:], windows.context[rows]]
    each = [np.broadcast_to(np.arange(windows.horizon), base.shape), base - last]
    for season in windows.seasons:
        recent = target[:, -season:]
        whole += [
            last - recent.mean(axis=1, keepdims=True),
            last - target[:, [-min(season + 1, windows.lags)]],
        ]
        each += [windows.same_time(season) - base, base - recent.mean(axis=1, keepdims=True)]
        each += [base - recent.max(axis=1, keepdims=True), base - recent.min(axis=1, keepdims=True)]
    repeated = np.hstack(whole)[:, None, :].repeat(windows.horizon, axis=1)
    table = np.concatenate(
        [repeated, np.stack(each, axis=2), windows.calendars[rows], windows.known[rows]], axis=2
    )
    return table.reshape(base.size, -1)
