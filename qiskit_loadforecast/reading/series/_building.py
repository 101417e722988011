"""One series, from its rows in one or several files to a frame."""

import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._messages import count, quote
from qiskit_loadforecast.reading._options import Options, Zone
from qiskit_loadforecast.reading._steps import DAY, MINUTE, find_step, step_length
from qiskit_loadforecast.reading.cells import NAT
from qiskit_loadforecast.reading.series._binning import find_lag
from qiskit_loadforecast.reading.series._covariates import complete_covariates
from qiskit_loadforecast.reading.series._events import add_events
from qiskit_loadforecast.reading.series._gaps import fill_before_binning, fill_zeros
from qiskit_loadforecast.reading.series._grid import Readings, choose_step, resample, sort_readings
from qiskit_loadforecast.reading.series._registers import difference_register
from qiskit_loadforecast.reading.series._summation import add_frames, add_readings, share_a_step
from qiskit_loadforecast.reading.series._zones import (
    find_zone,
    localise,
    localise_as_stated,
    make_times,
    note_clock_change,
)
from qiskit_loadforecast.reading.subsets import Subset, filter_rows, is_event_log


def build_series(subsets: list[Subset], options: Options, notes: list[str]) -> pd.DataFrame:
    """Check, join, add up and regularise the subsets of a series."""
    first = subsets[0]
    future = [at for at, values in enumerate(first.rows.covariates, 1) if values.name in first.rows.future]
    summed = options.aggregate == "sum" and options.freq is not None and not options.cumulative
    placed: dict[tuple[int, tuple[int, ...]], list[tuple[Readings, Array | None]]] = defaultdict(list)
    for subset in subsets:
        if each := _to_readings(filter_rows(subset, notes, summed=summed), options, notes):
            placed[subset.sign, subset.term].append(each)
    _check_filled(first, [readings for files in placed.values() for readings, _ in files], options)
    for key in [key for key, files in placed.items() if not any(_has_values(each) for each, _ in files)]:
        notes.append("A term of the sum has no values at all, and adds nothing.")
        del placed[key]
    terms, zone = [], _choose_zone(first, options)
    for files in placed.values():
        readings = _join(files, zone, notes)
        readings = _trim(readings, future, notes) if len(placed) == 1 else readings
        if summed and is_event_log(readings.times.asi8, readings.values[:, 0]):
            terms.append(add_events(readings, notes))
        else:
            terms.append(sort_readings(readings, notes, may_average=options.freq is not None))
        zone = readings.times.tz
    signs, zero = [sign for sign, _ in placed], options.gaps == "zero"
    if signs == [1]:
        frame = _regularise(terms[0], first, options, notes)
    elif not options.cumulative and share_a_step(terms):
        total = _trim(add_readings(terms, signs, notes, zero=zero), future, notes)
        frame = _regularise(total, first, options, notes)
    else:
        steps = [choose_step(term, options.freq)[0].offset for term in terms]
        energy = "sum" if not options.freq and _is_energy(first) else None
        common = replace(options, freq=max(steps, key=step_length), aggregate=options.aggregate or energy)
        frame = add_frames(
            [_regularise(term, first, common, notes) for term in terms], signs, notes, zero=zero
        )
    filled = frame.notna().to_numpy()
    if not filled[:, 0].any():
        raise InputError("No step has all its readings, so no sum is known. Give a shorter --freq.")
    frame = frame.iloc[filled[:, 0].argmax() : np.flatnonzero(filled[:, [0, *future]].any(axis=1))[-1] + 1]
    frame = frame.set_axis([first.name, *(values.name for values in first.rows.covariates)], axis="columns")
    frame = complete_covariates(frame, future, notes, short_gaps=True)
    # A register's rise, and a day or more, go by their starts whatever the file does.
    if all(term.ending for term in terms) and not options.cumulative and step_length(frame.index.freq) < DAY:
        frame.attrs["interval_label"] = "end"
    return frame


def collect_readings(subsets: list[Subset], options: Options, notes: list[str]) -> Readings:
    """The checked and sorted readings of one column, not yet on a grid."""
    placed = [
        each for subset in subsets if (each := _to_readings(filter_rows(subset, notes), options, notes))
    ]
    _check_filled(subsets[0], [readings for readings, _ in placed], options)
    return sort_readings(_join(placed, _choose_zone(subsets[0], options), notes), notes)


def _choose_zone(subset: Subset, options: Options) -> Zone | None:
    """The zone of the result, unless its offsets are to tell."""
    return (
        options.zone or subset.rows.table.zone or (subset.stated_zone if "/" in subset.stated_zone else None)
    )


def _has_values(readings: Readings) -> bool:
    return not np.isnan(readings.values[:, 0]).all()


def _check_filled(first: Subset, files: list[Readings], options: Options) -> None:
    if any(map(_has_values, files)):
        return
    table = first.rows.table
    if marks := [status for status in first.target.statuses if status.invalid[first.which].any()]:
        raise InputError(
            f"Column {quote(marks[0].name)} of {table.source} marks every reading as invalid or missing. "
            "Export another period."
        )
    cells = (table.cell(first.target.columns[at], first.rows.table_rows[at]) for at in first.which[:50])
    found = next((f": it holds {quote(cell)}" for cell in cells if cell), "")
    raise InputError(
        f"Column {quote(first.target.name)} of {table.source} has no numbers{found}."
        + ("" if options.id or options.every_column else " Choose another with --target.")
    )


def _regularise(readings: Readings, subset: Subset, options: Options, notes: list[str]) -> pd.DataFrame:
    if options.cumulative:
        frame = difference_register(readings, notes, freq=options.freq)
    else:
        lag = find_lag(readings.times, step_length(options.freq)) if options.freq else 0
        if lag and choose_step(readings, options.freq)[0].regular:
            notes.append(f"Moved the times by {-lag / MINUTE:+.3g} min, onto the round times of the step.")
            readings = replace(readings, times=make_times(readings.times.asi8 - lag, readings.times.tz))
        add_up = _adds_up(readings, subset, options)
        readings = fill_before_binning(readings, subset.name, options, notes)
        frame = resample(readings, notes, freq=options.freq, add_up=add_up)
    return fill_zeros(frame, subset.name, options.gaps, notes)


def _adds_up(readings: Readings, subset: Subset, options: Options) -> bool:
    """Energy is added up unasked only where the meter changes its step, as a mean would break the level."""
    if options.aggregate or options.freq or len(readings.times) < 2:
        return options.aggregate == "sum"
    return _is_energy(subset) and find_step(readings.times).finer is not None


def _is_energy(subset: Subset) -> bool:
    label = f"{subset.name} {subset.rows.table.label(int(subset.target.columns[0]))}"
    return bool(re.search(r"(?<![a-z])[kmg]?wh\b", label.lower()))


def _to_readings(subset: Subset, options: Options, notes: list[str]) -> tuple[Readings, Array | None] | None:
    """One file's readings, and their offsets in minutes if their times are instants."""
    if not len(subset.which):
        return None
    rows, stamps = subset.rows, subset.stamps
    wall, instants, offsets = stamps.wall, stamps.instants, stamps.offsets
    stacked = [subset.pick(values.numbers) for values in (subset.target, *rows.covariates)]
    numbers = np.column_stack(stacked) if rows.covariates else stacked[0][:, None]
    readings = Readings(
        make_times(wall), numbers, subset.pick(rows.table_rows), rows.table.locate, stamps.ending
    )
    marked = np.zeros(len(wall), dtype=bool) if offsets is None else ~np.isnan(offsets)
    if marked.all():
        return replace(readings, times=make_times(instants)), offsets
    if stated := subset.stated_zone:
        instants, ending = localise_as_stated(readings, stamps, stated, options.zone, notes)
        known = instants != NAT
        readings = replace(readings, times=make_times(instants), ending=ending)
        return readings.take(known), (wall[known] - instants[known]) / MINUTE
    if options.zone is None:
        if marked.any():
            raise InputError(
                f"The time in {readings.locate(int(marked.argmax()))} has an offset and that in "
                f"{readings.locate(int(marked.argmin()))} has none. Name the zone of the latter with --tz."
            )
        keep = note_clock_change(readings, stamps, notes)
        return (readings if keep.all() else readings.take(keep)), None
    if not np.any(wall % DAY):  # Dates alone: midnight may not exist, but the day does.
        local = readings.times.tz_localize(options.zone, ambiguous=~marked, nonexistent="shift_forward")
        return replace(readings, times=make_times(np.where(marked, instants, local.asi8))), np.empty(0)
    instants = instants.copy()
    instants[~marked], ending = localise(readings.take(~marked), stamps.take(~marked), options.zone, notes)
    readings = replace(readings, times=make_times(instants), ending=ending)
    return readings.take(instants != NAT), np.empty(0)


def _join(placed: list[tuple[Readings, Array | None]], zone: Zone | None, notes: list[str]) -> Readings:
    files = [readings for readings, _ in placed]
    offsets = [each for _, each in placed if each is not None]
    if 0 < len(offsets) < len(files):
        raise InputError(
            "Some of the files have offsets from UTC and some have none. Name their zone with --tz."
        )
    joined = files[0]
    if len(files) > 1:
        starts = np.cumsum([0] + [len(each.rows) for each in files]).tolist()

        def describe_row(row: int) -> str:
            file = bisect_right(starts, row) - 1
            return files[file].locate(row - starts[file])

        times = make_times(np.concatenate([each.times.asi8 for each in files]))
        values = np.concatenate([each.values for each in files])
        joined = Readings(
            times, values, np.arange(len(times)), describe_row, any(each.ending for each in files)
        )
    if not offsets:
        return joined
    zone = zone or find_zone(joined.times.asi8, np.concatenate(offsets), notes)
    return replace(joined, times=make_times(joined.times.asi8, zone))


def _trim(readings: Readings, future: list[int], notes: list[str]) -> Readings:
    """Leave out empty rows before the first value and after the last, unless they have future covariates."""
    times, filled = readings.times.asi8, ~np.isnan(readings.values)
    if filled[:, 0].all() or np.count_nonzero(filled[:, 0]) < 2:
        return readings
    inside = (times >= times[filled[:, 0]].min()) & (
        times <= times[filled[:, [0, *future]].any(axis=1)].max()
    )
    if not inside.all():
        notes.append(
            f"Dropped {count(int((~inside).sum()), 'empty row')} before the first value or after the last."
        )
    spacing = np.diff(np.flatnonzero(filled[:, 0]))
    if len(spacing) > 12 and spacing.min() > 1 and np.mean(spacing == spacing.min()) > 0.9:
        notes.append(f"Only one row in {spacing.min()} has a value, so those rows set the step.")
        inside &= filled[:, 0] | (times > times[filled[:, 0]].max())
    return readings.take(inside)
