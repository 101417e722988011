"""The profile model: calendar and weather say what a step usually brings, recent errors the rest."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import torch

from qiskit_loadforecast._errors import InputError, check_count, check_number
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    DAY,
    WEATHER_VIEWS,
    YEAR,
    Limits,
    StepInputs,
    Timeline,
    Windows,
    day_phase,
    step_seconds,
    steps_per_day,
    waves,
)
from qiskit_loadforecast.models._contract import SHAPE_QUANTILES, Split, WindowRegressor, prefixed, unprefixed
from qiskit_loadforecast.models.networks import seeded, tune_copy
from qiskit_loadforecast.models.profile._correction import Memory, Recent, fit_correction
from qiskit_loadforecast.models.profile._network import Lesson, make_stage, run_network, teach
from qiskit_loadforecast.models.profile._scale import FAULT_STEPS, Scale, jumps

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_MEDIAN = SHAPE_QUANTILES.index(0.5)
_HALF_LIFE_YEARS = 4
_MOST_STEPS, _AMPLE_STEPS = 200_000, 4000
_NIGHT_WEIGHT = 0.15
_FAULT = 8
"""An error is a fault if it jumps this many times as far as one in ten does."""
_REFERENCES = 64


@dataclass(kw_only=True, eq=False, repr=False)
class ProfileRegressor(WindowRegressor):
    """Q/C-ANN maps one time step's calendar and weather to its load, and a ridge regression corrects that.

    It needs dates, so it works through a ``Forecaster`` and not on plain arrays. On a backend, only the steps
    being forecast run there; the past errors come from exact simulation.

    Attributes:
        n_qubits: Neurons of the first layer, each driving one qubit.
        hidden_size: Neurons of the head.
        epochs: Of 12 to 50 steps each, on the training part and then again on all the data.
        learning_rate: AdamW's, as is ``weight_decay``, which is raised for fewer than 4,000 steps.
        classical_twin: Put an ordinary layer of the same width in the circuit's place.
        seed: Fixes the first weights and the steps that are drawn.
        network_: The torch module. Its outputs are seven quantiles of the standardised load.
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
        timeline, horizon = _timeline_of(windows), windows.horizon
        end = int(windows.cutoffs[-1]) + horizon + 1
        cleaned = np.where(np.isnan(timeline.raw[:end]), np.nan, timeline.cleaned(timeline.raw[:end]))
        start = max(int(np.argmax(~np.isnan(cleaned))), end - _MOST_STEPS)
        self.inputs_, self.scale_ = StepInputs.learn(timeline, end), Scale.learn(cleaned[start:])
        self.limits_ = Limits.learn(
            cleaned, steps_per_day(timeline.freq) if "day" in self.inputs_.cycles else None
        )
        self.memory_ = Memory.choose(timeline.freq, end - start, anchored=self.limits_.day is None)
        self._build(self._rows(timeline, slice(start, start + 1)).shape[1])
        held_out, sizes, rate = y[:0], None, check_number("learning_rate", self.learning_rate, 0)
        if len(split.probe):
            known = int(windows[split.train].cutoffs[-1]) + horizon + 1
            sizes = self._learn(timeline, cleaned, slice(start, known), horizon, None, rate, executor)
            held_out, rate = self.predict_windows(windows[split.probe], executor), rate / 2
        self._learn(timeline, cleaned, slice(start, end), horizon, sizes, rate, executor)
        return held_out

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        timeline, horizon = _timeline_of(windows), windows.horizon
        span = slice(
            max(windows.cutoffs.min() - self.memory_.steps - FAULT_STEPS, 0),
            windows.cutoffs.max() + horizon + 1,
        )
        exact = self._profile(timeline, span)
        own = self._ahead(windows, executor)
        cutoffs = windows.cutoffs - span.start
        errors = self._recent(timeline, span, exact).correction(self.learned_["correction"], cutoffs, horizon)
        return windows.scaled(self.scale_.inverse(own[..., _MEDIAN] + errors * self._unit(own)))

    def error_shape(self, windows: Windows) -> Array:
        quantiles = self.scale_.inverse(self._ahead(windows, None))
        return quantiles - quantiles[..., _MEDIAN, None]

    def explain(self, windows: Windows) -> tuple[Array, Array]:
        """``(n, horizon)`` twice, in the series' unit: the profile over past weather, and as it is."""
        usual = [self._ahead(windows, None, weather)[..., _MEDIAN] for weather in self.learned_["references"]]
        return self.scale_.inverse(np.array(usual)).mean(axis=0), self.scale_.inverse(
            self._ahead(windows, None)[..., _MEDIAN]
        )

    def response(self, windows: Windows, covariate: int, values: Array) -> Array:
        """The profile's mean over the windows' steps, had one covariate long stood at each of ``values``."""
        span = slice(windows.cutoffs.min() + 1, windows.cutoffs.max() + windows.horizon + 1)
        timeline, means = _timeline_of(windows), []
        weather = self.inputs_.weather(timeline, span)
        for value in values:
            weather[:, :, covariate] = value
            means.append(self.scale_.inverse(self._profile(timeline, span, weather)[:, _MEDIAN]).mean())
        return np.array(means)

    def fine_tuned(
        self, windows: Windows, y: Array, executor: "Executor | None", *, epochs: int, learning_rate: float
    ) -> Self:
        """A copy of the model after ``epochs`` Adam steps on the latest steps, one for each window."""
        timeline, end = _timeline_of(windows), int(windows.cutoffs[-1]) + windows.horizon + 1
        span = slice(max(end - self.memory_.longest - len(windows), 0), end)
        exact = self._profile(timeline, span)
        recent = self._recent(timeline, span, exact)
        rows = np.flatnonzero(~np.isnan(recent.errors))[-len(windows) :]
        # The correction follows the level, so the network is not asked to.
        wanted = (
            exact[:, _MEDIAN]
            + (recent.errors - recent.base) * self._unit(exact)
            - self._drift(timeline, span)
        )
        inputs, target = torch.from_numpy(self._rows(timeline, span)), torch.tensor(wanted[:, None]).float()
        stage = make_stage(rows, epochs=1, learning_rate=0, weight_decay=self.weight_decay, seed=self.seed)
        tuned = copy(self)
        if len(rows):
            tuned.network_ = tune_copy(
                self.network_,
                lambda part: ((inputs[part],), target[part]),
                stage,
                executor,
                epochs,
                learning_rate,
            )
        return tuned

    def rows_needed(self) -> int:
        return self.memory_.steps + FAULT_STEPS + max(self.inputs_.memory, 8 * (self.limits_.day or 0)) + 1

    def get_profile(self) -> Self:
        return self

    def get_circuit(self) -> "QuantumCircuit | None":
        return self.network_.quantum.circuit if self.runs_circuits() else None

    @property
    def n_parameters_(self) -> int:
        """How many numbers the network learns."""
        return sum(weight.numel() for weight in self.network_.parameters())

    def _build(self, n_inputs: int) -> None:
        from qiskit_loadforecast.nn import QCANN

        qubits, hidden = check_count("n_qubits", self.n_qubits), check_count("hidden_size", self.hidden_size)
        check_memory(
            24 * qubits * (n_inputs + hidden + qubits) + 4096 * 8 * hidden, "n_qubits or hidden_size"
        )
        with seeded(check_count("seed", self.seed, minimum=0)):
            network = QCANN(
                n_inputs, qubits, hidden, output_size=len(SHAPE_QUANTILES), classical_twin=self.classical_twin
            )
        self.network_: Any = network.eval()

    def _learn(
        self,
        timeline: Timeline,
        cleaned: Array,
        span: slice,
        horizon: int,
        sizes: Array | None,
        rate: float,
        executor: "Executor | None",
    ) -> Array:
        """Train the network and fit the correction on ``span``; return the drift for a later lesson."""
        step, weather, inputs = (
            step_seconds(timeline.freq),
            timeline.weather[span],
            self._rows(timeline, span),
        )
        n, dark = len(inputs), self._dark(timeline, span)
        weights = 0.5 ** (np.arange(n)[::-1] / max(YEAR / step, 25) / _HALF_LIFE_YEARS) * ~np.isnan(
            cleaned[span]
        )
        whole = ~np.isnan(weather).any(axis=1)
        weights *= np.where(dark, _NIGHT_WEIGHT, 1) * np.where(whole, 1, 0.01)
        lesson = Lesson(
            inputs=inputs,
            n_weather=WEATHER_VIEWS * weather.shape[1],
            target=self.scale_.forward(cleaned[span]),
            weights=weights,
            shapes=self._shapes(timeline, span),
            knot=max(round(28 * DAY / step), 8),
            variety=_variety(weather[whole]),
        )
        sizes, self.losses_ = teach(
            self.network_,
            lesson,
            sizes,
            executor,
            epochs=check_count("epochs", self.epochs),
            learning_rate=rate,
            weight_decay=check_number("weight_decay", self.weight_decay, 0) * np.clip(_AMPLE_STEPS / n, 1, 6),
            seed=self.seed + (sizes is not None),
        )
        drawn = np.random.default_rng(self.seed).choice(
            n, _REFERENCES if lesson.n_weather else 1, p=_shares(weights * ~dark + 1e-12)
        )
        between = (n - 1) / lesson.knot % 1
        self.learned_ = {
            "sizes": (1 - between) * sizes[-2] + between * sizes[-1],
            "references": self.inputs_.weather(timeline, span)[drawn],
            "fault": np.array(np.inf),
        }
        exact = self._profile(timeline, span)
        if timeline.cleans and np.isfinite(moves := jumps(self._recent(timeline, span, exact).errors)).any():
            self.learned_["fault"] = np.array(_FAULT * np.nanquantile(moves, 0.9) or np.inf)
        recent = self._recent(
            timeline, span, exact, np.isnan(cleaned[span]) | (cleaned[span] != timeline.raw[span])
        )
        self.learned_["correction"] = fit_correction(recent, n, horizon, timeline.freq, self.seed)
        return sizes

    def _rows(self, timeline: Timeline, span: slice, weather: Array | None = None) -> Array:
        weather = self.inputs_.weather(timeline, span) if weather is None else weather
        return np.hstack([self.inputs_.calendar(timeline, span), weather.reshape(len(weather), -1)])

    def _shapes(self, timeline: Timeline, span: slice) -> Array:
        """PV has no level that could drift: it is zero every night."""
        return self.inputs_.drifting(timeline, span)[:, : None if self.memory_.anchored else 0]

    def _drift(self, timeline: Timeline, span: slice) -> Array:
        """The drifting shapes as they stood at the end of training."""
        return self._shapes(timeline, span) @ self.learned_["sizes"].astype(float)

    def _profile(self, timeline: Timeline, span: slice, weather: Array | None = None) -> Array:
        """``(steps, quantiles)``, standardised, from exact simulation."""
        return (
            run_network(self.network_, self._rows(timeline, span, weather), None)
            + self._drift(timeline, span)[:, None]
        )

    def _ahead(self, windows: Windows, executor: "Executor | None", weather: Array | None = None) -> Array:
        """``(n, horizon, quantiles)``: the profile of the steps to forecast. Shared steps are run once."""
        timeline, horizon, cutoffs = _timeline_of(windows), windows.horizon, windows.cutoffs
        span = slice(cutoffs.min() + 1, cutoffs.max() + horizon + 1)
        steps = cutoffs[:, None] - cutoffs.min() + np.arange(horizon)
        # The weather an hour later is known only as far as each forecast's horizon.
        later = np.minimum(self.inputs_.hour, np.arange(horizon)[::-1]) * bool(timeline.weather.shape[1])
        keys, where = np.unique(steps * (self.inputs_.hour + 1) + later, return_inverse=True)
        step, later = np.divmod(keys, self.inputs_.hour + 1)
        if weather is None:
            views = self.inputs_.weather(timeline, span)
            own = views[step]
            own[:, -1] = views[step + later, 0]
        else:
            own = np.broadcast_to(weather, (len(step), *weather.shape))
        rows = np.hstack([self.inputs_.calendar(timeline, span)[step], own.reshape(len(step), -1)])
        profile = run_network(self.network_, rows, executor) + self._drift(timeline, span)[step, None]
        return profile[where.reshape(steps.shape)]

    def _unit(self, profile: Array) -> Array:
        """What errors are measured in. For PV it is the profile's own spread, which is small at dawn."""
        if self.memory_.anchored:
            return np.ones(profile.shape[:-1])
        return profile[..., -2] - profile[..., 1] + 0.05

    def _dark(self, timeline: Timeline, span: slice) -> Array:
        steps = np.arange(span.start, min(span.stop, len(timeline.raw)))
        low, high = self.limits_.bounds(timeline.raw, steps - 1, np.zeros(len(steps)), 1)
        return np.pad((low == high)[:, 0], (0, span.stop - span.start - len(steps)))

    def _recent(
        self, timeline: Timeline, span: slice, profile: Array, faulty: Array | bool = False
    ) -> Recent:
        actual = np.full(len(profile), np.nan)
        actual[: len(timeline.raw[span])] = timeline.raw[span]
        if timeline.cleans and self.scale_.floor is not None:
            faulty = faulty | (actual < self.scale_.floor)
        errors = (self.scale_.forward(actual) - profile[:, _MEDIAN]) / self._unit(profile)
        errors[faulty | self._dark(timeline, span)] = np.nan
        errors[jumps(errors) > self.learned_["fault"]] = np.nan
        daily = waves(day_phase(timeline.local[span]), harmonics=2) if "day" in self.inputs_.cycles else []
        return Recent(
            self.memory_, profile[:, _MEDIAN], errors, np.reshape(daily, (len(daily), len(errors))).T
        )

    def _state(self) -> dict[str, Array]:
        plans = [asdict(plan) for plan in (self.inputs_, self.scale_, self.limits_, self.memory_)]
        return {
            "plans": np.frombuffer(json.dumps(plans).encode(), np.uint8),
            "losses": self.losses_,
            **prefixed("learned", self.learned_),
            **prefixed(
                "network", {name: value.numpy() for name, value in self.network_.state_dict().items()}
            ),
        }

    def _restore(self, state: Mapping[str, Array]) -> None:
        inputs, scale, limits, memory = json.loads(state["plans"].tobytes())
        self.inputs_, self.scale_ = StepInputs(**inputs), Scale(**scale)
        self.limits_, self.memory_ = Limits(**limits), Memory(**memory)
        self.losses_, self.learned_ = state["losses"], unprefixed("learned", state)
        self._build(state["network.dense.weight"].shape[1])
        self.network_.load_state_dict(
            {name: torch.tensor(value) for name, value in unprefixed("network", state).items()}
        )


def _timeline_of(windows: Windows) -> Timeline:
    if windows.timeline is None:
        raise InputError(
            "The profile model needs dates, which plain arrays lack. Fit it through a Forecaster."
        )
    return windows.timeline


def _shares(weights: Array) -> Array:
    return weights / weights.sum()


def _variety(weather: Array) -> float:
    """The participation ratio of the covariates: about 1 for many stations' temperatures."""
    if len(weather) < 2 or not weather.shape[1]:
        return 1.0
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(weather.T)))
    return float(variances.sum() ** 2 / (variances**2).sum()) if variances.any() else 1.0
