"""What widens and narrows quantiles: how restless the series has been, and their own hits and misses."""

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import earlier_seasons, mean_where_known

SEASONS_REMEMBERED = 14
STEPS_REMEMBERED = 60
_USUAL_SHARE = 0.1
_ADAPTATION_RATE = 0.2
_MAX_LOG_STRETCH = 2.5


def restlessness(raw: Array, cutoffs: Array, horizon: int, season: int | None, usual: float) -> Array:
    """``(cutoffs, horizon)``: the series' recent mean change, which scales a forecast's interval.

    With a season, that is the change from one season to the next at the step's own time of day; without, the
    change from step to step. ``usual`` is the training part's, and keeps the result above zero.
    """
    change = np.abs(pd.Series(raw).diff(season or 1).to_numpy())
    # One faulty value must not widen the intervals for weeks.
    change = np.minimum(change, 10 * usual) if season else change
    count = SEASONS_REMEMBERED if season else STEPS_REMEMBERED
    recent = mean_where_known(earlier_seasons(change, cutoffs, horizon if season else 1, season or 1, count))
    blended = (1 - _USUAL_SHARE) * np.where(np.isnan(recent), usual, recent) + _USUAL_SHARE * usual
    return np.broadcast_to(blended, (len(cutoffs), horizon))


def usual_change(cleaned: Array, season: int | None) -> float:
    """The mean absolute change over a season, or over a step; 1 for a series that never changes."""
    change = float(pd.Series(cleaned).diff(season or 1).abs().mean())
    return change if change > 0 else 1.0


def adaptive_stretch(scores: Array, cutoffs: Array, level: float) -> Array:
    """``(cutoffs, horizon)``: factors that widen intervals after misses and narrow them after hits.

    This is the update of adaptive conformal inference (Gibbs and Candes 2021), applied to the logarithm of
    the width. A forecast's outcome counts only from the first cutoff at which it is known. ``scores`` are
    the forecasts' own errors over the reach of their interval, NaN where there is none.
    """
    n, horizon = scores.shape
    stretch, log_stretch = np.ones((n, horizon)), np.zeros(horizon)
    known_from = np.searchsorted(cutoffs, cutoffs[:, None] + np.arange(1, horizon + 1)).ravel()
    order = np.argsort(known_from, kind="stable")
    order = order[~np.isnan(scores.ravel()[order])]
    starts = np.searchsorted(known_from[order], np.arange(n + 1))
    for now in range(n):
        row, lead = np.divmod(order[starts[now] : starts[now + 1]], horizon)
        if len(row):
            excess = (scores[row, lead] > stretch[row, lead]) - (1 - level / 100)
            # Half of each update is shared between the leads, which steadies it.
            log_stretch += _ADAPTATION_RATE / 2 * (np.bincount(lead, excess, horizon) + excess.mean())
            log_stretch = log_stretch.clip(-_MAX_LOG_STRETCH, _MAX_LOG_STRETCH)
        stretch[now] = np.exp(log_stretch)
    return stretch
