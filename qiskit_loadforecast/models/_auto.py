"""A weighted mean of hybrid and classical models."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import Split, WindowRegressor, prefixed, unprefixed
from qiskit_loadforecast.models.baselines import GBMRegressor, LinearRegressor, NaiveRegressor
from qiskit_loadforecast.models.networks import MLPRegressor, QCANNRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_CANDIDATES: dict[str, type[WindowRegressor]] = {
    "qcann": QCANNRegressor,
    "mlp": MLPRegressor,
    "mlp-short": MLPRegressor,
    "gbm": GBMRegressor,
    "linear": LinearRegressor,
    "naive": NaiveRegressor,
}
_ROUNDS = 20
_CLOSE = 1.08
"""Models within this factor of the best one's error are too close for a short validation part to rank."""


@dataclass(kw_only=True, eq=False, repr=False)
class AutoRegressor(WindowRegressor):
    """Weighs models by their absolute error on held-out windows, by greedy selection with replacement.

    Attributes:
        candidates: Some of ``qcann``, ``mlp``, ``mlp-short``, ``gbm``, ``linear`` and ``naive``.
            ``mlp-short`` sees only the last two days, so its errors differ most from the others'.
        epochs: For the networks; ``None`` leaves their default.
        seed: Passed to each candidate.
        weights_: The weight of each model that was chosen.
    """

    uses_circuits: ClassVar[bool] = True

    candidates: tuple[str, ...] = tuple(_CANDIDATES)
    epochs: int | None = None
    seed: int = 0

    def _member(self, name: str) -> WindowRegressor:
        member = _CANDIDATES[check_choice("candidate", name, _CANDIDATES)]()
        wanted = {"seed": self.seed, "epochs": self.epochs}
        given = {
            key: value for key, value in wanted.items() if value is not None and key in member.get_params()
        }
        return member.set_params(**given)

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.fit_held_out(windows, y, Split.chronological(len(y), y.shape[1], 0.15, probes=len(y)), executor)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        names = [self.candidates] if isinstance(self.candidates, str) else self.candidates
        members = {name: self._member(name) for name in names}
        forecasts = np.array(
            [
                member.fit_held_out(
                    _view(name, windows), y, split, executor if member.uses_circuits else None
                )
                for name, member in members.items()
            ]
        )
        weights = (
            _select(forecasts, y[split.probe])
            if len(split.probe)
            else np.full(len(members), 1 / len(members))
        )
        self.weights_ = {name: float(weight) for name, weight in zip(members, weights, strict=True) if weight}
        self.members_ = {name: members[name] for name in self.weights_}
        return np.tensordot(weights, forecasts, axes=1)

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        forecasts = [
            self.weights_[name]
            * member.predict_windows(_view(name, windows), executor if member.uses_circuits else None)
            for name, member in self.members_.items()
        ]
        return np.sum(forecasts, axis=0)

    def _state(self) -> dict[str, Array]:
        state = {}
        for name, member in self.members_.items():
            state[f"weight.{name}"] = np.array(self.weights_[name])
            # A later change of a member's defaults must not change a stored model.
            state[f"parameters.{name}"] = np.frombuffer(
                json.dumps(member.get_params(), default=int).encode(), np.uint8
            )
            state.update(prefixed(name, member._state()))
        return state

    def _restore(self, state: Mapping[str, Array]) -> None:
        weights = unprefixed("weight", state)
        self.weights_ = {name: float(weights[name]) for name in _CANDIDATES if name in weights}
        self.members_ = {name: self._member(name) for name in self.weights_}
        for name, member in self.members_.items():
            member.set_params(**json.loads(state[f"parameters.{name}"].tobytes()))
            member._restore(unprefixed(name, state))

    def runs_circuits(self) -> bool:
        return "qcann" in getattr(self, "members_", self.candidates)

    def get_circuit(self) -> "QuantumCircuit | None":
        return self.members_["qcann"].get_circuit() if "qcann" in self.members_ else None

    def summary(self) -> str:
        ranked = sorted(self.weights_.items(), key=lambda item: -item[1])
        return "auto chose " + ", ".join(f"{weight:.0%} {name}" for name, weight in ranked) + "."


def _view(name: str, windows: Windows) -> Windows:
    if name != "mlp-short":
        return windows
    return windows.shortened(2 * windows.seasons[0] + 2 if windows.seasons else -(-windows.lags // 3))


def _select(forecasts: Array, y: Array) -> Array:
    """Add, round after round, the model that lowers the mean's error most (Caruana et al. 2004).

    Up to three models that are close to the best have a share from the start.
    """
    errors = np.abs(forecasts - y).mean(axis=(1, 2))
    leaders = np.argsort(errors)[:3]
    counts = np.zeros(len(forecasts), dtype=int)
    counts[leaders[errors[leaders] <= _CLOSE * errors.min()]] = _ROUNDS // 6
    total = np.tensordot(counts, forecasts, axes=1)
    for size in range(counts.sum() + 1, _ROUNDS + 1):
        best = np.argmin([np.abs((total + forecast) / size - y).mean() for forecast in forecasts])
        counts[best] += 1
        total += forecasts[best]
    return counts / _ROUNDS
