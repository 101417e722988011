"""The model ``pooled``: one network for all series, of which each is an ordinary fitted model too."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import InputPlan, PhysicalBounds, steps_per_day, zone_name
from qiskit_loadforecast.forecasting._config import ModelConfig
from qiskit_loadforecast.forecasting._forecaster import Forecaster, with_model
from qiskit_loadforecast.forecasting._model import FittedModel
from qiskit_loadforecast.forecasting.uncertainty import Calibration
from qiskit_loadforecast.models.pretrained import DAYS, Block
from qiskit_loadforecast.reading import Fleet

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

FLOOR_DAYS = 28
"""A series without a negative value in so many is not forecast negative."""
PAST_DAYS = 28
"""From so many a total takes its errors."""
_TRAINING_DAYS, _HELD_OUT_DAYS = 3 * 365, 56
_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Pool(Mapping[str, Forecaster]):
    """A mapping from ids to forecasters, each of which is made when it is asked for.

    Attributes:
        model: That of the series that ends last. The others differ from it in their history alone.
        fleet: The end of each series.
    """

    arguments: Mapping[str, Any]
    model: FittedModel
    fleet: Fleet

    @classmethod
    def fit(cls, config: ModelConfig, fleet: Fleet, executor: "Executor | None") -> Self:
        latest = fleet.ids[int(fleet.ends.argmax())]
        horizon, future = config.span(fleet[latest])[1], list(fleet.columns[1:])
        regressor: Any = config.regressor()
        regressor.load_shipped(fleet.freq, horizon)
        day, zones = steps_per_day(fleet.freq) or 1, set(fleet.zones.tolist())
        plan = InputPlan(
            freq=fleet.freq,
            zone=zones.pop() or None if len(zones) == 1 else None,
            lags=1,
            horizon=horizon,
            covariates=future,
            n_future=len(future),
            covariate_terms=[(0.0, 1.0)] * len(future),
            cycles=("day",),
            holidays=config.arguments["holidays"],
            outliers=None,
            relative=False,
            level=0.0,
            scale=1.0,
        )
        lengths = fleet.lengths.clip(max=_TRAINING_DAYS * day)

        def blocks() -> Iterator[tuple[Block, int, int]]:
            for numbers in alike(fleet, np.empty((len(fleet), 0)), int(lengths.max())):
                end = int(lengths[numbers].max())
                held_out = min(round(config.inputs.validation * end), _HELD_OUT_DAYS * day)
                yield block_of(fleet, numbers, end, 0, plan), end - held_out, end

        scores = regressor.train_further(blocks(), int(lengths.sum()), len(fleet), executor)
        calibration = Calibration(day, 0.0, scores, len(scores), adaptive=False).trusting()
        kept = fleet.take(np.arange(len(fleet)), (DAYS + PAST_DAYS + 2) * day)
        bounds = PhysicalBounds(never_negative=True, day=None, constant=False, memory=FLOOR_DAYS * day)
        backend = None if executor is None else executor.name
        return cls(
            config.arguments, FittedModel(plan, regressor, bounds, calibration, backend, kept[latest]), kept
        )

    def __len__(self) -> int:
        return len(self.fleet)

    def __iter__(self) -> Iterator[str]:
        return iter(self.fleet)

    def __contains__(self, name: object) -> bool:
        return name in self.fleet

    def __getitem__(self, name: str) -> Forecaster:
        return self.member(self.fleet[name])

    def member(self, frame: pd.DataFrame) -> Forecaster:
        """The forecaster of any series, which need not have been in the fit."""
        plan = replace(self.model.plan, zone=self.model.plan.zone or zone_name(frame.index))
        return with_model(self.arguments, replace(self.model, plan=plan, history=frame))


def alike(fleet: Fleet, marks: Array, steps: int) -> Iterator[Array]:
    """Blocks of series, by number, that share their zone, their end and their row of ``marks``.

    So many ``steps`` of a block's series take a bounded amount of memory.
    """
    keys = np.column_stack([np.unique(fleet.zones, return_inverse=True)[1], fleet.ends, marks]).astype(
        np.int64
    )
    groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    order = np.argsort(groups, kind="stable")
    for numbers in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield from np.array_split(numbers, min(len(numbers) * steps // _BLOCK_CELLS + 1, len(numbers)))


def block_of(fleet: Fleet, numbers: Array, before: int, after: int, plan: InputPlan) -> Block:
    """So many steps up to the end of series that are :func:`alike`, and after it."""
    values = fleet.around_ends(numbers, before, after)
    times = fleet.times(numbers[0], int(fleet.lengths[numbers[0]]) - before, before + after + plan.horizon)
    local = times.tz_convert(plan.zone) if plan.zone and times.tz else times
    return Block(values[..., 0], values[..., 1:], local, plan.holidays)
