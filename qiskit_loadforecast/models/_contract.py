"""What a model must do to get cleaning, backtests, quantiles, reports and backends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self, TypeVar, Unpack, runtime_checkable

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from qiskit_loadforecast._compat import alias_old_methods
from qiskit_loadforecast._docstrings import inherit_arguments
from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._rounds import EVERY_CIRCUIT
from qiskit_loadforecast.models._run_options import RunOptions

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

T = TypeVar("T")

CLASSICAL = "classical"
"""The backend of a result that no circuit had a part in."""
SHAPE_QUANTILES = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
MEDIAN = SHAPE_QUANTILES.index(0.5)


@dataclass(frozen=True)
class Split:
    """Positions of windows, for training and for validation.

    Attributes:
        train: Those to train on.
        valid: Later ones, which share no target with those.
        probe: The part of ``valid`` for which held-out forecasts are wanted.
    """

    train: Array
    valid: Array
    probe: Array = field(default_factory=lambda: np.arange(0))

    @classmethod
    def chronological(cls, n: int, horizon: int, fraction: float, *, probes: int = 0) -> Self:
        """Hold out the last windows.

        Args:
            n: The number of windows.
            horizon: The steps ahead of each.
            fraction: The share to hold out.
            probes: How many of those to forecast.

        Returns:
            The split. With too few windows, nothing is held out.
        """
        n_valid = max(round(n * fraction), 1) if fraction else 0
        n_train = n - n_valid - (horizon - 1)
        if not n_valid or n_train < max(n_valid // 2, 2):
            return cls(np.arange(n), np.arange(0))
        split = cls(np.arange(n_train), np.arange(n - n_valid, n))
        # A random sample: an even stride could meet every day at the same hour.
        return replace(split, probe=np.sort(np.random.default_rng(0).permutation(split.valid)[:probes]))


@runtime_checkable
class FineTunable(Protocol):
    """A model that gradients can train further."""

    def fine_tuned(
        self, windows: Windows, y: Array, executor: "Executor | None", *, epochs: int, learning_rate: float
    ) -> Self:
        """A copy of the model after ``epochs`` steps on ``windows``."""


class WindowRegressor(RegressorMixin, BaseEstimator, ABC):
    """The model contract: a scikit-learn regressor from windows of a series to its next values.

    A subclass takes its settings as arguments of ``__init__``, as any scikit-learn estimator does, and has
    :meth:`fit_windows` and :meth:`predict_windows`. All else is optional.

    For ``fit`` and ``predict``, ``X`` holds one window a row, in time order: ``(n, lags)`` with the oldest
    value first, or ``(n, lags, channels)`` with the target as channel 0. ``y`` is ``(n,)`` or
    ``(n, horizon)``.

    Attributes:
        uses_circuits: Whether the model can take a backend.
        learns: False if fitting learns nothing, so that windows across long gaps can do it no harm.
        reads_timeline: Whether it learns from ``windows.timeline``. It then gets windows across long gaps
            too.
        max_held_out: How many held-out forecasts to spend on quantiles; lower where a forecast is costly.
    """

    uses_circuits: ClassVar[bool] = False
    learns: ClassVar[bool] = True
    reads_timeline: ClassVar[bool] = False
    max_held_out: ClassVar[int] = 5000
    horizon_: int

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        alias_old_methods(cls)
        if cls.__module__.startswith(f"{__package__}."):
            inherit_arguments(cls)

    @abstractmethod
    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        """Learn, from the start, to map windows to the values that follow.

        To be priced on a device, the fit is first rehearsed with made-up results, so the circuits that it
        sends must not depend in number on them.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            executor: Where circuits run; ``None`` leaves that to the model.
        """

    @abstractmethod
    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        """Forecast. Each forecast depends on its own window alone.

        Args:
            windows: The inputs of ``n`` forecasts.
            executor: Where circuits run; ``None`` leaves that to the model.

        Returns:
            ``(n, horizon)``, scaled as the windows are.
        """

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        """Fit on all windows, and forecast some of them from a fit that has not seen them.

        This fits twice. A model that can share work between the two fits overrides it.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            split: Which windows to train on, and which to hold out.
            executor: Where circuits run; ``None`` leaves that to the model.

        Returns:
            Scaled forecasts for ``split.probe``, from a fit on ``split.train`` alone.
        """
        held_out = y[:0]
        if len(split.probe):
            self.fit_windows(windows[split.train], y[split.train], executor)
            held_out = self.predict_windows(windows[split.probe], executor)
        self.fit_windows(windows, y, executor)
        return held_out

    def runs_circuits(self) -> bool:
        """Whether this instance has a circuit, which a hybrid model's classical twin has not."""
        return self.uses_circuits and not self.get_params(deep=False).get("classical_twin")

    def backend_name(self, executor: "Executor | None") -> str:
        """Where :meth:`predict_windows` really computes when it is given ``executor``.

        Args:
            executor: Where circuits run; ``None`` leaves that to the model.

        Returns:
            The name of a backend, or ``"classical"``.
        """
        if not self.runs_circuits():
            return CLASSICAL
        return "aer" if executor is None else executor.name

    def rows_needed(self) -> int:
        """How many of the timeline's latest steps have a part in a forecast, beyond its window."""
        return 0

    def error_shape(self, windows: Windows) -> Array | None:
        """The model's own idea of how its errors spread around each forecast.

        Only the proportions count, since held-out errors set the scale.

        Args:
            windows: The inputs of ``n`` forecasts.

        Returns:
            ``(n, horizon, 7)``: the 2, 10, 25, 50, 75, 90 and 98% quantiles of the errors, in the unit of the
            series. ``None`` if the model has no such idea.
        """
        return None

    def calibrates_itself(self) -> bool:
        """Whether :meth:`error_shape` has the right size too, as it rests on more than the held-out part."""
        return False

    def get_circuit(self) -> "QuantumCircuit | None":
        """The fitted model's circuit, for a report."""
        return None

    def get_profile(self) -> Any:
        """The profile model that explains this one's forecasts, if it is or has one."""
        return None

    def get_weights(self) -> dict[str, float] | None:
        """The weight of each member by its name, if this is a fitted blend."""
        return None

    def circuits_have_effect(self) -> bool:
        """False if fitting gave the circuits' output no weight in the forecast."""
        return True

    def needs_backend(self, windows: Windows) -> bool:
        """Whether a circuit has weight in some forecasts.

        Args:
            windows: The inputs of ``n`` forecasts.

        Returns:
            False if none has, so that none is paid for.
        """
        return self.runs_circuits() and (self.circuits_have_effect() or EVERY_CIRCUIT.get())

    def summary(self) -> str | None:
        """One sentence on what fitting chose, if it chose anything."""
        return None

    def fit(self, X: Any, y: Any, *, backend: Any = None, **run_options: Unpack[RunOptions]) -> Self:
        """Fit on plain arrays, as in scikit-learn.

        Args:
            X: ``(n, lags)`` or ``(n, lags, channels)``: one window a row, in time order.
            y: ``(n,)`` or ``(n, horizon)``: the values that follow the windows.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            This regressor.
        """
        X, y = validate_data(self, X, y, allow_nd=True, multi_output=True, y_numeric=True, dtype=np.float64)
        targets = np.asarray(y, dtype=float).reshape(len(y), -1)
        windows = Windows.of_array(X, targets.shape[1])
        run_on(executor_of(self, backend, run_options), lambda on: self.fit_windows(windows, targets, on))
        self.single_output_, self.horizon_ = y.ndim == 1, targets.shape[1]
        return self

    def predict(self, X: Any, *, backend: Any = None, **run_options: Unpack[RunOptions]) -> Array:
        """Forecast from plain arrays, as in scikit-learn.

        Args:
            X: ``(n, lags)`` or ``(n, lags, channels)``: one window a row, in time order.
            backend: Where circuits run: ``"aer"`` (the default), another name such as ``"fake_fez"`` or
                ``"ibm_fez"``, a Qiskit backend, or an executor.
            **run_options: Options of the backend, such as ``shots`` and ``max_qpu_seconds``; see
                :class:`~qiskit_loadforecast.forecasting.RunOptions`.

        Returns:
            The forecasts, in the shape that ``y`` had in fitting.
        """
        check_is_fitted(self, "horizon_")
        X = validate_data(self, X, allow_nd=True, dtype=np.float64, reset=False)
        windows = Windows.of_array(X, self.horizon_)
        forecast = run_on(
            executor_of(self, backend, run_options), lambda on: self.predict_windows(windows, on)
        )
        return forecast[:, 0] if self.single_output_ else forecast

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        tags.input_tags.three_d_array = True
        return tags

    def get_stored_params(self) -> dict[str, Any]:
        """All parameters, so that a later change of a default does not change a stored model."""
        return self.get_params(deep=False)

    def get_state(self) -> dict[str, Array]:
        """All that a built-in model learned. The names and shapes are part of the model file format."""
        return {}

    def set_state(self, state: Mapping[str, Array]) -> None:
        """Restore what was learned, on an unfitted regressor with the same parameters.

        Args:
            state: What :meth:`get_state` returned.
        """


def executor_of(
    regressor: WindowRegressor, backend: Any, run_options: Mapping[str, Any]
) -> "Executor | None":
    """The executor that a caller asked for, or ``None`` if they left it to the model."""
    given = {name: value for name, value in run_options.items() if value is not None}
    if not given and (backend is None or (backend == "aer" and not regressor.runs_circuits())):
        return None
    if not regressor.runs_circuits():
        search = ""
        if "observe_on" in regressor.get_params(deep=False):
            search = " Its search can observe qubits there, with the setting observe_on."
        raise InputError(
            "This model has no circuit to run on a backend. Leave out the backend and its options, or choose "
            f"a hybrid model such as qcann.{search}"
        )
    from qiskit_loadforecast.quantum import get_executor

    return get_executor("aer" if backend is None else backend, **given)


def run_on(executor: "Executor | None", work: Callable[["Executor | None"], T]) -> T:
    """Do ``work`` as one priced run of ``executor``, or at once if there is none."""
    return work(None) if executor is None else executor.execute(work)


def prefixed(prefix: str, state: Mapping[str, Array]) -> dict[str, Array]:
    """The state of a part, under names that set it apart in the state of the whole."""
    return {f"{prefix}.{name}": value for name, value in state.items()}


def unprefixed(prefix: str, state: Mapping[str, Array]) -> dict[str, Array]:
    """The inverse of :func:`prefixed`."""
    start = f"{prefix}."
    return {name.removeprefix(start): value for name, value in state.items() if name.startswith(start)}
