"""Tests for a difference in accuracy. Each takes losses, such as absolute errors, in time order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast.evaluation._metrics import observed


class Significance(NamedTuple):
    """The result of a statistical test.

    Attributes:
        statistic: The test statistic.
        p_value: The two-sided p-value.
    """

    statistic: float
    p_value: float


_NO_DIFFERENCE = Significance(0.0, 1.0)


def diebold_mariano(losses: ArrayLike, other: ArrayLike, *, overlap: int = 1) -> Significance:
    """Test for equal mean loss (Diebold and Mariano 1995); a negative statistic favours ``losses``.

    The variance is Newey and West's, over at least ``overlap`` terms, and the statistic has the small-sample
    correction of Harvey et al. (1997). With fewer than three losses the result is NaN.

    Args:
        losses: One model's loss for each forecast, such as its absolute error.
        other: The other model's, for the same forecasts.
        overlap: How many successive forecasts share a target.

    Returns:
        The statistic and the two-sided p-value.
    """
    difference = np.subtract(*observed(losses, other))
    n = len(difference)
    if n < 3:
        return Significance(math.nan, math.nan)
    if not difference.any():
        return _NO_DIFFERENCE
    terms = min(max(check_count("overlap", overlap), round(n ** (1 / 3))), n - 1)
    centred = difference - difference.mean()
    covariances = np.array([centred[lag:] @ centred[: n - lag] / n for lag in range(terms)])
    variance = 2 * (1 - np.arange(terms) / terms) @ covariances - covariances[0]
    correction = math.sqrt((n + 1 - 2 * terms + terms * (terms - 1) / n) / n)
    statistic = float(correction * difference.mean() / math.sqrt(max(variance, 1e-300) / n))
    return Significance(statistic, float(2 * stats.t.sf(abs(statistic), n - 1)))


def wilcoxon(losses: ArrayLike, other: ArrayLike) -> Significance:
    """Wilcoxon's signed-rank test. It takes the losses as independent, which successive errors seldom are.

    Args:
        losses: One model's loss for each forecast, such as its absolute error.
        other: The other model's, for the same forecasts.

    Returns:
        The statistic and the two-sided p-value.
    """
    difference = np.subtract(*observed(losses, other))
    if not difference.any():
        return _NO_DIFFERENCE
    return Significance(*map(float, stats.wilcoxon(difference)))


def friedman(*losses: ArrayLike) -> Significance:
    """Friedman's test that three or more models rank alike, step by step.

    Args:
        *losses: For each model, its loss for each forecast.

    Returns:
        The statistic and the p-value.
    """
    if len(losses) < 3:
        raise InputError(
            f"The Friedman test needs at least three models, not {len(losses)}. Use Wilcoxon's for two."
        )
    columns = observed(*losses)
    if not np.ptp(columns, axis=0).any():
        return _NO_DIFFERENCE
    return Significance(*map(float, stats.friedmanchisquare(*columns)))
