"""Checks on the data that users pass."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast.reading import to_grid

Data: TypeAlias = pd.DataFrame | pd.Series


def as_frame(data: Data) -> pd.DataFrame:
    """``data`` on a regular grid, with text for column names and a target that has values."""
    if not isinstance(data, pd.DataFrame | pd.Series):
        many = " For many series use ManyForecaster or backtest_many." if isinstance(data, dict) else ""
        raise InputError(
            f"The data must be a pandas Series or DataFrame with dates, not {type(data).__name__}. "
            f"qlf.read gives one for a file.{many}"
        )
    frame = to_grid(data).rename(columns=str)
    if np.isinf(frame.to_numpy()).any():
        frame = frame.mask(np.isinf(frame))
    if frame.iloc[:, 0].isna().all():
        raise InputError(f"The target {frame.columns[0]!r} has no values.")
    return frame
