"""The linear baseline."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qiskit_loadforecast._errors import check_number
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import WindowRegressor
from qiskit_loadforecast.models._ridge import fit_ridge

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_CHUNK = 4096


@dataclass(kw_only=True, eq=False, repr=False)
class LinearRegressor(WindowRegressor):
    """Ridge regression of every step ahead on the whole window.

    Args:
        alpha: The penalty on standardised coefficients, against the mean squared error. ``None`` chooses it
            by cross-validation.
        robust: Give less weight to windows with gross errors.
    """

    alpha: float | None = None
    robust: bool = True

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        alpha = None if self.alpha is None else check_number("alpha", self.alpha, 0)
        self.coef_, self.intercept_ = fit_ridge(
            lambda rows: (windows[rows].crossed(), y[rows]),
            np.arange(len(y)),
            alpha=alpha,
            robust=self.robust,
        )

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        return np.vstack([chunk.crossed() @ self.coef_ + self.intercept_ for chunk in windows.chunks(_CHUNK)])

    def get_state(self) -> dict[str, Array]:
        return {"coefficients": self.coef_, "intercept": self.intercept_}

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.coef_, self.intercept_ = state["coefficients"], state["intercept"]
