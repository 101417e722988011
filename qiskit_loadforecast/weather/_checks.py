"""Warnings about weather that can be joined but looks wrong."""

from itertools import pairwise

import numpy as np
import pandas as pd

from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading import DAY, HOUR, MINUTE, Variable, quote, step_length, weather_quantity
from qiskit_loadforecast.weather._columns import Covariate

_UNIT_WORDS = {
    "°": "",
    "º": "",
    " ": "",
    "^": "",
    "²": "2",
    "degrees": "",
    "deg": "",
    "celsius": "c",
    "fahrenheit": "f",
    "kelvin": "k",
    "percent": "%",
    "wh/": "w/",  # Over an hour they are the same number.
    "/": "",
    "-1": "",
    "m-2": "m2",
}


def check_units(covariate: Covariate) -> list[str]:
    """Whether a later source has another unit than the one before: by what they state, or by their values."""
    warnings = []
    for earlier, later in pairwise(covariate.sources):
        units = [_normalise(each.unit) for each in (earlier, later)]
        if all(units) and units[0] != units[1]:
            found = f"is in {earlier.unit} in {earlier.source} but in {later.unit} in {later.source}"
        elif not all(units) and (ranges := _compare_values(earlier, later)):
            found = f"may differ in unit: it runs {ranges}"
        else:
            continue
        warnings.append(f"{quote(covariate.name)} {found}. Nothing was converted; give all in one unit.")
    return warnings


def _normalise(unit: str) -> str:
    unit = unit.lower()
    for word, replacement in _UNIT_WORDS.items():
        unit = unit.replace(word, replacement)
    return unit


def _compare_values(earlier: Variable, later: Variable) -> str | None:
    """Their ranges where the two meet, if those are further apart than the weather changes."""
    times, other_times = earlier.times.asi8, later.times.asi8
    meeting = max(times[0], other_times[0])
    ours = earlier.values[np.abs(times - meeting) <= 30 * DAY]
    theirs = later.values[np.abs(other_times - meeting) <= 7 * DAY]
    if (
        min(len(ours), len(theirs)) < 5
        or not np.ptp(ours)
        or weather_quantity(earlier.name) in ("rain", "cloud")
    ):
        return None
    # A week's median seldom leaves the month's range at all; from Celsius to Fahrenheit it goes far beyond.
    outside = abs(np.median(theirs) - (ours.min() + ours.max()) / 2) > np.ptp(ours)
    # Radiation is zero at night in any unit, so its peak tells. A dull week has a tenth of a bright one's.
    scaled = np.ptp(theirs) > 3 * np.ptp(ours) or 0 < np.ptp(theirs) < np.ptp(ours) / 50
    if not (outside or (scaled and len(ours) >= len(theirs))):
        return None
    return " but ".join(
        f"from {rounded(values.min(), 4)} to {rounded(values.max(), 4)} in {each.source}"
        for values, each in ((ours, earlier), (theirs, later))
    )


def check_shift(frame: pd.DataFrame, names: list[str]) -> list[str]:
    """Whether PV output follows the radiation best when one of them is moved, as by a wrong time zone."""
    length = step_length(frame.index.freq)
    name = next((name for name in names if weather_quantity(name) == "radiation"), None)
    if name is None or length > 3 * HOUR:
        return []
    stride = max(1, 15 * MINUTE // length)
    output, radiation = (column.to_numpy()[::stride] for column in (frame.iloc[:, 0].abs(), frame[name]))
    known = output[~np.isnan(output)]
    if np.mean(known <= 0.02 * np.quantile(known, 0.99)) < 0.25:  # PV has nights.
        return []
    length *= stride
    fits = {
        lag: _correlate(output, radiation, lag)
        for lag in range(-(12 * HOUR // length), 12 * HOUR // length + 1)
    }
    best = max(fits, key=fits.__getitem__)
    # Half an hour is within what the roof's direction and the naming of intervals explain.
    if abs(best) * length <= 30 * MINUTE or fits[best] < 0.7 or 1 - fits[best] > 0.8 * (1 - fits[0]):
        return []
    return [
        f"The output lines up best with {quote(name)} moved {abs(best) * length / HOUR:g} h "
        f"{'later' if best > 0 else 'earlier'} (correlation {fits[best]:.2f} instead of {fits[0]:.2f}). "
        "Unless the panels face east or west, check --tz and --weather-tz, and whether the times start or "
        "end their intervals."
    ]


def _correlate(output: Array, radiation: Array, lag: int) -> float:
    """With the radiation ``lag`` steps later; 0 where too little overlaps to tell."""
    moved = pd.Series(radiation).shift(lag).to_numpy()
    known = ~np.isnan(output + moved)
    if known.sum() < 48 or not np.ptp(output[known]) or not np.ptp(moved[known]):
        return 0.0
    return float(np.corrcoef(output[known], moved[known])[0, 1])
