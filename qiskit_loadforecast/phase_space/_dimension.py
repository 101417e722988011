"""The correlation dimension and the embedding dimension, by Grassberger and Procaccia's method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qiskit_loadforecast._errors import InputError, check_count, check_number
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.phase_space._delay import choose_delay
from qiskit_loadforecast.phase_space._embedding import embed, standardise

if TYPE_CHECKING:
    from qiskit_loadforecast.evaluation import Plot

_STEPS_AN_OCTAVE = 8
_OCTAVES = (-20, 5)
_RADII = 2 ** (np.arange(_OCTAVES[0] * _STEPS_AN_OCTAVE, _OCTAVES[1] * _STEPS_AN_OCTAVE) / _STEPS_AN_OCTAVE)
_PAIRS_AT_ONCE = 100_000
_FITTED_SUMS = (2e-4, 2e-2)
"""The slope is fitted where ``C(r)`` is in this range: below the attractor's size, above the sparse tail."""
_FEWEST_PAIRS = 30
_PLATEAU = 3
"""How many further dimensions must leave the slope unchanged."""


@dataclass(frozen=True, eq=False)
class DimensionEstimate:
    """Correlation sums for the embedding dimensions 1, 2, ..., and what follows from them.

    Attributes:
        delay: ``tau``, in steps.
        embedding_dimension: The first ``m`` beyond which the slope stops growing; ``None`` if it never does.
        correlation_dimension: The mean slope from there on; ``None`` likewise.
        slopes: ``D(m)`` for each ``m``; NaN where there was no range of radii to fit.
        radii: ``r``, in standard deviations of the series.
        sums: ``C(r)``, a row for each ``m``.
        fitted: Which entries of ``sums`` the slopes were fitted to.
    """

    delay: int
    embedding_dimension: int | None
    correlation_dimension: float | None
    slopes: Array
    radii: Array
    sums: Array
    fitted: Array

    @property
    def saturated(self) -> bool:
        """Whether the slope stops growing with ``m``. For noise it does not."""
        return self.embedding_dimension is not None

    def __repr__(self) -> str:
        if not self.saturated:
            return (
                f"The correlation dimension does not saturate up to m = {len(self.slopes)} "
                f"(delay {self.delay}): the series shows no low-dimensional attractor."
            )
        return (
            f"The correlation dimension saturates at {self.correlation_dimension:.2f} "
            f"from m = {self.embedding_dimension} (delay {self.delay})."
        )

    def plot(self) -> "Plot":
        """Draw ``C(r)`` on log-log axes, and its slope against ``m``."""
        from qiskit_loadforecast.phase_space._plot import plot_estimate

        return plot_estimate(**vars(self))


def estimate_dimension(
    series: ArrayLike,
    *,
    delay: int | None = None,
    max_dimension: int = 10,
    theiler_window: int | None = None,
    tolerance: float = 0.08,
    pairs: int = 4_000_000,
    seed: int | np.random.Generator | None = 0,
) -> DimensionEstimate:
    """Estimate the correlation dimension of a series, and the embedding dimension at which it saturates.

    ``C(r)`` is the share of pairs of phase points closer than ``r``, and ``D(m)`` the slope of ``ln C``
    against ``ln r`` (Zhang, 2017, eqs. 23-25). Pairs that coincide or hold a gap are left out.

    Args:
        series: Values on a regular grid; gaps are NaN.
        delay: In steps. By default :func:`choose_delay` and this estimate alternate, as each needs the
            other's result, until a delay comes up again.
        max_dimension: The largest ``m``. Saturation can be seen up to three below it.
        theiler_window: Points this many steps apart or fewer are no pair, being close only because they are
            close in time. By default, the span of the longest phase point.
        tolerance: By what share of itself the slope may vary over three further dimensions.
        pairs: A series with more pairs than this has so many drawn at random, so that time and memory hardly
            grow with its length.
        seed: For that draw.

    Returns:
        The two dimensions, the delay, and the curves that they come from.
    """
    values = standardise(series)
    check_count("max_dimension", max_dimension, minimum=_PLATEAU + 1)
    check_count("pairs", pairs, minimum=10_000)
    if theiler_window is not None:
        check_count("theiler_window", theiler_window, minimum=0)
    check_number("tolerance", tolerance, 0, 1)
    rng = np.random.default_rng(seed)

    def estimate_at(delay: int) -> DimensionEstimate:
        points = embed(values, max_dimension, delay=delay)
        window = (max_dimension - 1) * delay if theiler_window is None else theiler_window
        return _fit_slopes(_count_pairs(points, window, pairs, rng), delay, tolerance)

    if delay is not None:
        return estimate_at(delay)
    longest = max(len(values) // (4 * max_dimension), 1)
    tried: dict[int, DimensionEstimate] = {}
    dimension = max_dimension
    while (step := min(choose_delay(values, max(dimension, 2)), longest)) not in tried:
        tried[step] = estimate_at(step)
        dimension = tried[step].embedding_dimension or max_dimension
    return tried[step]


def _draw_pairs(n: int, window: int, most: int, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Blocks of pairs of rows more than ``window`` apart: all of them, or ``most`` drawn evenly."""
    free = n - window
    total = free * (free - 1) // 2 if free > 0 else 0
    if total < 100 * _FEWEST_PAIRS:
        raise InputError(
            f"The series gives {total} pairs of phase points, and a correlation dimension needs thousands. "
            "Pass a longer series, or lower max_dimension, the delay or theiler_window."
        )
    for start in range(0, min(total, most), _PAIRS_AT_ONCE):
        stop = min(start + _PAIRS_AT_ONCE, total, most)
        number = np.arange(start, stop) if total <= most else rng.integers(total, size=stop - start)
        later = ((1 + np.sqrt(1 + 8.0 * number)) / 2).astype(np.int64)  # Row of the lower triangle.
        yield number - later * (later - 1) // 2, later + window


def _count_pairs(points: Array, window: int, most: int, rng: np.random.Generator) -> Array:
    """For each ``m``, how many pairs are closer than each radius; the last column counts all of them."""
    counts = np.zeros((points.shape[1], len(_RADII) + 1))
    for earlier, later in _draw_pairs(len(points), window, most, rng):
        squared = np.zeros(len(earlier))
        for column, tally in zip(points.T, counts, strict=True):
            squared += (column[earlier] - column[later]) ** 2
            octaves = np.log2(squared[squared > 0]) / 2 - _OCTAVES[0]
            first_radius = (octaves * _STEPS_AN_OCTAVE + 1).clip(0, len(_RADII)).astype(np.intp)
            tally += np.bincount(first_radius, minlength=len(tally))
    return counts.cumsum(axis=1)


def _fit_slopes(counts: Array, delay: int, tolerance: float) -> DimensionEstimate:
    sums = counts[:, :-1] / counts[:, -1:].clip(1)  # eq. 23
    fitted = (sums >= _FITTED_SUMS[0]) & (sums <= _FITTED_SUMS[1]) & (counts[:, :-1] >= _FEWEST_PAIRS)
    slopes = np.full(len(sums), np.nan)
    for row, chosen in enumerate(fitted):
        if len(np.unique(sums[row, chosen])) > 1:
            slopes[row] = np.polyfit(np.log(_RADII[chosen]), np.log(sums[row, chosen]), 1)[0]  # eq. 25
    for row in range(len(slopes) - _PLATEAU):
        plateau = slopes[row : row + _PLATEAU + 1]
        if np.ptp(plateau) <= tolerance * plateau.mean():
            return DimensionEstimate(delay, row + 1, float(plateau.mean()), slopes, _RADII, sums, fitted)
    return DimensionEstimate(delay, None, None, slopes, _RADII, sums, fitted)
