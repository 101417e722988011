"""From a running meter register to its rise in each step."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._messages import count, format_time
from qiskit_loadforecast.reading._steps import DAY, HOUR, Step, format_step, step_length
from qiskit_loadforecast.reading.series._binning import assign_bins, check_size
from qiskit_loadforecast.reading.series._grid import Readings, choose_step, resample

_LONGEST_DROPOUT = 50
_PLAUSIBLE = 5  # A rise up to this many times the usual large one is believed.


def difference_register(readings: Readings, notes: list[str], *, freq: pd.DateOffset | None) -> pd.DataFrame:
    """The register's rise from the start of each step to the start of the next, and the covariates' means."""
    everything = replace(readings, ending=False)
    readings = everything.take(~np.isnan(readings.values[:, 0]))
    if len(readings.times) < 2:
        raise InputError("A register needs at least two readings. Give more rows, or leave out --cumulative.")
    readings = readings.take(~_find_glitches(readings, notes))
    increments = _find_increments(readings, notes)
    step, own = choose_step(readings, freq)
    bins = assign_bins(readings.times, step, ending=False)
    check_size(bins, readings.times, readings.locate)
    edges = bins.make_index(readings.times.tz, extra=1)
    clock = readings.times.tz_localize(None) if edges.tz is None else readings.times
    at, marks = clock.asi8, edges.as_unit("us").asi8
    length = step_length(step.offset)
    if step.regular:  # A reading that jitters about its step's start stands for that start.
        near = np.abs(at - marks[bins.numbers]) <= 0.1 * length
        near &= (np.diff(bins.numbers, prepend=-1) != 0) & (np.diff(bins.numbers, append=-1) != 0)
        at = np.where(near, marks[bins.numbers], at)
    # The rise over a long silence is known, but not when it happened.
    on_grid = step.regular and not bins.moved.any()
    longest = (
        1.5 * length
        if on_grid
        else max(3 * length, 3 * DAY if length >= HOUR else 3 * step_length(own.offset))
    )
    silent = (np.diff(at) > longest) & (increments != 0)
    if (lost := np.nansum(increments[silent])) > 0:
        notes.append(f"The register rose by {rounded(lost, 6)} during gaps; that is in no step.")
    unknown = np.interp(marks, at, np.r_[0, np.cumsum(silent | np.isnan(increments))])
    total = np.interp(marks, at, np.r_[0, np.cumsum(np.nan_to_num(increments))], left=np.nan, right=np.nan)
    scale = np.abs(readings.values[:, 0]).max()
    values = np.diff(total).round(12 - int(np.log10(max(scale, 1))))  # Without the noise of subtracting.
    frame = pd.DataFrame(np.where(np.diff(unknown) > 0, np.nan, values), index=edges[:-1])
    if frame[0].isna().all():
        raise InputError(
            f"The readings cover no whole step of {format_step(step.offset)}. Give a shorter --freq."
        )
    between = "" if on_grid else ", taken as even between readings; part steps at the ends are left out"
    notes.append(f"Each value is the register's rise in the step that starts at its time{between}.")
    return frame if readings.values.shape[1] == 1 else _add_covariates(frame, everything, step)


def _add_covariates(frame: pd.DataFrame, readings: Readings, step: Step) -> pd.DataFrame:
    others = resample(readings, [], freq=step.offset)
    others[0] = frame[0].reindex(others.index)
    return others


def _max_increments(changes: Array, times: Array) -> Array:
    """For each pair of readings, the largest rise that is believable in the time between them."""
    spans = np.diff(times).astype(float)
    rising = changes > 0
    if not rising.any():
        return np.zeros(len(changes))
    rate = np.quantile(changes[rising] / spans[rising], 0.9, method="lower")
    return _PLAUSIBLE * rate * np.maximum(spans, np.median(spans))


def _find_glitches(readings: Readings, notes: list[str]) -> Array:
    """Readings that leave the register's course and return to it, such as zeros while a logger restarts."""
    values = readings.values[:, 0]
    changes = np.diff(values)
    usual = _max_increments(changes, readings.times.asi8)
    falls = np.flatnonzero(changes < 0)
    if len(falls) > max(2, 0.35 * np.count_nonzero(changes)):
        raise InputError(
            f"The values fall {len(falls):,} times, first in {readings.locate(int(falls[0]) + 1)}, so they "
            "are not a running register. Leave out --cumulative, or choose the register with --target."
        )
    glitches = np.zeros(len(values), dtype=bool)
    for fall in falls:
        if fall and changes[fall - 1] > usual[fall - 1] and values[fall + 1] >= values[fall - 1] > 0:
            glitches[fall] = True
            continue
        back = np.flatnonzero(values[fall + 1 : fall + 1 + _LONGEST_DROPOUT] >= values[fall])
        if len(back) and changes[fall + back[0]] > usual[fall + back[0]]:
            glitches[fall + 1 : fall + 1 + back[0]] = True
    if changes[0] > 100 * usual[0] > 0 == values[0]:
        glitches[0] = True
    if glitches.any():
        first = readings.locate(int(glitches.argmax()))
        notes.append(
            f"Ignored {count(int(glitches.sum()), 'reading')} off the register's course (first in {first})."
        )
    return glitches


def _find_increments(readings: Readings, notes: list[str]) -> Array:
    """The rise between readings, across resets and roll-overs; NaN where the meter was exchanged."""
    before, after = readings.values[:-1, 0], readings.values[1:, 0]
    increments = after - before
    usual = _max_increments(increments, readings.times.asi8)
    restarts = (increments < 0) & ((after < 0.9 * before) & (after >= 0) | (-increments > 10 * usual))
    full = 10 ** np.ceil(np.log10(np.maximum(before, 1e-9)))
    rolled = restarts & (increments + full <= usual) & (full > 100 * usual)
    if (back := (increments < 0) & ~restarts).any():
        first = readings.locate(int(back.argmax()) + 1)
        notes.append(
            f"The register runs back a little in {count(int(back.sum()), 'row')} (first in {first})."
        )
    increments = np.where(
        rolled, increments + full, np.where(restarts, np.where(after <= usual, after, np.nan), increments)
    )
    if restarts.any():
        first = format_time(readings.times[restarts.argmax() + 1])
        notes.append(
            f"The register resets {count(int(restarts.sum()), 'time')} (first at {first}); counting goes on "
            "from there."
        )
    return increments
