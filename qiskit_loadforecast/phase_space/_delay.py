"""The delay time, by multiple autocorrelation. Zhang (2017) names the method; it is reconstructed here."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import correlate

from qiskit_loadforecast._errors import InputError, check_choice, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.phase_space._embedding import standardise

_THRESHOLDS = {"decay": 1 - 1 / np.e, "zero": 0.0}


def multiple_autocorrelation(series: ArrayLike, dimension: int) -> Array:
    """The autocorrelation, summed over the lags within a phase point.

    ``R(tau) = sum over j = 1..m-1 of mean over i of (x[i] - mean) (x[i + j tau] - mean)``. Products with a
    gap are left out.

    Args:
        series: The values of a series on a regular grid. Gaps are NaN.
        dimension: ``m``, the number of values in a phase point.

    Returns:
        ``R(tau) / R(0)`` for the delays 0, 1, ... at which a phase point spans at most half the series.
    """
    values = standardise(series)
    multiples = np.arange(1, check_count("dimension", dimension, minimum=2))
    longest = len(values) // 2 // multiples[-1]
    if not longest:
        raise InputError(f"{len(values)} values are too few for dimension {dimension}. Lower the dimension.")
    known = (~np.isnan(values)).astype(float)
    values = np.nan_to_num(values)
    products = correlate(values, values, method="fft")[len(values) - 1 :]
    pairs = correlate(known, known, method="fft")[len(values) - 1 :].round()
    autocorrelation = products / pairs.clip(1)
    return autocorrelation[np.outer(np.arange(longest + 1), multiples)].mean(axis=1)


def choose_delay(series: ArrayLike, dimension: int, *, rule: str = "decay") -> int:
    """Find where :func:`multiple_autocorrelation` first falls to a threshold.

    A curve that never gets there gives the delay of its lowest value.

    Args:
        series: The values of a series on a regular grid. Gaps are NaN.
        dimension: ``m``, the number of values in a phase point.
        rule: ``"decay"`` for the threshold ``1 - 1/e``, or ``"zero"`` for 0.

    Returns:
        The delay in whole steps, at least 1.
    """
    threshold = _THRESHOLDS[check_choice("rule", rule, _THRESHOLDS)]
    excess = multiple_autocorrelation(series, dimension) - threshold
    if excess.min() > 0:
        return int(excess[1:].argmin()) + 1
    after = int(np.argmax(excess <= 0))
    return max(after - int(excess[after - 1] < -excess[after]), 1)
