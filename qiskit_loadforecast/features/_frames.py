"""A regular frame's target, and the time stamps around it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features._recurring import Vacancy

_ROWS_NAMED = 3


def target_of(frame: pd.DataFrame) -> Array:
    return frame.iloc[:, 0].to_numpy(dtype=float)


def observed_length(frame: pd.DataFrame) -> int:
    """Rows up to the target's last value; any later rows carry future covariates."""
    return len(frame) - int(np.argmax(~np.isnan(target_of(frame)[::-1])))


def extended_index(frame: pd.DataFrame, length: int) -> pd.DatetimeIndex:
    """The frame's grid, cut or continued to ``length`` steps."""
    return pd.date_range(frame.index[0], periods=length, freq=frame.index.freq, name="timestamp")


def check_future_covariates(frame: pd.DataFrame, names: Sequence[str], ahead: pd.DatetimeIndex) -> None:
    """Name the steps ``ahead`` for which a future covariate has no value, if they are to be forecast."""
    lacking = frame[list(names)].reindex(ahead).isna().any(axis=None)
    if lacking and (vacancy := Vacancy.learn(frame.iloc[: observed_length(frame), 0])):
        ahead = ahead[~vacancy.covers(ahead)]
    for name in names:
        missing = [stamp.isoformat() for stamp in ahead[frame[name].reindex(ahead).isna().to_numpy()]]
        if len(missing) > _ROWS_NAMED:
            missing[_ROWS_NAMED:] = [f"and {len(missing) - _ROWS_NAMED} more, up to {missing[-1]}"]
        if missing:
            raise InputError(
                f"The future covariate {name!r} is missing for {', '.join(missing)}. Add rows that hold "
                "it and leave the target empty, or let earlier years' weather stand in with --scenarios "
                "(scenarios=True)."
            )
