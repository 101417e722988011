"""From a table to dated rows of numbers, whatever its shape."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._options import Options
from qiskit_loadforecast.reading._phrasing import quote, spell_time
from qiskit_loadforecast.reading._steps import DAY, FIRST_YEAR, LAST_YEAR, MONTH, measure, spell_step
from qiskit_loadforecast.reading._vocabulary import LOAD, TIME
from qiskit_loadforecast.reading.cells import UNKNOWN, Kind, Stamps, Table, parse_numbers, split_days
from qiskit_loadforecast.reading.layout._day_rows import DayColumns, find_day_columns
from qiskit_loadforecast.reading.layout._row_stamps import read_stamps
from qiskit_loadforecast.reading.layout._targets import choose_target, list_value_columns
from qiskit_loadforecast.reading.layout._time_search import TimeColumns, find_time_columns

_DEFAULT_START = pd.Timestamp("2000-01-01")


@dataclass(frozen=True)
class Values:
    """A column of numbers.

    Attributes:
        name: Its name in the result.
        numbers: NaN where a cell is missing or unreadable.
        unreadable: Cells with digits that are no number.
        columns: Where in the table it comes from: one column, or one for each row.
    """

    name: str
    numbers: Array
    unreadable: Array
    columns: Array


@dataclass(frozen=True)
class Rows:
    """All that a table holds for ``read``, with an entry for each reading.

    Attributes:
        table: For messages.
        origin: Each reading's row in the table.
        stamps: Its time.
        time_columns: The columns that the time comes from.
        targets: One, or with ``target="all"`` one for each series.
        covariates: The past ones, then the future ones.
        future: The names of the future ones.
        ids: The series of each reading, with ``id``.
        spare: Columns that were not asked for.
        failures: Why a target could not be read.
    """

    table: Table
    origin: Array
    stamps: Stamps
    time_columns: list[int]
    targets: list[Values]
    covariates: list[Values]
    future: list[str]
    ids: pa.Array | None
    spare: list[int]
    failures: dict[str, str] = field(default_factory=dict)

    def spell_time(self, reading: int) -> str:
        """A reading's time as the file has it."""
        return " ".join(self.table.cell(at, int(self.origin[reading])) for at in self.time_columns).strip()


def extract_rows(table: Table, options: Options, notes: list[str]) -> Rows:
    """Find the time, the target and the covariates of a table, and read them."""
    ids = table.find_all(options.id, "--id")
    future = table.find_all(options.future_covariates, "--future-covariates")
    past = [at for at in table.find_all(options.covariates, "--covariates") if at not in future]
    target = (
        [] if options.target is None or options.every_column else [table.find(options.target, "--target")]
    )
    if target and target[0] in past + future + ids:
        raise InputError(
            f"{quote(table.names[target[0]])} is the target, so it cannot be a covariate or the id."
        )
    free = [at for at in range(len(table.names)) if at not in ids + target]
    time = _find_time(table, free, target, options)
    stamps = read_stamps(table, time) if time else _number_rows(table, ids, options, notes)
    used = time.listed() if time else []
    free = [at for at in free if at not in past + future + used]
    covariates = [_read_covariate(table, at, options, notes) for at in past + future]
    labels = [pc.replace_substring(table.text(at), "\xa0", " ") for at in ids]
    keys = pc.binary_join_element_wise(*labels, pa.scalar("/", pa.large_string())) if ids else None
    names = [table.names[at] for at in future]
    rows = Rows(table, np.arange(len(table), dtype=np.int32), stamps, used, [], covariates, names, keys, free)

    daily = time and not target and len(pd.unique(stamps.clock[:5000][stamps.clock[:5000] != UNKNOWN])) <= 1
    day = find_day_columns(table, free) if daily and (table.has_header or not options.every_column) else None
    if day:
        return _unfold_days(rows, day, options, notes)
    if not options.every_column:
        chosen = target[0] if target else choose_target(table, free, notes)
        spare = [at for at in free if at != chosen]
        return replace(rows, targets=[_read_values(table, chosen, options, notes)], spare=spare)
    columns = list_value_columns(table, free)
    if not columns:
        raise InputError(f"{table.source} has no column of numbers. Give a file with a value in each row.")
    columns += [
        at for at in free if table.kind(at) is Kind.MISSING and not table.names[at].startswith("column")
    ]
    for at in sorted(columns):
        try:
            rows.targets.append(_read_values(table, at, options, notes))
        except InputError as error:
            rows.failures[table.names[at]] = str(error)
    spare = [at for at in free if at not in columns]
    for at in spare:
        if table.kind(at) is Kind.TEXT:
            rows.failures[table.names[at]] = f"Column {quote(table.names[at])} holds text, not numbers."
    if codes := [at for at in spare if table.kind(at) is Kind.NUMBER]:
        notes.append(f"Left out as counters, codes or parts of the time: {table.show(codes)}.")
    return replace(rows, spare=spare)


def _find_time(table: Table, free: list[int], target: list[int], options: Options) -> TimeColumns | None:
    """The time's columns; ``None`` if the rows are to be numbered."""
    if options.start is not None:
        return None
    named = table.find_all(options.time, "--time")
    if found := find_time_columns(table, named or free, chosen=bool(named)):
        return found
    if target and (table.kind(target[0]) is Kind.DATE or target[0] in named):
        raise InputError(
            f"Column {table.show(target)} holds the time, and positions count from 1. "
            f"Give --target one of {table.show(free)}."
        )
    suspects = named or [at for at in free if _may_be_time(table, at)]
    if suspects:
        cell = next((cell for cell in table.sample(suspects[0]) if cell), "")
        if re.fullmatch(r"\d{5,7}( .*:.*)?", cell):
            cause = "has no separators between day, month and year, so it can be read in several ways"
        elif table.kind(suspects[0]) in (Kind.CLOCK, Kind.NUMBER):
            cause = "is no whole date"
        else:
            cause = "is not a date in a known form"
        raise InputError(
            f"In column {quote(table.names[suspects[0]])} of {table.source}, {quote(cell)} {cause}. Write "
            "dates as in 2024-01-31 13:00, name other columns with --time, or number the rows with --start "
            "and --freq."
        )
    if options.freq is None:
        raise InputError(
            f"{table.source} has no column of dates among {table.show(list(range(len(table.names))))}. "
            "Name it with --time, or give the step of the rows with --freq, as in --freq 1h."
        )
    return None


def _may_be_time(table: Table, column: int) -> bool:
    name, cells = table.names[column], table.sample(column)
    if table.kind(column) is Kind.NUMBER:  # A counter of steps is no obstacle to numbering the rows.
        return (
            TIME.occur_in(name)
            and not LOAD.occur_in(name)
            and cells[:3] not in (["0", "1", "2"], ["1", "2", "3"])
        )
    return 2 * sum(bool(re.search(r"\d[:/.-]\w", cell)) for cell in cells) > len(cells) or (
        TIME.occur_in(name) and any(cells)
    )


def _number_rows(table: Table, ids: list[int], options: Options, notes: list[str]) -> Stamps:
    """Give each row the next step; with ids, each series starts afresh."""
    if options.freq is None:
        raise InputError(
            "--start numbers the rows, so it needs their step too. Give --freq, as in --freq 1h."
        )
    start = _DEFAULT_START if options.start is None else options.start
    numbers = np.arange(len(table))
    if ids:
        keys = pd.DataFrame({at: table.text(at).dictionary_encode().indices.to_numpy() for at in ids})
        numbers = keys.groupby(ids).cumcount().to_numpy()
    size = int(numbers.max()) + 1
    if not FIRST_YEAR <= start.year <= LAST_YEAR - size * measure(options.freq) / (12 * MONTH):
        raise InputError(
            f"{size:,} steps of {spell_step(options.freq)} from {start.year} leave the years {FIRST_YEAR} to "
            f"{LAST_YEAR}. Check --freq and --start."
        )
    if start.tz is None and options.zone and measure(options.freq) < DAY:
        start = start.tz_localize(options.zone, ambiguous=True, nonexistent="shift_forward")
    times = pd.date_range(start, periods=size, freq=options.freq, unit="us")[numbers]
    if options.start is None:
        notes.append(
            f"The rows have no times, so they are counted from {spell_time(times[0])}; --start sets that."
        )
    wall = times.tz_localize(None).asi8
    return split_days(wall, None if times.tz is None else ((wall - times.asi8) / 60e6).astype(np.float32))


def _read_values(table: Table, column: int, options: Options, notes: list[str]) -> Values:
    numbers, unreadable = parse_numbers(table, column, options.decimal, notes)
    return Values(table.names[column], numbers, unreadable, np.broadcast_to(column, len(table)))


def _read_covariate(table: Table, column: int, options: Options, notes: list[str]) -> Values:
    values = _read_values(table, column, options, notes)
    if np.isnan(values.numbers).all():
        cell = next((cell for cell in table.sample(column) if cell), None)
        found = "is empty" if cell is None else f"holds text such as {quote(cell)}"
        raise InputError(
            f"The covariate {quote(values.name)} of {table.source} {found}. Covariates must be numbers."
        )
    return values


def _unfold_days(rows: Rows, day: DayColumns, options: Options, notes: list[str]) -> Rows:
    """Turn a row a day into a row a reading."""
    table, size = rows.table, len(day.columns)
    origin = np.repeat(rows.origin, size)
    # All steps are read as one column, so that one decimal mark holds for the whole day.
    order = np.arange(len(origin)).reshape(size, -1).T.ravel()
    cells = pa.concat_arrays([table.text(at) for at in day.columns]).take(order)
    stacked = Table(table.source, ["value"], [cells], table.lines[origin], [""], table.separator)
    numbers, unreadable = parse_numbers(stacked, 0, options.decimal, notes)
    # Columns for the extra hour of a clock change are empty on all other days.
    spare = np.isnan(numbers).reshape(-1, size).mean(axis=0) > 0.5
    extra = (
        spare
        & (day.months is None)
        & ((day.clock >= DAY + day.ending) | pd.Index(day.clock).duplicated(keep=False))
    )
    keep = np.flatnonzero(~(np.tile(extra, len(table)) & np.isnan(numbers)))
    origin = origin[keep]
    clock = np.tile(day.clock, len(table))[keep]
    first, last = (quote(table.names[at]) for at in (day.columns[0], day.columns[-1]))
    stamps = replace(rows.stamps.take(origin), clock=clock, ending=day.ending, period=day.period)
    if day.months is not None:
        months = np.tile(day.months, len(table))[keep]
        years = {order: days.view("M8[us]").astype("M8[Y]") for order, days in stamps.days.items()}
        firsts = {order: (each + months.astype("m8[M]")).astype("M8[us]") for order, each in years.items()}
        stamps = replace(stamps, days={order: each.view(np.int64) for order, each in firsts.items()})
    notes.append(
        f"Each row is a {'day' if day.months is None else 'year'}, with {size} values from {first} to {last}."
    )
    return replace(
        rows,
        origin=origin,
        stamps=stamps,
        targets=[Values("value", numbers[keep], unreadable[keep], np.tile(day.columns, len(table))[keep])],
        covariates=[
            Values(c.name, c.numbers[origin], c.unreadable[origin], c.columns[origin])
            for c in rows.covariates
        ],
        ids=None if rows.ids is None else rows.ids.take(origin),
        spare=[at for at in rows.spare if at not in day.columns],
    )
