"""A weighted mean of the profile and of window models."""

import json
from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    Windows,
    nanmean,
    steps_ahead,
)
from qiskit_loadforecast.models._contract import (
    CLASSICAL,
    FineTunable,
    Split,
    WindowRegressor,
    prefixed,
    unprefixed,
)
from qiskit_loadforecast.models._rounds import EVERY_CIRCUIT, in_one_round
from qiskit_loadforecast.models.baselines import (
    GBMRegressor,
    LinearRegressor,
    NaiveRegressor,
    SeasonalRegressor,
)
from qiskit_loadforecast.models.blends._members import (
    SELF_CALIBRATED,
    blended_leads,
    is_short,
    season_of,
    seasonal_alone,
    suits,
    view_for,
    without_gaps,
)
from qiskit_loadforecast.models.blends._weights import LOOKBACK_SEASONS, adapt, combination_weights
from qiskit_loadforecast.models.networks import MLPRegressor, NeuralRegressor, QCANNRegressor
from qiskit_loadforecast.models.pretrained import PretrainedRegressor
from qiskit_loadforecast.models.profile import ProfileRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_CANDIDATES: dict[str, Callable[[], WindowRegressor]] = {
    "profile": ProfileRegressor,
    "seasonal": SeasonalRegressor,
    "qcann": QCANNRegressor,
    "mlp": MLPRegressor,
    "mlp-short": MLPRegressor,
    "mlp-plain": partial(MLPRegressor, ridge_path=False),
    "gbm": GBMRegressor,
    "linear": LinearRegressor,
    "naive": NaiveRegressor,
    "pretrained": PretrainedRegressor,
}
_EPOCH_SIZE = 6000
"""Windows in an epoch of a network beside the profile. 20,000 gained 0.3% on nine development series."""


class _Blend(WindowRegressor):
    """Beside the profile, the window models forecast at most the first days, where they can add to it.

    Attributes:
        members_: The fitted models by name.
        weights_: The mean weight of each over the steps that all of them forecast.
    """

    uses_circuits: ClassVar[bool] = True
    reads_timeline: ClassVar[bool] = True
    _name: ClassVar[str]
    members_: Mapping[str, WindowRegressor] = MappingProxyType({})
    learned_: Mapping[str, Array] = MappingProxyType({})

    @abstractmethod
    def _names(self) -> list[str]: ...

    def _member(self, name: str) -> WindowRegressor:
        member = _CANDIDATES[check_choice("candidate", name, _CANDIDATES)]()
        own = member.get_params()
        return member.set_params(
            **{key: value for key, value in self.get_params().items() if value is not None and key in own}
        )

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.fit_held_out(windows, y, Split.chronological(len(y), y.shape[1], 0.15, probes=len(y)), executor)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        names = [name for name in self._names() if suits(name, windows)]
        if short := "pretrained" in names and is_short(windows):  # The profile stays, to explain forecasts.
            names = [name for name in names if name in ("profile", "pretrained")]
        members = {name: self._member(name) for name in names or ["profile"]}
        leads = blended_leads(windows) if "profile" in members and not short else windows.horizon
        forecasts = {}
        for name, member in members.items():
            on = executor if member.runs_circuits() else None
            if name == "profile":
                forecasts[name] = member.fit_held_out(windows, y, split, on)
            elif member.reads_timeline:
                forecasts[name] = member.fit_held_out(windows.nearer(leads), y[:, :leads], split, on)
            elif (own := without_gaps(windows, split, leads, needed="profile" not in members)) is not None:
                rows, inner, probed = own
                if "profile" in members and isinstance(member, NeuralRegressor):
                    member.set_params(epoch_size=_EPOCH_SIZE)
                forecasts[name] = np.full((len(split.probe), leads), np.nan)
                forecasts[name][probed] = member.fit_held_out(
                    view_for(name, windows[rows], leads), y[rows, :leads], inner, on
                )
        probe = windows[split.probe]
        near = np.array([probe.unscaled(forecast[:, :leads]) for forecast in forecasts.values()])
        actual = (
            steps_ahead(windows.timeline.raw, probe.cutoffs, leads) if windows.timeline else y[split.probe]
        )
        errors = np.where(np.isnan(near).any(axis=0), np.nan, actual - near)
        # The window models are much alike, so together they start with little more than the profile.
        prior = np.array(
            [max(0.6 * (len(forecasts) - 1), 1) if name == "profile" else 1 for name in forecasts]
        )
        weights = combination_weights(errors, prior, season_of(windows))
        if alone := short or seasonal_alone(list(forecasts), errors, weights, windows):
            weights = np.outer([name in SELF_CALIBRATED for name in forecasts], np.ones(leads))
        # A member that got no weight is kept only if it may be needed after a change of regime.
        kept = weights.any(axis=1) | np.isin(list(forecasts), ("profile", "qcann", "linear"))
        self.horizon_ = windows.horizon
        self.members_ = {name: members[name] for name, keep in zip(forecasts, kept, strict=True) if keep}
        self.weights_ = dict(zip(self.members_, weights[kept].mean(axis=1).tolist(), strict=True))
        self.learned_ = {"leads": weights[kept]}
        usual = np.fmin.reduce(nanmean(np.abs(errors).reshape(len(errors), -1)))
        if windows.timeline is not None and usual > 0 and not alone:
            last = windows.timeline.local[windows.cutoffs[-1] + windows.horizon]
            following = {"usual": usual, "trained_to": _instant(last), "season": season_of(windows) or leads}
            self.learned_ = {**self.learned_} | {name: np.array(value) for name, value in following.items()}
        held_out = forecasts.get("profile", y[split.probe]).copy()
        mixed = (np.array([forecast[:, :leads] for forecast in forecasts.values()]) * weights[:, None]).sum(
            axis=0
        )
        held_out[:, :leads] = (
            np.where(np.isnan(mixed), held_out[:, :leads], mixed) if "profile" in forecasts else mixed
        )
        return held_out

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        weights, bias, forecasts = self._weights(windows)
        if executor is not None or not forecasts:
            sent = self._members_for_backend(windows, weights)
            forecasts = in_one_round(executor, lambda on: self._forecasts(windows, dict.fromkeys(sent, on)))
        leads = weights.shape[2]
        near = (np.array([forecast[:, :leads] for forecast in forecasts]) * weights).sum(axis=0)
        near += bias / windows.scale[windows.rows, None]
        return np.hstack([near, max(forecasts, key=lambda forecast: forecast.shape[1])[:, leads:]])

    def needs_backend(self, windows: Windows) -> bool:
        return bool(self._members_for_backend(windows, self._weights(windows)[0]))

    def _members_for_backend(self, windows: Windows, weights: Array) -> list[str]:
        """Beyond the leads that have ``weights``, the profile forecasts alone."""
        return [
            name
            for (name, member), own in zip(self.members_.items(), weights, strict=True)
            if member.needs_backend(windows)
            and (own.any() or (name == "profile" and own.shape[1] < windows.horizon) or EVERY_CIRCUIT.get())
        ]

    def _forecasts(self, windows: Windows, executors: Mapping[str, "Executor | None"]) -> list[Array]:
        leads = self.learned_["leads"].shape[1] if self.learned_ else windows.horizon
        return [
            member.predict_windows(
                windows if name == "profile" else view_for(name, windows, leads), executors.get(name)
            )
            for name, member in self.members_.items()
        ]

    def _weights(self, windows: Windows) -> tuple[Array, Array | float, list[Array]]:
        """``(members, n or 1, leads)``, and a bias to add. Only forecasts after training move them.

        Past cutoffs mostly overlap those of ``windows``. Where the members' exact forecasts of these came
        along with the past ones, they are returned too.
        """
        if not self.learned_:
            return (
                np.array(list(self.weights_.values()))[:, None, None].repeat(windows.horizon, axis=2),
                0.0,
                [],
            )
        weights, timeline = self.learned_["leads"], windows.timeline
        if "usual" not in self.learned_ or timeline is None:
            return weights[:, None], 0.0, []
        leads, ago = weights.shape[1], int(self.learned_["season"]) * np.arange(1, LOOKBACK_SEASONS + 1)
        earlier = windows.cutoffs[:, None] - ago
        usable = (_instant(timeline.local) >= self.learned_["trained_to"]) & (
            np.arange(len(timeline.local)) >= windows.lags
        )
        usable = usable[earlier.clip(0)]
        if not usable.any():
            return weights[:, None], 0.0, []
        cutoffs = np.union1d(earlier[usable], windows.cutoffs)
        past = timeline.windows_at(cutoffs).nearer(leads)
        forecasts = np.array([past.unscaled(one) for one in self._forecasts(past, {})])
        errors = steps_ahead(timeline.raw, cutoffs, leads) - forecasts
        own: Any = forecasts[:, np.searchsorted(cutoffs, windows.cutoffs)] if leads == windows.horizon else []
        where = np.searchsorted(cutoffs, earlier).clip(max=len(cutoffs) - 1)
        parts = []
        for rows in np.array_split(np.arange(len(windows)), len(windows) // 256 + 1):
            known = usable[rows, :, None] & (np.arange(leads) < ago[:, None])
            recent = np.where(known, errors[:, where[rows]], np.nan)
            parts.append(adapt(weights, float(self.learned_["usual"]), recent))
        moved, biases = zip(*parts, strict=True)
        return np.concatenate(moved, axis=1), np.concatenate(biases), [windows.scaled(one) for one in own]

    def fine_tuned(self, windows: Windows, y: Array, executor: "Executor | None", **settings: Any) -> Self:
        """A copy in which the members with a circuit, or else all networks, are trained further.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            executor: Where circuits run; ``None`` leaves that to the model.
            **settings: ``epochs`` and ``learning_rate``.

        Returns:
            The trained copy.
        """
        leads = self.learned_["leads"].shape[1] if self.learned_ else windows.horizon
        tuned = copy(self)
        tuned.members_ = members = dict(self.members_)
        for name, member in self.members_.items():
            if isinstance(member, FineTunable) and member.runs_circuits() == self.runs_circuits():
                own = (windows, y) if name == "profile" else (view_for(name, windows, leads), y[:, :leads])
                members[name] = member.fine_tuned(*own, executor, **settings)
        return tuned

    def runs_circuits(self) -> bool:
        return any(member.runs_circuits() for member in self._members().values())

    def backend_name(self, executor: "Executor | None") -> str:
        return CLASSICAL if self._alone() == "seasonal" else super().backend_name(executor)

    def get_weights(self) -> dict[str, float]:
        return dict(self.weights_)

    def get_profile(self) -> WindowRegressor | None:
        return self._members().get("profile")

    def _members(self) -> Mapping[str, WindowRegressor]:
        return self.members_ or {name: self._member(name) for name in self._names()}

    def rows_needed(self) -> int:
        remembered = int(self.learned_.get("season", 0)) * LOOKBACK_SEASONS
        return remembered + max(member.rows_needed() for member in self.members_.values())

    def error_shape(self, windows: Windows) -> Array | None:
        name = self._alone() or ("seasonal" if self._covers_horizon("seasonal") else "profile")
        return self.members_[name].error_shape(windows) if name in self.members_ else None

    def calibrates_itself(self) -> bool:
        return self._alone() is not None

    def _covers_horizon(self, name: str) -> bool:
        return (
            name in self.members_ and bool(self.learned_) and self.learned_["leads"].shape[1] == self.horizon_
        )

    def _alone(self) -> str | None:
        """The member that has all the weight for good, and whose own quantiles serve."""
        alone = (name for name in SELF_CALIBRATED if self._covers_horizon(name) and self.weights_[name] == 1)
        return None if "usual" in self.learned_ else next(alone, None)

    def get_circuit(self) -> "QuantumCircuit | None":
        return next((one.get_circuit() for one in self.members_.values() if one.runs_circuits()), None)

    def summary(self) -> str:
        ranked = sorted(self.weights_.items(), key=lambda item: -item[1])
        shares = ", ".join(f"{weight:.0%} {name}" for name, weight in ranked if weight >= 0.005)
        leads = self.learned_["leads"].shape[1] if self.learned_ else None
        if leads is not None and leads < self.horizon_:
            shares += f" for the first {leads} steps, and the profile for the rest"
        return f"{self._name} chose {shares}.{SELF_CALIBRATED.get(self._alone() or '', '')}"

    def get_state(self) -> dict[str, Array]:
        state = prefixed("learned", self.learned_)
        for name, member in self.members_.items():
            state[f"weight.{name}"] = np.array(self.weights_[name])
            # A later change of a member's defaults must not change a stored model.
            state[f"parameters.{name}"] = np.frombuffer(
                json.dumps(member.get_params(), default=int).encode(), np.uint8
            )
            state.update(prefixed(name, member.get_state()))
        return state

    def set_state(self, state: Mapping[str, Array]) -> None:
        weights, self.learned_ = unprefixed("weight", state), unprefixed("learned", state)
        self.weights_ = {name: float(weights[name]) for name in self._names() if name in weights}
        self.members_ = {name: self._member(name) for name in self.weights_}
        for name, member in self.members_.items():
            member.set_params(**json.loads(state[f"parameters.{name}"].tobytes()))
            member.set_state(unprefixed(name, state))


@dataclass(kw_only=True, eq=False, repr=False)
class AutoRegressor(_Blend):
    """Weighs hybrid and classical models by their held-out errors, and later by their latest ones.

    Args:
        candidates: Some of ``profile``, ``seasonal``, ``qcann``, ``mlp``, ``mlp-short``, ``mlp-plain``,
            ``gbm``, ``linear``, ``naive`` and ``pretrained``. To err differently from the others,
            ``mlp-short`` sees only the last two days, and ``mlp-plain`` has no linear part either. The first
            two and the last need dates.
        epochs: Epochs of the networks. ``None`` leaves each its own default.
        classical_twin: Put ordinary layers in the place of all circuits.
        seed: Passed to each candidate.

    Attributes:
        weights_: The weight of each model that was kept.
    """

    _name: ClassVar[str] = "auto"

    candidates: tuple[str, ...] = tuple(_CANDIDATES)
    epochs: int | None = None
    classical_twin: bool = False
    seed: int = 0

    def _names(self) -> list[str]:
        return list(dict.fromkeys([self.candidates] if isinstance(self.candidates, str) else self.candidates))


@dataclass(kw_only=True, eq=False, repr=False)
class HybridRegressor(_Blend):
    """The default: a blend of the profile and the window model ``qcann``, as held-out data decide.

    For steps of 5 minutes to an hour ``pretrained`` is a third member, and for days or more ``seasonal``.

    Args:
        n_qubits: Qubits of the profile and of the window model. ``None`` leaves each its own default.
        hidden_size: Head neurons of the profile and of the window model. ``None`` leaves each its own
            default.
        epochs: Epochs of the profile and of the window model. ``None`` leaves each its own default.
        learning_rate: The learning rate of both networks. ``None`` leaves each its own default.
        weight_decay: The weight decay of both networks. ``None`` leaves each its own default.
        classical_twin: Put ordinary layers in the place of all circuits.
        seed: Fixes all that is random in fitting.

    Attributes:
        members_: The fitted models by name.
        weights_: The mean weight of each.
    """

    _name: ClassVar[str] = "hybrid"

    n_qubits: int | None = None
    hidden_size: int | None = None
    epochs: int | None = None
    learning_rate: float | None = None
    weight_decay: float | None = None
    classical_twin: bool = False
    seed: int = 0

    def _names(self) -> list[str]:
        return ["profile", "qcann", "seasonal", "pretrained"]

    def __getattr__(self, name: str) -> Any:
        """``network_``, ``losses_`` and ``n_parameters_`` are the window model's, if there is one."""
        if name in ("network_", "losses_", "n_parameters_") and "members_" in vars(self):
            return getattr(self.members_.get("qcann") or self.members_["profile"], name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def _instant(times: pd.DatetimeIndex | pd.Timestamp) -> Any:
    """Seconds by the local clock, which data with a zone and without can both be held against."""
    naive = times.tz_localize(None)
    return np.asarray(naive.to_numpy()).astype("datetime64[s]").astype(np.int64)
