"""The pretrained network, trained further on the series in hand."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import torch
from scipy import stats

from qiskit_loadforecast._errors import check_count, check_number
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import CHUNK_CELLS, Windows
from qiskit_loadforecast.models._contract import MEDIAN, SHAPE_QUANTILES, Split
from qiskit_loadforecast.models.networks import run_network
from qiskit_loadforecast.models.pretrained._histories import DAYS, Block
from qiskit_loadforecast.models.pretrained._inputs import build_rows
from qiskit_loadforecast.models.pretrained._network import (
    Examples,
    make_stage,
    pinball,
    train_network,
)
from qiskit_loadforecast.models.pretrained._regressor import PretrainedRegressor, block_of

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_ROWS_A_SERIES, _TRAINING_ROWS, _ROWS_A_STEP = 30_000, (300_000, 1_200_000), 2000
"""On earlier months of 2019, ten regions had 1.5% less error with the fewest rows than with the most. All 44
had 1.4% less with the most than with 480,000."""
_HELD_OUT_ROWS = 48_000
_ROWS_A_FORECAST = 24
_USUAL_ODDS = 6
"""That a forecast to learn from begins at the time of day at which the data end, as later ones are likely to.
On the regions' summer of 2019, even odds had 0.7% more error."""
_PRIOR_FORECASTS = 30
"""The network's own widths count as so many held-out days of one series."""
_MOST_SCORES = 200


@dataclass(kw_only=True, eq=False, repr=False)
class PooledRegressor(PretrainedRegressor):
    """A ``ManyForecaster`` trains one for all its series. Held-out data choose the epoch, and set the widths.

    Args:
        epochs: Epochs of up to 600 steps each.
        learning_rate: The learning rate of AdamW.
        seed: Fixes the forecasts that are drawn to learn from.
    """

    epochs: int = 10
    learning_rate: float = 0.002
    seed: int = 0

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        self.fit_windows(windows, y, None)
        block, end = block_of(windows), int(windows.cutoffs[-1]) + windows.horizon + 1
        first_held_out = int(windows[split.valid].cutoffs[0]) + 1 if len(split.valid) else end
        self.train_further([(block, first_held_out, end)], end, 1, executor)
        return self.predict_windows(windows[split.probe], executor) if len(split.probe) else y[:0]

    def train_further(
        self, blocks: Iterable[tuple[Block, int, int]], size: int, n_series: int, executor: "Executor | None"
    ) -> Array:
        """Learn from many series. ``ManyForecaster.fit`` calls this.

        Args:
            blocks: Blocks of series, each with its first held-out column and the one after its last.
            size: The number of values in all blocks.
            n_series: The number of series in all blocks. A small fleet is trained more briefly.
            executor: Where circuits run; ``None`` simulates them exactly.

        Returns:
            Some held-out errors ``(n, horizon)``, as normal scores.
        """
        epochs, rate = (
            check_count("epochs", self.epochs),
            check_number("learning_rate", self.learning_rate, 0),
        )
        rng = np.random.default_rng(check_count("seed", self.seed, minimum=0))
        n_rows = int(np.clip(n_series * _ROWS_A_SERIES, *_TRAINING_ROWS))
        training: list[Examples] = []
        held_out: list[Examples] = []
        scores = [np.empty((0, self.horizon_))]
        for block, split, end in blocks:
            share = np.isfinite(block.values[:, :end]).sum() / size
            for parts, span, most in (
                (training, (0, split), n_rows),
                (held_out, (split - 1, end), _HELD_OUT_ROWS),
            ):
                series, cutoffs = self._draw(rng, block, span, end, share * most / _ROWS_A_FORECAST)
                parts += self._examples(rng, block, series, cutoffs)
            if count := min(round(share * _MOST_SCORES + rng.random() - 0.5), len(series)):
                scores.append(self._scores(block, series[:count], cutoffs[:count]))
        n_training, n = (sum(len(part) for part in parts) for parts in (training, held_out))
        if n_training and n:
            examples, shipped = Examples.join(held_out + training), deepcopy(self.network_)
            rows, valid = np.arange(len(examples)), Examples.join(held_out)
            stage = make_stage(
                rows[n:],
                rows[:n],
                epochs=epochs,
                steps=n_rows // _ROWS_A_STEP,
                learning_rate=rate,
                seed=self.seed,
            )
            train_network(self.network_, examples, stage, executor)
            tried = {one: run_network(one, valid.inputs, executor) for one in (shipped, self.network_)}
            self.network_ = min(
                tried, key=lambda one: pinball(*map(torch.from_numpy, (tried[one], valid.targets)))
            )
            self.widths_ = _calibrate(tried[self.network_], valid.targets[:, 0])
        return np.concatenate(scores)

    def _draw(
        self, rng: np.random.Generator, block: Block, span: tuple[int, int], end: int, count: float
    ) -> tuple[Array, Array]:
        """Series and cutoffs that have a value, and a day of history. Their horizons lie within ``span``."""
        cutoffs = np.arange(max(span[0], 0), span[1] - self.horizon_)
        begun = np.isfinite(block.values).argmax(axis=1)[:, None] + self.day_
        series, column = np.nonzero(np.isfinite(block.values[:, cutoffs]) & (cutoffs >= begun))
        usual = (cutoffs[column] + 1 - end) % self.day_ == 0
        order = np.argsort(rng.exponential(size=len(series)) / np.where(usual, _USUAL_ODDS * self.day_, 1))
        chosen = order[: min(round(count + rng.random() - 0.5), -(-len(order) * 4 // self.day_))]
        return series[chosen], cutoffs[column[chosen]]

    def _examples(
        self, rng: np.random.Generator, block: Block, series: Array, cutoffs: Array
    ) -> list[Examples]:
        size, parts = CHUNK_CELLS // (DAYS * self.day_ + 100 * self.horizon_) + 1, []
        for start in range(0, len(series), size):
            own, at = series[start : start + size], cutoffs[start : start + size]
            outcomes = block.values[own[:, None], at[:, None] + np.arange(1, self.horizon_ + 1)]
            kept = rng.random(outcomes.shape) < _ROWS_A_FORECAST / self.horizon_
            parts.append(
                Examples.from_rows(build_rows(block.histories(own, at, self.horizon_)), outcomes, kept)
            )
        return parts

    def _scores(self, block: Block, series: Array, cutoffs: Array) -> Array:
        quantiles = self.forecast(block.histories(series, cutoffs, self.horizon_), None)
        outcomes = block.values[series[:, None], cutoffs[:, None] + np.arange(1, self.horizon_ + 1)]
        unit = (quantiles[..., MEDIAN + 2] - quantiles[..., MEDIAN - 2]) / (2 * stats.norm.ppf(0.9))
        return (outcomes - quantiles[..., MEDIAN]) / np.where(unit > 0, unit, np.nan)


def _calibrate(outputs: Array, outcomes: Array) -> Array:
    """The factor on each quantile's distance from the median that the held-out ``outcomes`` ask for."""
    widths, weight = (
        np.ones(len(SHAPE_QUANTILES)),
        1 / (1 + _PRIOR_FORECASTS * _ROWS_A_FORECAST / len(outcomes)),
    )
    for number, probability in enumerate(SHAPE_QUANTILES):
        if number != MEDIAN:
            needed = (outcomes - outputs[:, MEDIAN]) / (
                outputs[:, number] - outputs[:, MEDIAN] + 1e-9 * (probability - 0.5)
            )
            widths[number] = np.quantile(needed, max(probability, 1 - probability)).clip(0.5, 2) ** weight
    return widths
