"""Quantiles from held-out errors.

Each forecast has a ruler: a rising map from scores to errors, which is wide where large errors are likely.
Held-out errors are read off their own rulers as scores. A quantile of those scores, for each step ahead, then
goes back through a new forecast's ruler.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import stats

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import mean_where_known
from qiskit_loadforecast.forecasting._intervals import adaptive_stretch, restlessness
from qiskit_loadforecast.forecasting._wishes import level_of
from qiskit_loadforecast.models import SHAPE_QUANTILES

_MARKS = stats.norm.ppf(SHAPE_QUANTILES)
_SHAPE_SHARES = (0.0, 0.5, 1.0)
_MOST_ANCHORS = 48
_BRIEF_SEASONS = 21
_MIXED = (np.arange(100) + 0.5) / 100


@dataclass(frozen=True)
class Ruler:
    """``errors``, of shape ``(cutoffs, horizon, 7)``, are those of the scores at a normal's quantiles."""

    errors: Array

    def to_errors(self, scores: Array) -> Array:
        return _interpolate(scores, np.broadcast_to(_MARKS, self.errors.shape), self.errors)

    def to_scores(self, errors: Array) -> Array:
        return _interpolate(errors, self.errors, np.broadcast_to(_MARKS, self.errors.shape))


@dataclass(frozen=True)
class Calibration:
    """What the held-out part showed.

    Attributes:
        season: The season over which the series' restlessness is measured, if any.
        usual_change: The training part's mean absolute change over it.
        scores: ``(n, horizon)``, NaN where there is none.
        n_independent: How many independent errors they amount to.
        signed: False in model format 1, which kept their size alone.
        shape_share: How far rulers follow the model's own shape of its errors, and not the restlessness.
        brief: The held-out part is too short to tell whether its bias will last, so intervals allow for both.
    """

    season: int | None
    usual_change: float
    scores: Array
    n_independent: float
    signed: bool = False
    shape_share: float = 0.0
    brief: bool = False

    def learned(self, raw: Array, cutoffs: Array, errors: Array, shape: Array | None, n_steps: int) -> Self:
        """From ``errors`` at ``cutoffs`` among ``n_steps`` held-out ones, with the ruler that serves best."""
        best, lowest = self, math.inf
        for share in (0.0,) if shape is None else _SHAPE_SHARES:
            trial = replace(
                self, signed=True, shape_share=share, brief=n_steps < _BRIEF_SEASONS * (self.season or 1)
            )
            ruler = trial.ruler(raw, cutoffs, shape)
            scores = ruler.to_scores(errors)
            trial = replace(
                trial, scores=scores, n_independent=min(n_steps / _persistence(scores), len(scores))
            )
            shares = np.array([0.05, 0.2, 0.8, 0.95])
            misses = [errors - ruler.to_errors(reach) for reach in _quantiles(scores, shares)]
            loss = sum(np.nansum(miss * (p - (miss < 0))) for p, miss in zip(shares, misses, strict=True))
            if loss < lowest:
                best, lowest = trial, loss
        return best

    def check(self, level: float) -> None:
        """Refuse quantiles with no held-out errors behind them, and warn of those with too few."""
        if not len(self.scores):
            raise InputError(
                "This model has no held-out forecasts to base intervals and quantiles on. Train it on a "
                "longer series, with validation above 0, or leave them out."
            )
        if self.n_independent < level / (100 - level):
            log.info("The held-out part is short for a %g%% interval, so take its width as rough.", level)

    def ruler(self, raw: Array, cutoffs: Array, shape: Array | None) -> Ruler:
        unit = restlessness(raw, cutoffs, self.scores.shape[1], self.season, self.usual_change)[..., None]
        if shape is None or not self.shape_share:
            return Ruler(unit * _MARKS)
        # The second term keeps the marks apart where a model is sure of itself.
        own = np.abs(shape) + 0.01 * self.usual_change * np.abs(_MARKS)
        return Ruler(
            np.sign(_MARKS) * own**self.shape_share * (unit * np.abs(_MARKS)) ** (1 - self.shape_share)
        )

    def offsets(self, ruler: Ruler, cutoffs: Array, errors: Array | None, shares: Array) -> Array:
        """``(shares, cutoffs, horizon)``: quantiles of the errors, which rise with ``shares``.

        Given the forecasts' own ``errors``, each interval adapts to those that are known at its cutoff.
        """
        levels = sorted({level_of(share) for share in shares} - {0})
        centre, below, above = self._reaches(np.array(levels))
        outcomes = None if errors is None or len(cutoffs) == 1 else ruler.to_scores(errors) - centre
        sides = {0.0: np.zeros((2, len(cutoffs), len(centre)))}
        widest = sides[0]
        for level, down, up in zip(levels, below, above, strict=True):
            stretch: Array | float = 1.0
            if outcomes is not None:
                used = np.abs(outcomes) / np.maximum(np.where(outcomes < 0, down, up), 1e-300)
                stretch = adaptive_stretch(used, cutoffs, level)
            # A higher level's interval holds the lower one's.
            sides[level] = widest = np.maximum(widest, np.array([down, up])[:, None] * stretch)
        return np.array(
            [ruler.to_errors(centre + np.sign(p - 0.5) * sides[level_of(p)][int(p > 0.5)]) for p in shares]
        )

    def widened(self, offsets: Array, ruler: Ruler, shares: Array, departures: Array) -> Array:
        """One forecast's ``offsets``, widened to those of any scenario's departure from it plus any error."""
        errors = self.offsets(ruler, np.zeros(1), None, _MIXED)[:, 0]
        pairs = zip(departures.T, errors.T, strict=True)
        mixed = np.array([np.quantile(np.add.outer(*pair), shares) for pair in pairs]).T[:, None]
        side = np.sign(shares - 0.5)[:, None, None]
        widest = np.where(side, side * np.maximum(side * mixed, side * offsets), mixed)
        return np.sort(widest, axis=0)[np.argsort(np.argsort(shares))]

    def _reaches(self, levels: Array) -> tuple[Array, Array, Array]:
        """The median score ``(horizon,)``, and how far each interval reaches below and above it.

        Overlapping forecasts err together. So the reach is widened as a normal prediction interval is when
        its spread comes from ``n_independent`` values, and the median counts only as far as they bear it out.
        """
        n, tails = max(self.n_independent, 3), 0.5 + levels / 200
        widening = (stats.t.ppf(tails, n) / stats.norm.ppf(tails) * math.sqrt(1 + 1 / n))[:, None]
        if not self.signed:
            sizes = [_symmetric_reach(self.scores, level) for level in levels]
            reach = widening * np.reshape(sizes, (len(levels), self.scores.shape[1]))
            return np.zeros(self.scores.shape[1]), reach, reach
        found = _quantiles(self.scores, np.concatenate([[0.16, 0.5, 0.84], 1 - tails, tails]))
        (low, median, high), (below, above) = found[:3], np.split(found[3:], 2)
        doubt = (1.25 * (high - low)) ** 2 / n  # The square of two standard errors.
        trusted = median * (1 - doubt / np.maximum(median**2, 1e-300)).clip(0)
        below, above = widening * (median - below), widening * (above - median)
        if self.brief:
            below, above = below + trusted - median.clip(max=0), above + median.clip(min=0) - trusted
        return trusted, below, above


def _interpolate(x: Array, marks: Array, values: Array) -> Array:
    """Piecewise linear, with a table of its own for each ``x``, and straight on beyond the ends."""
    x = np.broadcast_to(x, marks.shape[:-1])[..., None]
    segment = (x > marks[..., 1:-1]).sum(axis=-1, keepdims=True)
    x0, x1, y0, y1 = (
        np.take_along_axis(table, segment + end, -1) for table in (marks, values) for end in (0, 1)
    )
    return (y0 + (x - x0) * (y1 - y0) / (x1 - x0))[..., 0]


def _persistence(scores: Array) -> float:
    """For how many steps errors stay alike: from 1, up to the horizon if each forecast errs as one."""
    known = scores[~np.isnan(scores)]
    if len(known) < 2 or not known.var():
        return scores.shape[1]
    tamed = scores.clip(*np.quantile(known, [0.01, 0.99]))
    means = mean_where_known(tamed)
    return max(scores.shape[1] * float(np.nanvar(means) / (np.nanvar(tamed) or 1)), 1)


def _known(scores: Array, everything: Array) -> Array:
    """Where every held-out step was night or missing, the other steps ahead stand in."""
    for values in (scores, everything):
        if len(known := values[~np.isnan(values)]):
            return known
    return np.array([-1.0, 1.0])


def _quantiles(scores: Array, shares: Array) -> Array:
    """``(shares, horizon)``: conformal quantiles, each from the neighbouring steps ahead too."""
    horizon = scores.shape[1]
    anchors = np.arange(horizon)
    if horizon > _MOST_ANCHORS:
        anchors = np.unique(np.geomspace(1, horizon, _MOST_ANCHORS).round().astype(int)) - 1
    found = []
    for lead in anchors:
        pool = _known(scores[:, lead - lead // 5 : lead + lead // 5 + 1], scores)
        own = np.quantile(pool, shares, method="weibull")
        # Beyond the most extreme score, a normal tail takes over.
        normal = np.median(pool) + stats.norm.ppf(shares) * np.sqrt(np.mean(pool**2))
        own = np.where(shares * (len(pool) + 1) < 1, np.minimum(own, normal), own)
        found.append(np.where((1 - shares) * (len(pool) + 1) < 1, np.maximum(own, normal), own))
    return np.array([np.interp(np.arange(horizon), anchors, row) for row in np.transpose(found)])


def _symmetric_reach(sizes: Array, level: float) -> Array:
    """``(horizon,)``: the conformal quantile of each step's absolute scores."""
    reach = []
    for column in sizes.T:
        known = np.abs(_known(column, sizes))
        rank = math.ceil((len(known) + 1) * level / 100)
        normal = stats.norm.ppf(0.5 + level / 200) * np.sqrt(np.mean(known**2))
        reach.append(
            np.partition(known, rank - 1)[rank - 1] if rank <= len(known) else max(known.max(), normal)
        )
    return np.array(reach)
