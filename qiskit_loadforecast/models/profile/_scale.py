"""The scale on which the profile is learned, and the errors that count as a meter's faults."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array

FAULT_STEPS = 7


@dataclass(frozen=True)
class Scale:
    """Standardises the target, after taking its logarithm if it stays well above ``floor``."""

    floor: float | None
    mean: float
    spread: float

    @classmethod
    def learn(cls, values: Array) -> Self:
        bottom, top = np.nanquantile(values, [0.02, 0.95])
        plain = cls(float(bottom / 4) if bottom > max(top / 8, 0) else None, 0.0, 1.0)
        scaled = plain.forward(values)
        return cls(plain.floor, float(np.nanmean(scaled)), float(np.nanstd(scaled)) or 1.0)

    def forward(self, values: Array) -> Array:
        return (
            (values if self.floor is None else np.log(np.maximum(values, self.floor))) - self.mean
        ) / self.spread

    def inverse(self, scaled: Array) -> Array:
        values = scaled * self.spread + self.mean
        return values if self.floor is None else np.exp(values)


def jumps(errors: Array) -> Array:
    """How far each error stands from the median of the few before it. No later one has a part."""
    return np.abs(errors - pd.Series(errors).rolling(FAULT_STEPS, min_periods=1).median().shift().to_numpy())
