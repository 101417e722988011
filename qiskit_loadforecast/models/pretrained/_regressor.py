"""One small Q/C-ANN for any series, with weights that ship in the package."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import torch

from qiskit_loadforecast._files import read_state, write_state
from qiskit_loadforecast._progress import building
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import CHUNK_CELLS, Windows, steps_per_day
from qiskit_loadforecast.models._contract import (
    MEDIAN,
    SHAPE_QUANTILES,
    Split,
    WindowRegressor,
    prefixed,
    unprefixed,
)
from qiskit_loadforecast.models.networks import run_network, seeded, tune_copy
from qiskit_loadforecast.models.pretrained._histories import DAYS, Block, Histories, check_range
from qiskit_loadforecast.models.pretrained._inputs import N_INPUTS, build_rows
from qiskit_loadforecast.models.pretrained._network import INITIAL_ANGLE, Examples, MixingNetwork, make_stage

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

WEIGHTS = Path(__file__).with_name("weights.safetensors")
_KIND, _VERSION = "pretrained weights", 1


def write_weights(path: Path, hybrid: Mapping[str, Array], twin: Mapping[str, Array]) -> None:
    write_state(path, _KIND, _VERSION, {}, prefixed("hybrid", hybrid) | prefixed("twin", twin))


@cache
def _shipped_weights(classical_twin: bool) -> dict[str, Array]:
    return unprefixed("twin" if classical_twin else "hybrid", read_state(WEIGHTS, _KIND, _VERSION)[1])


@dataclass(kw_only=True, eq=False, repr=False)
class PretrainedRegressor(WindowRegressor):
    """Forecasts from up to eight weeks of history, with no training. It works through a ``Forecaster``.

    Args:
        classical_twin: Take the network that was pretrained with an ordinary layer in the circuit's place.

    Attributes:
        network_: The torch module.
        widths_: A factor on each quantile's distance from the median.
    """

    uses_circuits: ClassVar[bool] = True
    reads_timeline: ClassVar[bool] = True
    max_held_out: ClassVar[int] = 300

    classical_twin: bool = False

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self.load_shipped(windows.dated().freq, windows.horizon)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        self.fit_windows(windows, y, None)
        return self.predict_windows(windows[split.probe], None) if len(split.probe) else y[:0]

    def load_shipped(self, freq: str, horizon: int) -> None:
        """Take the weights that ship in the package.

        Args:
            freq: The step of the series, such as ``"h"``.
            horizon: The number of steps to forecast.
        """
        check_range(freq, horizon)
        self.horizon_ = horizon
        own = {
            "day": np.array(steps_per_day(freq)),
            "widths": np.ones(len(SHAPE_QUANTILES)),
            "initial_angle": np.array(INITIAL_ANGLE),
        }
        self.set_state(own | prefixed("network", _shipped_weights(bool(self.classical_twin))))

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        return windows.scaled(self._quantiles(windows, executor)[..., MEDIAN])

    def error_shape(self, windows: Windows) -> Array:
        quantiles = self._quantiles(windows, None)
        return quantiles - quantiles[..., MEDIAN, None]

    def forecast(self, histories: Histories, executor: "Executor | None") -> Array:
        """Forecast from the ends of many series at once.

        Args:
            histories: Up to eight weeks of each.
            executor: Where circuits run; ``None`` simulates them exactly.

        Returns:
            ``(n, horizon, 7)``: the quantiles of :meth:`error_shape`, around the forecast. They are NaN for a
            history without values.
        """
        rows = build_rows(histories)
        z = run_network(self.network_, rows.inputs.reshape(-1, N_INPUTS), executor).astype(float)
        z = z[:, MEDIAN, None] + self.widths_ * (z - z[:, MEDIAN, None])
        quantiles = rows.centre[..., None] + rows.unit[..., None] * z.reshape(*rows.unit.shape, -1)
        return np.maximum(np.sort(quantiles), rows.floor[..., None])

    def fine_tuned(
        self, windows: Windows, y: Array, executor: "Executor | None", *, epochs: int, learning_rate: float
    ) -> Self:
        """Train a copy further, on one step ahead of every window.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            executor: Where circuits run; ``None`` leaves that to the model.
            epochs: The number of Adam steps.
            learning_rate: The learning rate of Adam.

        Returns:
            The trained copy.
        """
        rows = build_rows(histories_of(windows))
        chosen = np.arange(len(y))[:, None] % windows.horizon == np.arange(windows.horizon)
        examples, tuned = Examples.from_rows(rows, windows.unscaled(y), chosen), copy(self)
        if len(every := np.arange(len(examples))):
            stage = make_stage(every, every[:0], epochs=1, steps=len(every), learning_rate=0, seed=0)
            tuned.network_ = tune_copy(
                self.network_, examples.batches(), stage, executor, epochs, learning_rate
            )
        return tuned

    def calibrates_itself(self) -> bool:
        return True

    def rows_needed(self) -> int:
        return (DAYS + 1) * self.day_

    def get_circuit(self) -> "QuantumCircuit | None":
        return self.network_.core.quantum.circuit if self.runs_circuits() else None

    def get_state(self) -> dict[str, Array]:
        weights = {name: value.numpy() for name, value in self.network_.state_dict().items()}
        own = {"day": self.day_, "widths": self.widths_, "initial_angle": self.network_.initial_angle}
        return {name: np.array(value) for name, value in own.items()} | prefixed("network", weights)

    def set_state(self, state: Mapping[str, Array]) -> None:
        with seeded(0), building():
            self.network_: Any = MixingNetwork(
                classical_twin=self.classical_twin, initial_angle=float(state.get("initial_angle", 0))
            ).eval()
        weights = unprefixed("network", state)
        self.network_.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
        self.day_, self.widths_ = int(state["day"]), state["widths"]

    def _quantiles(self, windows: Windows, executor: "Executor | None") -> Array:
        together = executor is not None and executor.max_rows is None
        parts = windows.chunks(
            None if together else CHUNK_CELLS // (DAYS * self.day_ + N_INPUTS * windows.horizon) + 1
        )
        quantiles = np.concatenate([self.forecast(histories_of(part), executor) for part in parts])
        # After eight weeks without a value, the window still has the last one.
        return np.where(np.isnan(quantiles), windows.history[windows.rows, -1:, :1], quantiles)


def block_of(windows: Windows) -> Block:
    timeline = windows.dated()
    return Block(timeline.raw[None], timeline.weather[None], timeline.local, timeline.holidays)


def histories_of(windows: Windows) -> Histories:
    return block_of(windows).histories(np.zeros(len(windows), int), windows.cutoffs, windows.horizon)
