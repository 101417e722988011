"""How some forecasts did, beside the naive forecast from the same cutoffs."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import seasonal_lags, steps_ahead


@dataclass(frozen=True)
class Accuracy:
    """The mean absolute errors of ``count`` forecasts and of naive ones, and the mean absolute value."""

    count: int
    mae: float
    naive_mae: float
    mean: float
    seasonal: bool

    @classmethod
    def measure(cls, raw: Array, cutoffs: Array, errors: Array, season: int | None) -> Self | None:
        """From the ``errors`` ``(cutoffs, horizon)`` at ``cutoffs`` of ``raw``; ``None`` if none is known."""
        actual = steps_ahead(raw, cutoffs, errors.shape[1])
        naive = actual - seasonal_lags(raw, cutoffs, errors.shape[1], season or 1, 1)[..., 0]
        known = ~np.isnan(errors + naive)
        if not known.any():
            return None
        means = (float(np.abs(values[known]).mean()) for values in (errors, naive, actual))
        return cls(int(known.any(axis=1).sum()), next(means), next(means), next(means), season is not None)

    def describe(self, when: str) -> str:
        count = "forecast" if self.count == 1 else f"{self.count:,} forecasts"
        share = f" ({self.mae / self.mean:.1%} of the mean value)" if self.mean else ""
        naive = f"{rounded(self.naive_mae)} for {'seasonal-naive' if self.seasonal else 'naive'}"
        return f"The model's last {count} {when} had an MAE of {rounded(self.mae)}{share}, against {naive}."
