"""Error measures. Each leaves out the steps whose actual value is missing, and is NaN if none is left."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array


def mae(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute error.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        The error, in the unit of the series.
    """
    a, f = observed(actual, forecast)
    return _mean(np.abs(a - f))


def rmse(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Root mean squared error.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        The error, in the unit of the series.
    """
    a, f = observed(actual, forecast)
    return math.sqrt(_mean((a - f) ** 2))


def r2(actual: ArrayLike, forecast: ArrayLike) -> float:
    """The share of the actual values' variance that the forecast explains.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        At most 1; NaN if the actual values are constant.
    """
    a, f = observed(actual, forecast)
    return 1 - _mean((a - f) ** 2) / float(a.var()) if len(a) and np.ptp(a) else math.nan


def nmae(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute error in percent of the mean absolute value. Unlike MAPE it suits PV output.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        The error, in percent.
    """
    a, f = observed(actual, forecast)
    return 100 * mae(a, f) / _mean(np.abs(a)) if a.any() else math.nan


def mape(actual: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute percentage error, over the actual values that are not zero.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        The error, in percent.

    Example:
        >>> qlf.evaluation.mape([100, 200], [110, 180])
        10.0
    """
    return _mean(_percentage_errors(actual, forecast))


def max_relative_error(actual: ArrayLike, forecast: ArrayLike) -> float:
    """The largest absolute percentage error, over the actual values that are not zero.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.

    Returns:
        The error, in percent.
    """
    errors = _percentage_errors(actual, forecast)
    return float(errors.max()) if len(errors) else math.nan


def skill(actual: ArrayLike, forecast: ArrayLike, reference: ArrayLike) -> float:
    """``1 - MAE / MAE of the reference``.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.
        reference: Another forecast of the same steps, such as the last value.

    Returns:
        1 for a perfect forecast, and 0 for one that is no better than the reference.
    """
    baseline = mae(actual, reference)
    return 1 - mae(actual, forecast) / baseline if baseline > 0 else math.nan


def coverage(actual: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """How many actual values lie within their interval.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        lower: The interval's lower bounds.
        upper: Its upper bounds.

    Returns:
        The share, in percent.
    """
    a, low, high = observed(actual, lower, upper)
    return 100 * _mean((low <= a) & (a <= high))


def pinball_loss(actual: ArrayLike, forecast: ArrayLike, quantile: float) -> float:
    """The mean pinball loss of a forecast of one quantile.

    Args:
        actual: The measured values. Steps at which they are NaN are left out.
        forecast: The forecasts of the same steps.
        quantile: The quantile level, from 0 to 1.

    Returns:
        The loss, in the unit of the series.
    """
    a, f = observed(actual, forecast)
    return _mean(np.maximum(quantile * (a - f), (quantile - 1) * (a - f)))


def observed(actual: ArrayLike, *others: ArrayLike) -> list[Array]:
    """The arrays at the steps that have an actual value."""
    arrays = [np.asarray(values, dtype=float) for values in (actual, *others)]
    if len({array.shape for array in arrays}) > 1:
        shapes = " and ".join(str(array.shape) for array in arrays)
        raise InputError(f"Actual values and forecasts must have one shape, not {shapes}.")
    return [array[~np.isnan(arrays[0])] for array in arrays]


def _percentage_errors(actual: ArrayLike, forecast: ArrayLike) -> Array:
    a, f = observed(actual, forecast)
    return 100 * np.abs(a - f)[a != 0] / np.abs(a[a != 0])


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan
