"""A fitted blend follows its members' errors: it forecasts the last weeks again, and moves its weights."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows, steps_ahead
from qiskit_loadforecast.models.blends._weights import LOOKBACK_SEASONS, adapt

_ROWS_AT_ONCE = 256


class Mixture(NamedTuple):
    """How the members make up ``n`` forecasts.

    Attributes:
        weights: ``(members, n or 1, leads)``.
        bias: What to add, in the unit of the series.
        forecasts: Each member's exact forecasts, if finding the weights gave them too. That saves a
            backtest a second pass, because its past cutoffs are mostly its own.
    """

    weights: Array
    bias: Array | float = 0.0
    forecasts: Sequence[Array] = ()


def start_following(windows: Windows, usual: float, season: int) -> dict[str, Array]:
    """What :func:`follow_errors` needs of a fit on ``windows``. ``usual`` is the best member's MAE."""
    last = windows.dated().local[windows.cutoffs[-1] + windows.horizon]
    return {"usual": np.array(usual), "trained_to": np.array(_instant(last)), "season": np.array(season)}


def follow_errors(
    learned: Mapping[str, Array], windows: Windows, forecast: Callable[[Windows], list[Array]]
) -> Mixture:
    """The fit's weights, moved by the errors of the members' ``forecast`` from cutoffs after training."""
    weights, timeline = learned["leads"], windows.timeline
    if "usual" not in learned or timeline is None:
        return Mixture(weights[:, None])
    leads, ago = weights.shape[1], int(learned["season"]) * np.arange(1, LOOKBACK_SEASONS + 1)
    earlier = windows.cutoffs[:, None] - ago
    unseen = _instant(timeline.local) >= learned["trained_to"]
    usable = (unseen & (np.arange(len(timeline.local)) >= windows.lags))[earlier.clip(0)]
    if not usable.any():
        return Mixture(weights[:, None])
    cutoffs = np.union1d(earlier[usable], windows.cutoffs)
    past = timeline.windows_at(cutoffs).nearer(leads)
    forecasts = np.array([past.unscaled(one) for one in forecast(past)])
    errors = steps_ahead(timeline.raw, cutoffs, leads) - forecasts
    own: Any = forecasts[:, np.searchsorted(cutoffs, windows.cutoffs)] if leads == windows.horizon else []
    where = np.searchsorted(cutoffs, earlier).clip(max=len(cutoffs) - 1)
    parts = []
    for rows in np.array_split(np.arange(len(windows)), len(windows) // _ROWS_AT_ONCE + 1):
        known = usable[rows, :, None] & (np.arange(leads) < ago[:, None])
        recent = np.where(known, errors[:, where[rows]], np.nan)
        parts.append(adapt(weights, float(learned["usual"]), recent))
    moved, biases = zip(*parts, strict=True)
    return Mixture(
        np.concatenate(moved, axis=1), np.concatenate(biases), [windows.scaled(one) for one in own]
    )


def _instant(times: pd.DatetimeIndex | pd.Timestamp) -> Any:
    """Seconds by the local clock, which data with a zone and without can both be held against."""
    naive = times.tz_localize(None)
    return np.asarray(naive.to_numpy()).astype("datetime64[s]").astype(np.int64)
