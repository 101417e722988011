"""Support vector regression with a Gaussian kernel, stored as plain arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Self

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVR

from qiskit_loadforecast._errors import check_count, check_number
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


def squared_distances(a: Array, b: Array) -> Array:
    check_memory(3 * 8 * len(a) * len(b), "max_windows")  # The distances, the kernel and the solver's copy.
    return euclidean_distances(a, b, squared=True)


def gaussian_kernel(distances: Array, sigma: float) -> Array:
    """``exp(-d / (2 sigma^2))`` for squared distances ``d``."""
    return np.exp(distances / (-2 * sigma**2))


def solve_svr(
    kernel: Array, y: Array, *, C: float, epsilon: float, max_iter: int = -1
) -> tuple[Array, Array]:
    """Dual coefficients ``(n, outputs)`` and intercepts of one SVR for each column of ``y``."""
    dual, intercept = np.zeros(y.shape), np.zeros(y.shape[1])
    for column, target in enumerate(y.T):
        svr = SVR(kernel="precomputed", C=C, epsilon=epsilon, max_iter=max_iter).fit(kernel, target)
        dual[svr.support_, column], intercept[column] = svr.dual_coef_[0], svr.intercept_[0]
    return dual, intercept


@dataclass(frozen=True, eq=False)
class KernelMachine:
    """``f(x) = sum_i dual_i exp(-|x - support_i|^2 / (2 sigma^2)) + intercept``, for each output."""

    support: Array
    dual: Array
    intercept: Array
    sigma: float

    @classmethod
    def fit(cls, X: Array, y: Array, *, sigma: float, C: float, epsilon: float, max_iter: int = -1) -> Self:
        kernel = gaussian_kernel(squared_distances(X, X), sigma)
        dual, intercept = solve_svr(kernel, y, C=C, epsilon=epsilon, max_iter=max_iter)
        used = np.count_nonzero(dual, axis=1) > 0
        used[0] = True  # With every target inside the tube there would be no row to take distances to.
        return cls(X[used], dual[used], intercept, sigma)

    def predict(self, X: Array) -> Array:
        return gaussian_kernel(squared_distances(X, self.support), self.sigma) @ self.dual + self.intercept

    def state(self) -> dict[str, Array]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def restore(cls, state: Mapping[str, Array]) -> Self:
        return cls(state["support"], state["dual"], state["intercept"], float(state["sigma"]))


@dataclass(kw_only=True, eq=False, repr=False)
class SVRRegressor(WindowRegressor):
    """One Gaussian-kernel SVR for each step ahead.

    Args:
        sigma: The kernel's width. ``None`` takes twice the windows' typical distance from their mean.
        C: The cost of an error, in standard deviations of the target.
        epsilon: The half-width of the tube, in standard deviations of the target.
        max_windows: The solver's time grows with the square of the windows, so a random sample is used.
        seed: Fixes that sample.
    """

    sigma: float | None = None
    C: float = 3.0
    epsilon: float = 0.05
    max_windows: int = 2500
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        rows = np.random.default_rng(self.seed).permutation(len(y))[
            : check_count("max_windows", self.max_windows)
        ]
        X, spread = windows[rows].flat(), float(y.std()) or 1.0
        typical = 2 * float(np.sqrt(X.var(axis=0).sum())) or 1.0
        self.machine_ = KernelMachine.fit(
            X,
            y[rows],
            sigma=typical if self.sigma is None else check_number("sigma", self.sigma, 1e-12),
            C=check_number("C", self.C, 1e-12) * spread,
            epsilon=check_number("epsilon", self.epsilon, 0) * spread,
        )

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        return np.vstack([self.machine_.predict(chunk.flat()) for chunk in windows.chunks(2048)])

    def get_state(self) -> dict[str, Array]:
        return self.machine_.state()

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.machine_ = KernelMachine.restore(state)
