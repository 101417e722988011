"""Phase points of a series, and the nearest among them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from qiskit_loadforecast._errors import InputError, check_count
from qiskit_loadforecast._typing import Array

_DISTANCES_AT_ONCE = 2_000_000


def as_series(series: ArrayLike) -> Array:
    """Return one series as floats, with NaN for whatever is not finite."""
    try:
        values = np.asarray(series, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must hold numbers: {error}.") from error
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        raise InputError(f"Expected one series, not an array of shape {values.shape}. Pass a single column.")
    return np.where(np.isfinite(values), values, np.nan)


def standardise(series: ArrayLike) -> Array:
    """Return one series with mean 0 and variance 1; gaps stay NaN."""
    values = as_series(series)
    known = values[~np.isnan(values)]
    if len(known) < 2 or known.min() == known.max():
        raise InputError("The series is empty or constant, so it has no phase space. Pass one that varies.")
    return (values - known.mean()) / known.std()


def embed(series: ArrayLike, dimension: int, *, delay: int = 1) -> Array:
    """Cut a series into phase points.

    ``X(t) = [x(t), x(t + tau), ..., x(t + (m - 1) tau)]`` (Zhang, 2017, eq. 22).

    Args:
        series: The values of a series on a regular grid. Gaps are NaN.
        dimension: ``m``, the number of values in a phase point.
        delay: ``tau``, in steps.

    Returns:
        One point a row, as a read-only view.

    Example:
        >>> qlf.phase_space.embed([1, 2, 3, 4], dimension=2, delay=2).tolist()
        [[1.0, 3.0], [2.0, 4.0]]
    """
    values = as_series(series)
    span = (check_count("dimension", dimension) - 1) * check_count("delay", delay) + 1
    if span > len(values):
        raise InputError(
            f"A phase point of dimension {dimension} and delay {delay} spans {span} values, and the series "
            f"has {len(values)}. Lower the dimension or the delay."
        )
    return sliding_window_view(values, span)[:, ::delay]


def find_neighbours(points: ArrayLike, queries: ArrayLike, count: int) -> Array:
    """Find the nearest points to each query.

    The distance is Euclidean. Of equally near points the later row comes first, and a point with a gap is
    never chosen.

    Args:
        points: One a row. Pass only those that are earlier than the queries, and whose successors are known.
        queries: One a row, with the same columns and no gap.
        count: How many neighbours to find for each.

    Returns:
        ``(queries, count)``: row numbers of ``points``, the nearest first.
    """
    points, queries = np.asarray(points, dtype=float), np.asarray(queries, dtype=float)
    if points.ndim != 2 or queries.ndim != 2 or points.shape[1] != queries.shape[1]:
        raise InputError(
            f"Points {points.shape} and queries {queries.shape} must be tables with the same columns."
        )
    if not np.isfinite(queries).all():
        raise InputError("A query has a gap. Fill it, or leave that query out.")
    latest_first = np.flatnonzero(np.isfinite(points).all(axis=1))[::-1]
    if check_count("count", count) > len(latest_first):
        raise InputError(f"Cannot find {count} neighbours among {len(latest_first)} points. Ask for fewer.")
    points = points[latest_first]
    found = np.empty((len(queries), count), dtype=np.intp)
    block = max(_DISTANCES_AT_ONCE // len(points), 1)
    # A tree is no faster in dozens of dimensions, and leaves open which of two equal points it returns.
    for start in range(0, len(queries), block):
        for row, distances in enumerate(cdist(queries[start : start + block], points, "sqeuclidean"), start):
            near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
            found[row] = near[np.argsort(distances[near], kind="stable")[:count]]
    return latest_first[found]
