"""Which rows of a part are readings of one series."""

import re

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._phrasing import count, quote
from qiskit_loadforecast.reading._steps import FIRST_YEAR, LAST_YEAR
from qiskit_loadforecast.reading._vocabulary import TIME
from qiskit_loadforecast.reading.cells import Kind, classify
from qiskit_loadforecast.reading.layout import Rows, Values
from qiskit_loadforecast.reading.parts._blocks import check_one_block, may_be_clock_change
from qiskit_loadforecast.reading.parts._labels import check_one_label
from qiskit_loadforecast.reading.parts._part import Part
from qiskit_loadforecast.reading.parts._totals import find_closing_zeros, find_totals

_LIMITS = np.array([str(FIRST_YEAR), str(LAST_YEAR + 1)], dtype="M8[us]").astype(np.int64)


def sift(part: Part, notes: list[str]) -> Part:
    """Leave out the rows that are no readings, and refuse those of several series."""
    known = part.stamps.known
    dated = part if known.all() else part.take(known)
    if len(dated.which):
        _check_years(dated)
        dated = _keep_one_series(dated, notes)
    if not known.all():
        _check_undated(part, known, notes)
    for values in (part.target, *part.rows.covariates):
        _check_numbers(part.rows, values, dated.which, notes)
    for status in part.target.statuses:
        notes += status.describe(dated.which)
    return dated


def _keep_one_series(part: Part, notes: list[str]) -> Part:
    times = part.stamps.instants
    in_order = bool(np.all(times[1:] > times[:-1]) or np.all(times[1:] < times[:-1]))
    part = _drop(part, find_totals(times, part.numbers, repeats=not in_order), "dated total", notes)
    check_one_label(part, in_order=in_order)
    if not in_order:
        part = _drop(part, find_closing_zeros(part.stamps.instants, part.numbers), "closing zero", notes)
        part = _drop(part, _find_superseded(part), "superseded estimate", notes)
        check_one_block(part)
    return part


def _find_superseded(part: Part) -> Array:
    """Estimates for times that have a real reading too."""
    estimated = np.zeros(len(part.which), bool)
    for status in part.target.statuses:
        estimated |= part.pick(status.estimated)
    times = part.stamps.instants
    found = np.flatnonzero(estimated)
    found = found[np.isin(times[found], times[~estimated & ~np.isnan(part.numbers)])]
    return found[~may_be_clock_change(times[found])]


def _drop(part: Part, positions: Array, noun: str, notes: list[str]) -> Part:
    if not len(positions):
        return part
    notes.append(f"Dropped {count(len(positions), noun)} (first in {part.locate(positions[0])}).")
    return part.take(np.delete(np.arange(len(part.which)), positions))


def _check_years(part: Part) -> None:
    wall = part.stamps.wall
    if wall.min() < _LIMITS[0] or wall.max() >= _LIMITS[1]:
        at = int(np.argmax((wall < _LIMITS[0]) | (wall >= _LIMITS[1])))
        raise InputError(
            f"The time {quote(part.rows.spell_time(part.which[at]))} in {part.locate(at)} is outside the "
            f"years {FIRST_YEAR} to {LAST_YEAR}. Correct that date or remove it."
        )


def _check_undated(part: Part, dated: Array, notes: list[str]) -> None:
    """Totals and footers go quietly, but many lost readings are an error."""
    rows = part.rows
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
