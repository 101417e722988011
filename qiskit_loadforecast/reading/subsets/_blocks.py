"""Several series in one column, with nothing but their place in the file to tell them apart."""

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._messages import list_some, quote
from qiskit_loadforecast.reading._steps import HOUR, find_mode
from qiskit_loadforecast.reading.cells import Kind, classify
from qiskit_loadforecast.reading.subsets._subset import Subset

_MAX_BLOCKS = 1000
_MAX_INTERLEAVED = 12


def find_conflicts(times: Array, numbers: Array) -> Array:
    """The times that come with different values, apart from the hours in which clocks go back."""
    known = ~np.isnan(numbers)
    order = np.argsort(times[known], kind="stable")
    times, numbers = times[known][order], numbers[known][order]
    conflicts = np.unique(times[1:][(np.diff(times) == 0) & (np.diff(numbers) != 0)])
    return conflicts[~may_be_clock_change(conflicts)]


def may_be_clock_change(times: Array) -> Array:
    """The small hours of a Sunday in spring or autumn."""
    index = pd.DatetimeIndex(times.view("M8[us]"))
    return (index.day_of_week == 6) & (index.hour <= 3) & index.month.isin([3, 4, 9, 10, 11])


def number_blocks(subset: Subset) -> Array | None:
    """The block of each reading, from 0, or -1 where it cannot be told. ``None`` if there is but one."""
    times, numbers = subset.stamps.instants, subset.numbers
    conflicts = find_conflicts(times, numbers)
    if len(conflicts) <= min(4, len(times) // 4):
        return None
    moves = np.diff(times)
    if np.count_nonzero(moves < 0) > np.count_nonzero(moves > 0):
        times, moves = -times, -moves
    if np.mean(moves < 0) > 0.3 or _lacks_half_days(subset):
        return None
    counts = np.unique(times, return_counts=True)[1]
    layers = find_mode(counts[counts > 1])
    if np.mean(moves == 0) > 0.3:
        blocks = _number_interleaved(times, layers, adjacent=True) if layers <= _MAX_INTERLEAVED else None
        return blocks if blocks is not None and _are_distinct(numbers[blocks >= 0], layers) else None
    lines = subset.rows.table.lines[subset.pick(subset.rows.table_rows)]
    parted, back = np.diff(lines) > 1, moves < -HOUR * may_be_clock_change(np.abs(times[1:]))
    if parted.mean() > 0.25:
        parted[:] = False
    if np.count_nonzero(back & ~parted) >= counts.max():
        return _number_interleaved(times, layers, adjacent=False)
    blocks = _stack(times, numbers, np.flatnonzero(np.r_[True, parted | back]))
    if blocks is None or blocks.max() < 1:
        return None
    # A clock that was set back, or a later export that revises a few days, overlaps only a little.
    shorter = np.sort(np.bincount(blocks[blocks >= 0]))[-2]
    return blocks if len(conflicts) > 0.2 * shorter else None


def _lacks_half_days(subset: Subset) -> bool:
    """A 12-hour clock without AM and PM goes through every time twice."""
    clock = subset.stamps.clock
    return bool(clock.min() >= HOUR and clock.max() // HOUR == 12 and np.ptp(clock) >= 11 * HOUR)


def _stack(times: Array, numbers: Array, starts: Array) -> Array | None:
    """Each run of rows goes on the block that ends last before it, or else starts a new one."""
    blocks = np.full(len(times), -1)
    ends: list[int] = []
    for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
        if np.isnan(numbers[start:stop]).all():
            continue
        free = [at for at, end in enumerate(ends) if end < times[start]]
        block = max(free, key=ends.__getitem__, default=len(ends))
        ends[block : block + 1] = [times[stop - 1]]
        blocks[start:stop] = block
        if len(ends) > _MAX_BLOCKS:
            return None
    return blocks


def _number_interleaved(times: Array, layers: int, *, adjacent: bool) -> Array | None:
    """Where every time comes ``layers`` times, its first row is of the first block, and so on."""
    groups = pd.Series(times).groupby(times)
    rank, size = groups.cumcount().to_numpy(), groups.transform("size").to_numpy()
    if np.mean(size == layers) < 0.9:
        return None
    return np.where(size % layers, -1, rank % layers if adjacent else rank * layers // size)


def _are_distinct(numbers: Array, layers: int) -> bool:
    """Readings of one series with coarse times follow from the row before; channels, from their own."""
    if len(numbers) < 3 * layers:
        return False
    near, own = (np.nanmean(np.r_[np.abs(numbers[lag:] - numbers[:-lag]), 0]) for lag in (1, layers))
    return bool(near > 1.1 * own)


def check_one_block(subset: Subset) -> None:
    """Refuse blocks over the same time, naming each."""
    blocks = number_blocks(subset)
    if blocks is None:
        return
    size, shown = blocks.max() + 1, []
    sums = np.bincount(blocks[blocks >= 0], np.nan_to_num(subset.numbers[blocks >= 0]))
    for block in range(min(size, 12)):
        rows = np.flatnonzero(blocks == block)
        place = subset.locate(rows[0]).partition(" of ")[0]
        title = _find_title(subset, int(subset.rows.table_rows[subset.which[rows[0]]]))
        shown.append(f"{block + 1} ({title}from {place}; {len(rows):,} rows, sum {rounded(sums[block], 6)})")
    raise InputError(
        f"{subset.rows.table.source} holds {size:,} blocks of readings for the same times: "
        f"{list_some([*shown, *[''] * (size - len(shown))])}. Choose one, as in --select "
        f"block={np.argmax(sums != 0) + 1}; + or - between blocks gives their sum or difference."
    )


def _find_title(subset: Subset, row: int) -> str:
    """What heads the values from this row on, if it is a header of their own."""
    cell = subset.rows.table.cell(int(subset.target.columns[0]), row - 1) if row else ""
    return f"{quote(cell)}, " if classify(cell) is Kind.TEXT and not cell[0].isdigit() else ""
