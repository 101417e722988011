"""Min-max scaling."""

import numpy as np
from numpy.typing import ArrayLike

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array


def min_max_terms(values: ArrayLike, scale_range: tuple[float, float]) -> tuple[float, float]:
    """The ``level`` and ``scale`` with which ``(values - level) / scale`` spans ``scale_range``."""
    try:
        low, high = map(float, scale_range)
    except (TypeError, ValueError):
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise InputError(f"scale_range must be two rising numbers such as (-1, 1), not {scale_range!r}.")
    series = np.asarray(values, dtype=float)
    least, most = float(np.nanmin(series)), float(np.nanmax(series))
    scale = (most - least) / (high - low) or 1.0
    return least - low * scale, scale


def min_max_scale(values: ArrayLike, scale_range: tuple[float, float] = (0, 1)) -> Array:
    """Map ``values`` linearly onto ``scale_range`` (Habibi et al. 2025, eq. 125).

    Args:
        values: The values of a series on a regular grid. Gaps are NaN.
        scale_range: What the lowest and the highest value become.

    Returns:
        A scaled copy.
    """
    level, scale = min_max_terms(values, scale_range)
    return (np.asarray(values, dtype=float) - level) / scale
