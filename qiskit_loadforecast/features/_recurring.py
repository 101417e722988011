"""Gaps that recur by the clock: times that never have a value, and the nights of a PV plant.

Each takes a series on a regular index, and goes by its local time.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features._calendar import DAY, HOUR, WEEK, step_seconds, steps_per_day

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_STRAY_SHARE = 0.1
"""A time counts as never having a value if it has one this seldom, as on public holidays."""
_CHANCE = 0.01
_PV = re.compile(r"(?i)(?<![a-z])pv|solar|photovolt|yield|generat|produ[ck]|inverter|erzeug|ertrag|opwek")
_TWILIGHT = 0.05
_NIGHTS_REMEMBERED = 7


@dataclass(frozen=True)
class Vacancy:
    """The times of the week that never have a value.

    Attributes:
        edges: Seconds from Monday 00:00 at which such a stretch starts, ends, starts, and so on.
    """

    edges: Sequence[int]

    @classmethod
    def learn(cls, series: pd.Series) -> Self | None:
        known = series.notna().to_numpy()
        if known.all() or not (per_day := _count_slots(series.index)):
            return None
        slots = _seconds(series.index) % WEEK * per_day // DAY
        counts = np.bincount(slots[known], minlength=7 * per_day).reshape(7, per_day)
        chances = np.bincount(slots, minlength=7 * per_day).reshape(7, per_day)
        daily = _find_vacant(counts.sum(axis=0), chances.sum(axis=0), 3)
        # A weekend shows sooner than other habits.
        needed = np.where(np.arange(7) >= 5, 2, 3)[:, None]
        vacant = np.tile(daily, (7, 1))
        vacant[:, ~daily] = _find_vacant(counts[:, ~daily], chances[:, ~daily], needed)
        edges = np.flatnonzero(np.diff(vacant.ravel(), prepend=False, append=False))
        return cls((-(-edges * DAY // per_day)).tolist()) if len(edges) else None

    def covers(self, index: pd.DatetimeIndex) -> Array:
        return np.searchsorted(self.edges, _seconds(index) % WEEK, "right") % 2 == 1

    def stand_in(self, series: pd.Series) -> Array:
        """The values, with the week before's mean at the same time of day, or else at any, in these gaps."""
        table, cells = _by_day(series, 0, signed=True)
        same = pd.DataFrame(table).rolling(7, min_periods=1).mean().to_numpy().ravel()[cells]
        any_time = series.rolling(7 * table.shape[1], min_periods=1).mean().to_numpy()
        usual = np.where(np.isnan(same), any_time, same)
        return np.where(self.covers(series.index) & series.isna(), usual, series)

    def describe(self) -> str:
        """Such as ``from 07:00 to 22:00 on Monday to Friday``."""
        days: dict[str, list[int]] = defaultdict(list)
        for day in range(7):
            spans = (np.reshape(self.edges, (-1, 2)) - day * DAY).clip(0, DAY).tolist()
            hours = [f"from {_spell(start)} to {_spell(end)}" for start, end in spans if start < end]
            if hours:
                days[" and ".join(hours[:2]) + " and at other times" * (len(hours) > 2)].append(day)
        phrases = []
        for when, numbers in days.items():
            names = [_WEEKDAYS[day] for day in numbers]
            run = len(names) > 2 and numbers[-1] - numbers[0] < len(names)
            which = f"on {names[0]} to {names[-1]}" if run else f"on {' and '.join(names)}"
            phrase = f"{when} {which * (len(names) < 7)}"
            phrases.append(phrase.removeprefix("from 00:00 to 24:00 ").strip())
        return ", and ".join(phrases[:3]) + ", among others" * (len(phrases) > 3)


def _find_vacant(counts: Array, chances: Array, needed: Array | int) -> Array:
    """Slots with hardly a value, unless so much is missing elsewhere that chance would leave them so."""
    most = counts.max(initial=0)
    vacant = (counts <= _STRAY_SHARE * most) & (np.minimum(chances, most) >= needed)
    if not vacant.any():
        return vacant
    others = ~vacant & (chances > 0)
    lost = 1 - min(counts[others].sum() / np.minimum(chances, most)[others].sum(), 1)
    by_chance = lost ** (0.8 * most) * counts.size
    return vacant & (by_chance < _CHANCE * vacant.sum() ** 2) & (by_chance < 0.2 * vacant.sum())


@dataclass(frozen=True)
class Nights:
    """The time of day at which a series that rises and sets like the sun is always dark, and mostly empty.

    Attributes:
        dusk: Seconds after midnight.
        dawn: Likewise.
    """

    dusk: int
    dawn: int

    @classmethod
    def learn(cls, series: pd.Series) -> Self | None:
        if series.isna().mean() < 0.05 or (_count_slots(series.index) or 0) < 8:
            return None
        table, _ = _by_day(series, 0)
        per_day, counts = table.shape[1], (~np.isnan(table)).sum(axis=0)
        if counts.max() < 2:
            return None
        profile = np.nansum(table, axis=0) / counts.max()
        dark = (profile <= 0.002 * profile.max()) | (counts <= _STRAY_SHARE * counts.max())
        dark &= ~(np.fmax.reduce(table) > 4 * _TWILIGHT * profile.max())
        noon = int(profile.argmax())
        edges = np.flatnonzero(np.diff(np.roll(dark, -noon), prepend=False, append=False)).reshape(-1, 2)
        if not len(edges) or not profile.max():
            return None
        start, end = edges[np.diff(edges).argmax()] + noon
        nights = cls(int(start % per_day * DAY // per_day), int(end % per_day * DAY // per_day))
        empty = counts[np.arange(start, end) % per_day].mean() < 0.7 * counts.max()
        long = 3 * HOUR <= (end - start) * DAY / per_day <= 20 * HOUR
        return nights if empty and long and nights._follows_the_sun(series) else None

    def find(self, series: pd.Series) -> Array:
        """True at the gaps that are night. As nights grow longer, the week before tells when it is dark."""
        table, cells = _by_day(series, self._midnight)
        days, per_day = table.shape
        brightest = np.full_like(table, np.nan)
        whole = np.zeros(days)
        for back in range(1, _NIGHTS_REMEMBERED + 1):
            earlier = table[(np.maximum(np.arange(days), _NIGHTS_REMEMBERED) - back).clip(max=days - 1)]
            brightest = np.fmax(brightest, earlier)
            whole += ~np.isnan(earlier[:, per_day // 2])
        peak = np.fmax.reduce(brightest, axis=1, keepdims=True)
        dark = ~(brightest > _TWILIGHT * peak) & (whole >= 2)[:, None]
        always = (_seconds(series.index) - self.dusk) % DAY < (self.dawn - self.dusk) % DAY
        return series.isna().to_numpy() & (always | dark.ravel()[cells])

    def describe(self) -> str:
        return f"from {_spell(self.dusk)} to {_spell(self.dawn)}"

    @property
    def _midnight(self) -> int:
        return (self.dusk + (self.dawn - self.dusk) % DAY // 2) % DAY

    def _follows_the_sun(self, series: pd.Series) -> bool:
        """Days start and end near zero and peak in between. An office or a tariff starts at full load."""
        named = bool(_PV.search(str(series.name)))
        table, _ = _by_day(series, self._midnight)
        table = table[(~np.isnan(table)).sum(axis=1) >= 3]
        if len(table) < 2:
            return False
        known, per_day = ~np.isnan(table), table.shape[1]
        first, last = known.argmax(axis=1), per_day - 1 - known[:, ::-1].argmax(axis=1)
        profile = np.nansum(table, axis=0) / len(table)
        ends = max(np.median(table[np.arange(len(table)), at]) for at in (first, last))
        lit = np.median(last - first) + 1
        tapers = ends <= min(0.1 + np.pi / lit, 0.45) * (1 + named) * profile.max()
        centred = abs(profile.argmax() - np.median(first + last) / 2) <= 0.25 * lit
        in_utc = series.index.tz is not None and not series.index[0].utcoffset()
        at_night = (self._midnight + 3 * HOUR) % DAY <= 7 * HOUR
        return bool(tapers and centred and (at_night or named or in_utc))


def _count_slots(index: pd.DatetimeIndex) -> int | None:
    """Steps in a day, from one to one a second."""
    step = step_seconds(index.freqstr)
    return 1 if step == DAY else steps_per_day(index.freqstr) if step >= 1 else None


def _seconds(index: pd.DatetimeIndex) -> Array:
    """By the local clock, since a Monday."""
    return index.tz_localize(None).as_unit("s").asi8 + 3 * DAY


def _by_day(series: pd.Series, start: int, *, signed: bool = False) -> tuple[Array, Array]:
    """Magnitudes with a row for each day from ``start`` seconds after midnight, and each step's cell."""
    per_day = _count_slots(series.index) or 1
    cells = (_seconds(series.index) - start) * per_day // DAY
    cells -= cells.min() // per_day * per_day
    table = np.full((cells.max() // per_day + 1, per_day), np.nan)
    table.ravel()[cells] = series.to_numpy() if signed else np.abs(series.to_numpy())
    return table, cells


def _spell(seconds: int) -> str:
    return f"{seconds // HOUR:02}:{seconds % HOUR // 60:02}"
