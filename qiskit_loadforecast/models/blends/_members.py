"""Which members a blend has, for which steps ahead, and what each gets to see."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import (
    DAY,
    YEAR,
    Windows,
    nanmean,
    seasons_of,
    step_seconds,
    steps_per_day,
    usable_cutoffs,
)
from qiskit_loadforecast.models._contract import (
    Split,
)
from qiskit_loadforecast.models._leads import BLENDED_DAYS
from qiskit_loadforecast.models.pretrained import in_range

SELF_CALIBRATED = {
    "seasonal": " That model is classical.",
    "pretrained": " With under three weeks of history it is used as it ships, whatever the settings.",
}
"""The members that may serve alone, and what there is to say then."""
_SHORT_DAYS = 21
"""On five fleets, the pretrained network beat a fit on two weeks, and tied with one on five."""
_SHORT_HORIZON = 64
_FEWEST_HELD_OUT, _CLEAR_GAIN = 12, 0.7
"""A blend's weights are fitted to the held-out errors, so a small gain there is no evidence."""
_MOST_WINDOWS, _MOST_VALIDATED, _MOST_CELLS = 30_000, 4000, 12_000_000


def suits(name: str, windows: Windows) -> bool:
    """Three members need dates. The seasonal model helps only with long steps, given two years."""
    timeline = windows.timeline
    if timeline is None:
        return name not in ("profile", *SELF_CALIBRATED)
    step = step_seconds(timeline.freq)
    if name == "seasonal":
        return step >= DAY and len(timeline.raw) * step >= 2 * YEAR
    return name != "pretrained" or in_range(timeline.freq, blended_leads(windows))


def is_short(windows: Windows) -> bool:
    """Whether the history is too short to learn more from than the pretrained network knows."""
    timeline = windows.dated()
    days = (len(timeline.raw) - np.argmax(~np.isnan(timeline.raw))) * step_seconds(timeline.freq) / DAY
    return bool(days < _SHORT_DAYS) and in_range(timeline.freq, windows.horizon)


def seasonal_alone(names: list[str], errors: Array, weights: Array, windows: Windows) -> bool:
    """For weeks and longer steps, a few held-out errors must speak clearly for a blend to be better."""
    if "seasonal" not in names or windows.timeline is None or step_seconds(windows.timeline.freq) < 7 * DAY:
        return False
    own, blend = (
        nanmean(np.abs(one).ravel())
        for one in (errors[names.index("seasonal")], (errors * weights[:, None]).sum(axis=0))
    )
    return not (errors.shape[1] >= _FEWEST_HELD_OUT and blend < _CLEAR_GAIN * own)


def season_of(windows: Windows) -> int | None:
    seasons = seasons_of(windows.timeline.freq) if windows.timeline else ()
    return next((season for season in seasons if season <= windows.lags), None)


def blended_leads(windows: Windows) -> int:
    """All of a horizon that ends tomorrow; of a longer one, the first day."""
    day = steps_per_day(windows.timeline.freq) if windows.timeline and windows.seasons else None
    weeks = windows.timeline is not None and step_seconds(windows.timeline.freq) >= 7 * DAY
    if weeks or windows.horizon <= max(_SHORT_HORIZON, BLENDED_DAYS * (day or 0)):
        return windows.horizon
    return min(day or _SHORT_HORIZON, windows.horizon)


def view_for(name: str, windows: Windows, leads: int) -> Windows:
    windows = windows.nearer(leads)
    if name not in ("mlp-short", "mlp-plain"):
        return windows
    return windows.shortened(2 * windows.seasons[0] + 2 if windows.seasons else -(-windows.lags // 3))


def without_gaps(
    windows: Windows, split: Split, leads: int, *, needed: bool
) -> tuple[Array, Split, Array] | None:
    """The latest windows that cross no long gap: their rows, their split, and which probes are among them.

    With too few to train on there is nothing, unless the model is ``needed`` and must take filled windows.
    """
    whole = np.ones(len(windows), bool)
    if windows.timeline is not None:
        raw = windows.timeline.raw
        whole = np.isin(
            windows.cutoffs, usable_cutoffs(raw, windows.timeline.cleaned(raw), windows.lags, leads)
        )
    if whole[split.train].sum() < min(len(split.train), 20) or (
        len(split.probe) and not whole[split.probe].any()
    ):
        if not needed:
            return None
        whole[:] = True
    probed = whole[split.probe] | needed
    most = min(_MOST_WINDOWS, _MOST_CELLS // windows[:1].nearer(leads).flat().size + 1000)
    train, valid = split.train[whole[split.train]][-most:], split.valid[whole[split.valid]]
    valid = np.sort(np.random.default_rng(0).permutation(valid)[:_MOST_VALIDATED])
    later = np.arange(split.train[-1] + 1, len(windows))
    rows = np.unique(np.concatenate([train, later[whole[later]], split.probe[probed]]))
    return rows, Split(*(np.searchsorted(rows, part) for part in (train, valid, split.probe[probed]))), probed
