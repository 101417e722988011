"""What every regressor shares: scikit-learn's interface on top, windows below."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

T = TypeVar("T")


@dataclass(frozen=True)
class Split:
    """Positions of the windows to train on and of the later ones to validate on; no target is in both."""

    train: Array
    valid: Array

    @classmethod
    def chronological(cls, n: int, horizon: int, fraction: float) -> Self:
        """Hold out the last ``fraction`` of ``n`` windows. With too few, nothing is held out."""
        n_valid = max(round(n * fraction), 1) if fraction else 0
        n_train = n - n_valid - (horizon - 1)
        if not n_valid or n_train < max(n_valid // 2, 2):
            return cls(np.arange(n), np.arange(0))
        return cls(np.arange(n_train), np.arange(n - n_valid, n))


class WindowRegressor(RegressorMixin, BaseEstimator, ABC):
    """A scikit-learn regressor from windows of a series to its next values.

    ``X`` holds one window a row, in time order: ``(n, lags)`` with the oldest value first, or
    ``(n, lags, channels)`` with the target as channel 0. ``y`` is ``(n,)`` or ``(n, horizon)``.
    """

    uses_circuits: ClassVar[bool] = False
    horizon_: int
    _learns: ClassVar[bool] = True
    """False if fitting learns nothing, so that windows across long gaps can do it no harm."""
    _max_calibration_windows: ClassVar[int] = 5000
    """How many held-out forecasts to spend on intervals; lower where a forecast is costly."""

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on windows ``X`` and the values ``y`` that follow them."""
        X, y = validate_data(self, X, y, allow_nd=True, multi_output=True, y_numeric=True, dtype=np.float64)
        self.single_output_ = y.ndim == 1
        y = np.asarray(y, dtype=float).reshape(len(y), -1)
        self.horizon_ = y.shape[1]
        self._fit(Windows.of_array(X, self.horizon_), y)
        return self

    def predict(self, X: Any, *, backend: Any = None, **run_options: Any) -> Array:
        """Forecast from windows ``X``. ``backend`` and ``run_options`` say where the circuits run."""
        check_is_fitted(self, "horizon_")
        X = validate_data(self, X, allow_nd=True, dtype=np.float64, reset=False)
        windows = Windows.of_array(X, self.horizon_)
        forecast = run_on(self._executor(backend, run_options), lambda chosen: self._predict(windows, chosen))
        return forecast[:, 0] if self.single_output_ else forecast

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        tags.input_tags.three_d_array = True
        return tags

    def _runs_circuits(self) -> bool:
        """Whether this instance has a circuit, which a hybrid model's classical twin has not."""
        return self.uses_circuits and not getattr(self, "classical_twin", False)

    def _executor(self, backend: Any, run_options: Mapping[str, Any]) -> "Executor | None":
        """The executor that a caller asked for, or ``None`` if they left it to the model."""
        given = {name: value for name, value in run_options.items() if value is not None}
        if not given and (backend is None or backend == "aer"):
            return None
        if not self._runs_circuits():
            raise InputError(
                "This model has no circuit to run on a backend. Leave out the backend and its options, "
                "or choose a hybrid model such as qcann."
            )
        from qiskit_loadforecast.quantum import get_executor

        return get_executor("aer" if backend is None else backend, **given)

    @abstractmethod
    def _fit(self, windows: Windows, y: Array) -> None:
        """Fit on ``y`` of shape ``(n, horizon)``, scaled as the windows are."""

    @abstractmethod
    def _predict(self, windows: Windows, executor: "Executor | None") -> Array:
        """Return scaled forecasts ``(n, horizon)``. Each depends on its own window alone.

        Without an ``executor``, circuits are evaluated exactly.
        """

    def _fit_validated(self, windows: Windows, y: Array, split: Split, probe: Array) -> Array:
        """Fit, and return forecasts for ``probe``, a part of ``split.valid``, made before training on it."""
        held_out = y[:0]
        if len(probe):
            self._fit(windows[split.train], y[split.train])
            held_out = self._predict(windows[probe], None)
        self._fit(windows, y)
        return held_out

    @abstractmethod
    def _state(self) -> dict[str, Array]:
        """All that was learned, as numeric arrays. The names and shapes are part of the model file format."""

    @abstractmethod
    def _restore(self, state: Mapping[str, Array]) -> None:
        """Take back what :meth:`_state` returned, on an unfitted regressor with the same parameters."""

    def _circuit(self) -> "QuantumCircuit | None":
        """The fitted model's circuit, for a report."""
        return None

    def _summary(self) -> str | None:
        """One sentence on what fitting chose, if it chose anything."""
        return None


def prefixed(prefix: str, state: Mapping[str, Array]) -> dict[str, Array]:
    """The state of a part, under names that set it apart in the state of the whole."""
    return {f"{prefix}.{name}": value for name, value in state.items()}


def unprefixed(prefix: str, state: Mapping[str, Array]) -> dict[str, Array]:
    """The inverse of :func:`prefixed`."""
    start = f"{prefix}."
    return {name.removeprefix(start): value for name, value in state.items() if name.startswith(start)}


def run_on(executor: "Executor | None", work: Callable[["Executor | None"], T]) -> T:
    """Do ``work`` as one priced run of ``executor``, or at once if there is none."""
    return work(None) if executor is None else executor.execute(work)
