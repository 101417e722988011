"""The profile model: calendar and weather say what a step usually brings, recent errors the rest."""

import json
import math
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import torch

from qiskit_loadforecast._errors import check_count, check_number
from qiskit_loadforecast._progress import building
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    DAY,
    SPIKE_WINDOW,
    WEATHER_FEATURES,
    YEAR,
    PhysicalBounds,
    StepInputs,
    Timeline,
    Windows,
    spike_sizes,
    step_seconds,
    steps_per_day,
)
from qiskit_loadforecast.models._contract import (
    MEDIAN,
    SHAPE_QUANTILES,
    Split,
    WindowRegressor,
    prefixed,
    unprefixed,
)
from qiskit_loadforecast.models._leads import BLENDED_DAYS
from qiskit_loadforecast.models.networks import seeded, tune_copy
from qiskit_loadforecast.models.profile._network import TrainingSet, make_stage, train_profile
from qiskit_loadforecast.models.profile._profile import Profile
from qiskit_loadforecast.models.profile._residuals import ResidualLags, fit_correction
from qiskit_loadforecast.models.profile._scaler import TargetScaler

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_HALF_LIFE_YEARS = 4
_MOST_STEPS, _AMPLE_STEPS = 200_000, 4000
_BRIEF, _FULL = (30, 0.5), (50, 1.0)
"""The optimiser's steps in an epoch, and the second stage's share of the epochs. On 11 development series,
brief training cost the profile 3%, and a blend nothing where its other members forecast too."""
_LONG_STEPS = (18_000, 30_000)
"""From two years of hours on, training grows from brief to full."""
_NIGHT_WEIGHT = 0.15
_JUMP_FACTOR = 8
"""An error is a fault if it jumps this many times as far as one in ten does."""
_REFERENCES = 64


@dataclass(kw_only=True, eq=False, repr=False)
class ProfileRegressor(WindowRegressor):
    """Q/C-ANN maps one time step's calendar and weather to its load, and a ridge regression corrects that.

    It needs dates, so it works through a ``Forecaster`` and not on plain arrays. On a backend, only the steps
    being forecast run there; the past errors come from exact simulation.

    Args:
        n_qubits: Neurons of the first layer, each driving one qubit.
        hidden_size: Neurons of the head.
        epochs: Epochs of 12 to 50 steps each, on the training part. At least half as many follow on all the
            data.
        learning_rate: The learning rate of AdamW.
        weight_decay: AdamW's decay of the weight matrices. It is raised for series of fewer than 4,000 steps.
        classical_twin: Put an ordinary layer of the same width in the circuit's place.
        seed: Fixes the first weights and the steps that are drawn.

    Attributes:
        losses_: ``(epochs, 2)``: each epoch's training loss, and NaN, as it does not stop early.
    """

    uses_circuits: ClassVar[bool] = True
    reads_timeline: ClassVar[bool] = True

    n_qubits: int = 64
    hidden_size: int = 64
    epochs: int = 30
    learning_rate: float = 0.01
    weight_decay: float = 0.05
    classical_twin: bool = False
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.fit_held_out(windows, y, Split(np.arange(len(y)), np.arange(0)), executor)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        timeline, horizon = windows.dated(), windows.horizon
        end = int(windows.cutoffs[-1]) + horizon + 1
        cleaned = np.where(np.isnan(timeline.raw[:end]), np.nan, timeline.cleaned(timeline.raw[:end]))
        start = max(int(np.argmax(~np.isnan(cleaned))), end - _MOST_STEPS)
        inputs = StepInputs.fit(timeline, end, horizon)
        bounds = PhysicalBounds.fit(cleaned, steps_per_day(timeline.freq) if "day" in inputs.cycles else None)
        memory = ResidualLags.from_step(timeline.freq, end - start, anchored=bounds.day is None)
        blank = Profile(inputs, TargetScaler.fit(cleaned[start:]), bounds, memory)
        self.profile_ = replace(
            blank, network=self._build(blank.rows(timeline, slice(start, start + 1)).shape[1])
        )
        held_out, trend_coefficients, rate = y[:0], None, check_number("learning_rate", self.learning_rate, 0)
        if len(split.probe):
            known = int(windows[split.train].cutoffs[-1]) + horizon + 1
            trend_coefficients = self._fit_stage(
                timeline, cleaned, slice(start, known), horizon, None, rate, executor
            )
            held_out, rate = self.predict_windows(windows[split.probe], executor), rate / 2
        self._fit_stage(timeline, cleaned, slice(start, end), horizon, trend_coefficients, rate, executor)
        return held_out

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        timeline, horizon = windows.dated(), windows.horizon
        span = slice(
            max(windows.cutoffs.min() - self.profile_.memory.steps - SPIKE_WINDOW, 0),
            windows.cutoffs.max() + horizon + 1,
        )
        exact = self.profile_.exact(timeline, span)
        own = self.profile_.ahead(windows, executor)
        cutoffs = windows.cutoffs - span.start
        errors = self.profile_.residuals(timeline, span, exact).correction(self.correction_, cutoffs, horizon)
        return windows.scaled(
            self.profile_.scale.inverse(own[..., MEDIAN] + errors * self.profile_.unit(own))
        )

    def error_shape(self, windows: Windows) -> Array:
        quantiles = self.profile_.scale.inverse(self.profile_.ahead(windows, None))
        return quantiles - quantiles[..., MEDIAN, None]

    def explain(self, windows: Windows) -> tuple[Array, Array]:
        """Separate the calendar's effect from the weather's.

        Args:
            windows: The inputs of ``n`` forecasts.

        Returns:
            Two arrays ``(n, horizon)`` in the unit of the series: the profile averaged over past weather, and
            the profile with the expected weather.
        """
        usual = [self.profile_.ahead(windows, None, weather)[..., MEDIAN] for weather in self.references_]
        return self.profile_.scale.inverse(np.array(usual)).mean(axis=0), self.profile_.scale.inverse(
            self.profile_.ahead(windows, None)[..., MEDIAN]
        )

    def response(self, windows: Windows, covariate: int, values: Array) -> Array:
        """How the profile answers to one covariate that has long stood still.

        Args:
            windows: The inputs of ``n`` forecasts.
            covariate: Its position among the future covariates.
            values: The standardised values to try.

        Returns:
            For each value, the profile's mean over the windows' steps.
        """
        span = slice(windows.cutoffs.min() + 1, windows.cutoffs.max() + windows.horizon + 1)
        timeline, means = windows.dated(), []
        weather = self.profile_.inputs.weather(timeline, span)
        for value in values:
            weather[:, :, covariate] = value
            means.append(
                self.profile_.scale.inverse(self.profile_.exact(timeline, span, weather)[:, MEDIAN]).mean()
            )
        return np.array(means)

    def fine_tuned(
        self, windows: Windows, y: Array, executor: "Executor | None", *, epochs: int, learning_rate: float
    ) -> Self:
        """Train a copy further, on the latest steps: one for each window.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            executor: Where circuits run; ``None`` leaves that to the model.
            epochs: The number of Adam steps.
            learning_rate: The learning rate of Adam.

        Returns:
            The trained copy.
        """
        timeline, end = windows.dated(), int(windows.cutoffs[-1]) + windows.horizon + 1
        span = slice(max(end - self.profile_.memory.longest - len(windows), 0), end)
        exact = self.profile_.exact(timeline, span)
        residuals = self.profile_.residuals(timeline, span, exact)
        rows = np.flatnonzero(~np.isnan(residuals.errors))[-len(windows) :]
        # The correction follows the level, so the network is not asked to.
        wanted = (
            exact[:, MEDIAN]
            + (residuals.errors - residuals.base) * self.profile_.unit(exact)
            - self.profile_.trend(timeline, span)
        )
        inputs, target = (
            torch.from_numpy(self.profile_.rows(timeline, span)),
            torch.tensor(wanted[:, None]).float(),
        )
        stage = make_stage(rows, epochs=1, learning_rate=0, weight_decay=self.weight_decay, seed=self.seed)
        tuned = copy(self)
        if len(rows):
            network = tune_copy(
                self.network_,
                lambda part: ((inputs[part],), target[part]),
                stage,
                executor,
                epochs,
                learning_rate,
            )
            tuned.profile_ = replace(self.profile_, network=network)
        return tuned

    def rows_needed(self) -> int:
        return (
            self.profile_.memory.steps
            + SPIKE_WINDOW
            + max(self.profile_.inputs.memory, 29 * (self.profile_.bounds.day or 0))
            + 1
        )

    def get_profile(self) -> Self:
        return self

    def get_circuit(self) -> "QuantumCircuit | None":
        return self.network_.quantum.circuit if self.runs_circuits() else None

    @property
    def network_(self) -> Any:
        """The torch module. Its outputs are seven quantiles of the standardised load."""
        return self.profile_.network

    @property
    def n_parameters_(self) -> int:
        """How many numbers the network learns."""
        return sum(weight.numel() for weight in self.network_.parameters())

    def _build(self, n_inputs: int) -> torch.nn.Module:
        from qiskit_loadforecast.nn import QCANN

        qubits, hidden = check_count("n_qubits", self.n_qubits), check_count("hidden_size", self.hidden_size)
        check_memory(
            24 * qubits * (n_inputs + hidden + qubits) + 4096 * 8 * hidden, "n_qubits or hidden_size"
        )
        with seeded(check_count("seed", self.seed, minimum=0)), building():
            network = QCANN(
                n_inputs, qubits, hidden, output_size=len(SHAPE_QUANTILES), classical_twin=self.classical_twin
            )
        return network.eval()

    def _fit_stage(
        self,
        timeline: Timeline,
        cleaned: Array,
        span: slice,
        horizon: int,
        trend_coefficients: Array | None,
        rate: float,
        executor: "Executor | None",
    ) -> Array:
        """Train the network and fit the correction on ``span``; return the trend's coefficients."""
        step, weather, inputs = (
            step_seconds(timeline.freq),
            timeline.weather[span],
            self.profile_.rows(timeline, span),
        )
        n, night = len(inputs), self.profile_.night(timeline, span)
        weights = 0.5 ** (np.arange(n)[::-1] / max(YEAR / step, 25) / _HALF_LIFE_YEARS) * ~np.isnan(
            cleaned[span]
        )
        whole = ~np.isnan(weather).any(axis=1)
        weights *= np.where(night, _NIGHT_WEIGHT, 1) * np.where(whole, 1, 0.01)
        training_set = TrainingSet(
            inputs=inputs,
            n_weather=WEATHER_FEATURES * weather.shape[1],
            target=self.profile_.scale.forward(cleaned[span]),
            weights=weights,
            trend_basis=self.profile_.trend_basis(timeline, span),
            knot_spacing=max(round(28 * DAY / step), 8),
            effective_rank=_effective_rank(weather[whole]),
        )
        steps, share = _training_length(int(np.isfinite(cleaned).sum()), horizon * step)
        share = 1 if trend_coefficients is None else min(max(_AMPLE_STEPS / n, share), 1)
        trend_coefficients, self.losses_ = train_profile(
            self.network_,
            training_set,
            trend_coefficients,
            executor,
            steps=steps,
            epochs=math.ceil(share * check_count("epochs", self.epochs)),
            learning_rate=rate,
            weight_decay=check_number("weight_decay", self.weight_decay, 0) * np.clip(_AMPLE_STEPS / n, 1, 6),
            seed=self.seed + (trend_coefficients is not None),
        )
        drawn = np.random.default_rng(self.seed).choice(
            n, _REFERENCES if training_set.n_weather else 1, p=_shares(weights * ~night + 1e-12)
        )
        between = (n - 1) / training_set.knot_spacing % 1
        self.references_ = self.profile_.inputs.weather(timeline, span)[drawn]
        self.profile_ = replace(
            self.profile_,
            trend_coefficients=(1 - between) * trend_coefficients[-2] + between * trend_coefficients[-1],
            jump_limit=np.inf,
        )
        exact = self.profile_.exact(timeline, span)
        if (
            timeline.cleans
            and np.isfinite(moves := spike_sizes(self.profile_.errors(timeline, span, exact))).any()
        ):
            self.profile_ = replace(
                self.profile_, jump_limit=float(_JUMP_FACTOR * np.nanquantile(moves, 0.9) or np.inf)
            )
        residuals = self.profile_.residuals(
            timeline, span, exact, np.isnan(cleaned[span]) | (cleaned[span] != timeline.raw[span])
        )
        self.correction_ = fit_correction(residuals, n, horizon, timeline.freq, self.seed)
        return trend_coefficients

    def get_state(self) -> dict[str, Array]:
        profile = self.profile_
        plans = [asdict(plan) for plan in (profile.inputs, profile.scale, profile.bounds, profile.memory)]
        return {
            "plans": np.frombuffer(json.dumps(plans).encode(), np.uint8),
            "trend_coefficients": profile.trend_coefficients,
            "jump_limit": np.array(profile.jump_limit),
            "correction": self.correction_,
            "references": self.references_,
            "losses": self.losses_,
            **prefixed(
                "network", {name: value.numpy() for name, value in profile.network.state_dict().items()}
            ),
        }

    def set_state(self, state: Mapping[str, Array]) -> None:
        inputs, scale, bounds, memory = json.loads(state["plans"].tobytes())
        network = self._build(state["network.dense.weight"].shape[1])
        network.load_state_dict(
            {name: torch.tensor(value) for name, value in unprefixed("network", state).items()}
        )
        plans = StepInputs(**inputs), TargetScaler(**scale), PhysicalBounds(**bounds), ResidualLags(**memory)
        self.profile_ = Profile(*plans, network, state["trend_coefficients"], float(state["jump_limit"]))
        self.correction_, self.references_, self.losses_ = (
            state["correction"],
            state["references"],
            state["losses"],
        )


def _training_length(n_values: int, horizon_seconds: float) -> tuple[int, float]:
    """As in ``_BRIEF``. Beyond two days the profile forecasts alone, so it is trained in full."""
    effort = 1 if horizon_seconds > BLENDED_DAYS * DAY else np.interp(n_values, _LONG_STEPS, (0, 1))
    steps, share = (brief + effort * (full - brief) for brief, full in zip(_BRIEF, _FULL, strict=True))
    return round(steps), float(share)


def _shares(weights: Array) -> Array:
    return weights / weights.sum()


def _effective_rank(weather: Array) -> float:
    """The participation ratio of the covariates: about 1 for many stations' temperatures."""
    if len(weather) < 2 or not weather.shape[1]:
        return 1.0
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(weather.T)))
    return float(variances.sum() ** 2 / (variances**2).sum()) if variances.any() else 1.0
