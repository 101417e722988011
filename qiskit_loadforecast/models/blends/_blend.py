"""A weighted mean of the profile and of window models."""

import json
from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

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
from qiskit_loadforecast.models.blends._following import Mixture, follow_errors, start_following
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
from qiskit_loadforecast.models.blends._weights import LOOKBACK_SEASONS, combination_weights
from qiskit_loadforecast.models.networks import MLPRegressor, NeuralRegressor, QCANNRegressor
from qiskit_loadforecast.models.pretrained import PretrainedRegressor
from qiskit_loadforecast.models.profile import ProfileRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

CANDIDATES: dict[str, Callable[[], WindowRegressor]] = {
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


class Blend(WindowRegressor):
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
        member = CANDIDATES[check_choice("candidate", name, CANDIDATES)]()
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
            self.learned_ = {**self.learned_, **start_following(windows, usual, season_of(windows) or leads)}
        held_out = forecasts.get("profile", y[split.probe]).copy()
        mixed = (np.array([forecast[:, :leads] for forecast in forecasts.values()]) * weights[:, None]).sum(
            axis=0
        )
        held_out[:, :leads] = (
            np.where(np.isnan(mixed), held_out[:, :leads], mixed) if "profile" in forecasts else mixed
        )
        return held_out

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        weights, bias, forecasts = self._mixture(windows)
        if executor is not None or not forecasts:
            sent = self._members_for_backend(windows, weights)
            forecasts = in_one_round(executor, lambda on: self._forecasts(windows, dict.fromkeys(sent, on)))
        leads = weights.shape[2]
        near = (np.array([forecast[:, :leads] for forecast in forecasts]) * weights).sum(axis=0)
        near += bias / windows.scale[windows.rows, None]
        return np.hstack([near, max(forecasts, key=lambda forecast: forecast.shape[1])[:, leads:]])

    def needs_backend(self, windows: Windows) -> bool:
        return bool(self._members_for_backend(windows, self._mixture(windows).weights))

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

    def _mixture(self, windows: Windows) -> Mixture:
        if not self.learned_:  # As the first release stored it: one weight for all leads.
            weights = np.array(list(self.weights_.values()))
            return Mixture(weights[:, None, None].repeat(windows.horizon, axis=2))
        return follow_errors(self.learned_, windows, lambda past: self._forecasts(past, {}))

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
