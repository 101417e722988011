"""How much each model counts: by its held-out errors at first, and then by its latest."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._leads import lead_groups

_ROUNDS = 20
_CLOSE = 1.08
"""Models within this factor of the best one's error are too close for a short validation part to rank."""
SEASONS_REMEMBERED = 14
_HALF_LIFE = 4
_DOUBT = 1.0
"""The held-out errors count as much as this many of the latest forecasts."""
_SHARPNESS = 6
_LEAST_WEIGHT = 0.02


def select(forecasts: Array, y: Array) -> Array:
    """Add, round after round, the model that lowers the mean's error most (Caruana et al. 2004).

    Up to three models that are close to the best have a share from the start.
    """
    forecasts, y = forecasts[:, ~np.isnan(y)], y[~np.isnan(y)]
    if not y.size:
        return np.full(len(forecasts), 1 / len(forecasts))
    errors = np.abs(forecasts - y).mean(axis=1)
    leaders = np.argsort(errors)[:3]
    counts = np.zeros(len(forecasts), dtype=int)
    counts[leaders[errors[leaders] <= _CLOSE * errors.min()]] = _ROUNDS // 6
    total = np.tensordot(counts, forecasts, axes=1)
    for size in range(counts.sum() + 1, _ROUNDS + 1):
        best = np.argmin([np.abs((total + forecast) / size - y).mean() for forecast in forecasts])
        counts[best] += 1
        total += forecasts[best]
    return counts / _ROUNDS


def weigh_leads(forecasts: Array, y: Array, season: int | None) -> Array:
    """``(models, leads)``: half by the errors at all steps ahead, and half by those nearby."""
    overall = select(forecasts, y)
    weights = np.empty((len(forecasts), y.shape[1]))
    for leads in lead_groups(y.shape[1], season):
        own = select(forecasts[:, :, leads - 1], y[:, leads - 1])
        weights[:, leads - 1] = (overall + own)[:, None] / 2
    return weights


def adapt(weights: Array, held_out: Array, recent: Array) -> Array:
    """``(models, n, leads)``: the weights, moved towards the models that have lately done better than before.

    Args:
        weights: ``(models, leads)``.
        held_out: ``(models,)``: each model's error on the held-out part.
        recent: ``(models, n, SEASONS_REMEMBERED)``: its errors from the same time one season earlier, two
            and so on; NaN where there is none.
    """
    fading = 0.5 ** (np.arange(SEASONS_REMEMBERED) / _HALF_LIFE)
    latest = np.nansum(recent * fading, axis=2)
    ratio = (latest / held_out[:, None] + _DOUBT) ** -_SHARPNESS
    ratio /= ratio.max(axis=0)
    # A model that had no weight gets some once it does better than the others.
    moved = (weights[:, None] + _LEAST_WEIGHT * (ratio - ratio.min(axis=0))[:, :, None]) * ratio[:, :, None]
    return moved / moved.sum(axis=0)
