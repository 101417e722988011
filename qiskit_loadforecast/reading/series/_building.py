"""One series, from its rows in one or several files to a frame."""

import re
from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._options import Options, Zone
from qiskit_loadforecast.reading._phrasing import count, quote
from qiskit_loadforecast.reading._steps import DAY, FIRST_YEAR, LAST_YEAR, MINUTE, find_step
from qiskit_loadforecast.reading._vocabulary import TIME
from qiskit_loadforecast.reading.cells import UNKNOWN, Kind, classify
from qiskit_loadforecast.reading.layout import Rows, Values, check_one_series
from qiskit_loadforecast.reading.series._grid import Readings, lay_on_grid, sort_readings
from qiskit_loadforecast.reading.series._registers import take_rises
from qiskit_loadforecast.reading.series._zones import find_zone, localise, make_times, note_clock_change

_LIMITS = np.array([str(FIRST_YEAR), str(LAST_YEAR + 1)], dtype="M8[us]").astype(np.int64)


@dataclass(frozen=True)
class Part:
    """The readings of one series in one file: ``which`` entries of ``rows``, for this ``target``."""

    rows: Rows
    target: Values
    which: Array

    @property
    def known(self) -> Array:
        """Which of them have a time."""
        stamps = self.rows.stamps
        return (stamps if len(self.which) == len(stamps.clock) else stamps.take(self.which)).known


def build_series(parts: list[Part], options: Options, notes: list[str]) -> pd.DataFrame:
    """Check, join and regularise the parts of a series."""
    placed = [each for part in parts if (each := _place(part, options, notes))]
    first = parts[0]
    if not any((~np.isnan(readings.values[:, 0])).any() for readings, _ in placed):
        cells = (
            first.rows.table.cell(first.target.columns[at], first.rows.origin[at]) for at in first.which[:50]
        )
        found = next((f": it holds {quote(cell)}" for cell in cells if cell), "")
        raise InputError(
            f"Column {quote(first.target.name)} of {first.rows.table.source} has no numbers{found}."
            + ("" if options.id or options.every_column else " Choose another with --target.")
        )
    readings = _join(placed, options.zone or first.rows.table.zone, notes)
    future = [at for at, values in enumerate(first.rows.covariates, 1) if values.name in first.rows.future]
    readings = sort_readings(_trim(readings, future, notes), notes, allow_clashes=options.freq is not None)
    if options.cumulative:
        frame = take_rises(readings, notes, freq=options.freq)
    else:
        frame = lay_on_grid(readings, notes, freq=options.freq, add_up=_adds_up(readings, first, options))
    filled = frame.notna().to_numpy()
    if not filled[:, 0].any():
        raise InputError("No step has all its readings, so no sum is known. Give a shorter --freq.")
    frame = frame.iloc[filled[:, 0].argmax() : np.flatnonzero(filled[:, [0, *future]].any(axis=1))[-1] + 1]
    names = [first.target.name, *(values.name for values in first.rows.covariates)]
    if not first.rows.table.has_header and not options.every_column:
        names[0] = "value"
    return frame.set_axis(names, axis="columns")


def _adds_up(readings: Readings, part: Part, options: Options) -> bool:
    """Energy is added up unasked only where the meter changes its step, as a mean would break the level."""
    if options.aggregate or options.freq or len(readings.times) < 2:
        return options.aggregate == "sum"
    label = part.rows.table.label(int(part.target.columns[0]))
    return (
        bool(re.search(r"(?<![a-z])[kmg]?wh\b", label.lower()))
        and find_step(readings.times).finer is not None
    )


def _place(part: Part, options: Options, notes: list[str]) -> tuple[Readings, Array | None] | None:
    """One file's readings, and their offsets in minutes if their times are instants."""
    rows, table = part.rows, part.rows.table
    which = _drop_undated(part, notes)
    if not len(which):
        return None
    whole = slice(None) if len(which) == len(rows.origin) else which
    stamps = rows.stamps.take(whole)
    columns = [part.target, *rows.covariates]
    for values in columns:
        _check_numbers(rows, values, which, notes)
    wall = stamps.days[""] + stamps.clock
    if (odd := (wall < _LIMITS[0]) | (wall >= _LIMITS[1])).any():
        at = which[odd.argmax()]
        raise InputError(
            f"The time {quote(rows.spell_time(at))} in {table.locate(rows.origin[at])} is outside the years "
            f"{FIRST_YEAR} to {LAST_YEAR}. Correct that date or remove it."
        )
    stacked = [values.numbers[whole] for values in columns]
    numbers = np.column_stack(stacked) if rows.covariates else stacked[0][:, None]
    readings = Readings(make_times(wall), numbers, rows.origin[whole], table.locate, stamps.ending)
    offsets = stamps.offsets
    marked = np.zeros(len(wall), dtype=bool) if offsets is None else ~np.isnan(offsets)
    instants = wall
    if offsets is not None and marked.any():
        instants = wall - np.nan_to_num(offsets).astype(np.int64) * MINUTE
    if rows.ids is None:
        check_one_series(table, rows.spare, readings.rows, instants)
    if marked.all():
        return replace(readings, times=make_times(instants)), offsets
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
    return readings.take(instants != UNKNOWN), np.empty(0)


def _drop_undated(part: Part, notes: list[str]) -> Array:
    """The entries that have a time. Totals and footers go quietly, but many lost readings are an error."""
    rows = part.rows
    dated = part.known
    if dated.all():
        return part.which
    undated = part.which[~dated]
    _check_one_table(part, undated[undated < part.which[dated].max(initial=0)])
    lost = undated[~np.isnan(part.target.numbers[undated])]
    lost = lost[np.unique(rows.origin[lost], return_index=True)[1]]
    size = len(np.unique(rows.origin[part.which]))
    allowed = max(2, size // 100)
    # A total is named by a word; a reading whose time is lost has digits there, or nothing.
    suspects = [
        at
        for at in lost[: 20 * allowed + 400]
        if not re.match(r"[^\W\d]{3}\D*$|(?i:total|sum)", rows.spell_time(at))
    ]
    if len(suspects) > allowed or (len(lost) and not dated.any()):
        at = (suspects or lost)[0]
        raise InputError(
            f"{count(len(lost), 'row')} with a value lack a readable time; the first is "
            f"{quote(rows.spell_time(at))} in {rows.table.locate(rows.origin[at])}. Correct the dates, or "
            "check --time and --date-order."
        )
    at = suspects[0] if suspects else undated[0]
    example = f"{quote(rows.spell_time(at))} in {rows.table.locate(rows.origin[at])}"
    notes.append(
        f"Dropped {count(len(np.unique(rows.origin[undated])), 'row')} without a readable time, such as "
        f"{example}."
    )
    return part.which[dated]


def _check_one_table(part: Part, undated: Array) -> None:
    """Refuse another header among the rows, since what follows it is something else."""
    rows = part.rows
    for at in undated[:200]:
        row, time = int(rows.origin[at]), rows.spell_time(at)
        name = rows.table.cell(int(part.target.columns[at]), row)
        if TIME.occur_in(time) and not re.search(r"\d|:$", time) and classify(name) is Kind.TEXT:
            raise InputError(
                f"Another table starts in {rows.table.locate(row)}, with {quote(name)} in the place of "
                f"{quote(part.target.name)}. Save each table as a file of its own."
            )


def _check_numbers(rows: Rows, values: Values, which: Array, notes: list[str]) -> None:
    wrong = which[values.unreadable if len(which) == len(values.unreadable) else values.unreadable[which]]
    if not len(wrong):
        return
    row = int(rows.origin[wrong[0]])
    first = f"{quote(rows.table.cell(int(values.columns[wrong[0]]), row))} in {rows.table.locate(row)}"
    if len(wrong) > max(2, len(which) // 100) or len(wrong) == len(which):
        raise InputError(
            f"{count(len(wrong), 'cell')} of {quote(values.name)} cannot be read as numbers; the first is "
            f"{first}. Correct them, or check --target and --decimal."
        )
    notes.append(
        f"Left empty {count(len(wrong), 'cell')} of {quote(values.name)} with no number, such as {first}."
    )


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
