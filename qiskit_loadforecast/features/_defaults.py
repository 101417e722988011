"""Horizon and lags where the user gives none. They follow from the data's step and length."""

from qiskit_loadforecast.features._calendar import DAY, HOUR, WEEK, seasons_of, step_seconds, steps_per_day

_MAX_SEASON = 700
"""A week of quarter hours fits; longer seasons make windows too wide to learn from."""
_MAX_DAY_AHEAD = 288
_MIN_LAGS = 28


def default_horizon(freq: str, n_steps: int) -> int:
    """A day; 60 steps if under five minutes; a week of days; else one. At most a fifth of the data."""
    step, day = step_seconds(freq), steps_per_day(freq)
    wanted = 7 if step < WEEK else 1
    if step < DAY:
        wanted = day if day and day <= _MAX_DAY_AHEAD else 60
    return min(wanted, max(n_steps // 5, 1))


def clock_margin(freq: str) -> int:
    """Steps beyond a season that keep "the same time" inside a window when the clocks change."""
    step = step_seconds(freq)
    return round(HOUR / step) + 1 if step <= HOUR else 1


def default_lags(memory: str | int, freq: str, horizon: int, n_steps: int) -> list[int]:
    """Candidates, the best first; the shorter ones serve series that are broken by long gaps."""
    room = max((n_steps - horizon) // 4, 1)
    seasons = [season for season in seasons_of(freq) if season <= min(_MAX_SEASON, room)]
    if isinstance(memory, int):
        wanted = [memory]
    elif not seasons:
        wanted = [min(max(2 * horizon, _MIN_LAGS), _MAX_SEASON) if step_seconds(freq) <= WEEK else 3]
    elif memory == "day":
        wanted = [seasons[0]]
    else:
        wanted = [max(season + clock_margin(freq), _MIN_LAGS) for season in reversed(seasons)]
    return [min(lags, room) for lags in [*wanted, min(wanted[-1], 6)]]


def longest_filled_gap(freq: str) -> int:
    """Gaps up to this many steps are interpolated: three hours, but from 3 to 12 steps."""
    return min(max(round(3 * HOUR / step_seconds(freq)), 3), 12)
