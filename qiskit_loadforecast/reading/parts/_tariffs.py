"""One load in several parts that take turns, as tariffs do."""

import numpy as np

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._options import Options
from qiskit_loadforecast.reading._phrasing import as_argument, list_some, quote
from qiskit_loadforecast.reading.layout import Rows, find_partners, find_split_columns
from qiskit_loadforecast.reading.parts._part import Part

_MAX_LABELS = 24


def find_label_partners(part: Part, labels: list[str], codes: Array, first: int) -> list[str]:
    """The labels that take turns with label ``first``, and that one; nothing if there are none."""
    times, slots = np.unique(part.stamps.instants, return_inverse=True)
    steps = np.diff(times)
    if len(labels) > _MAX_LABELS or len(steps) < 4 or np.mean(steps == np.median(steps)) < 0.8:
        return []
    table = np.full((len(labels), len(times)), np.nan)
    table[codes, slots] = part.numbers
    return [labels[at] for at in find_partners(labels, list(table), first)]


def find_split(rows: Rows, options: Options) -> str | None:
    """Say so if what was asked for is only some of the tariffs of one load."""
    if not rows.targets or rows.table.channels:
        return None
    return _find_split_rows(rows) or _find_split_target(rows, options)


def _find_split_rows(rows: Rows) -> str | None:
    selected = [(column, wanted) for _, column, wanted in rows.choices if column is not None]
    for column, wanted in [*selected, *((column, None) for column in rows.id_columns)]:
        whole = Part(rows, rows.targets[0], np.flatnonzero(rows.stamps.known), "")
        encoded = rows.table.text(column).take(whole.pick(rows.origin)).dictionary_encode()
        labels = encoded.dictionary[: _MAX_LABELS + 1].to_pylist()
        if len(labels) > _MAX_LABELS:
            continue
        asked = [at for at, label in enumerate(labels) if wanted is None or label.lower() in wanted.lower()]
        for first in asked[:4]:
            group = find_label_partners(whole, labels, encoded.indices.to_numpy(), first)
            if group and (wanted is None or not set(group) <= {labels[at] for at in asked}):
                name = rows.table.names[column]
                return (
                    f"In column {quote(name)}, {list_some(map(quote, group))} take turns, like one load "
                    f"split by tariff. For the whole load, give --select "
                    f"{as_argument(name + '=' + '+'.join(group))}{' instead of --id' * (wanted is None)}."
                )
    return None


def _find_split_target(rows: Rows, options: Options) -> str | None:
    target = rows.targets[0]
    probe = target.numbers[:: len(target.numbers) // 5000 + 1]
    if len(rows.origin) != len(rows.table) or np.mean(np.isnan(probe) | (probe == 0)) < 0.05:
        return None
    used = [int(each.columns[0]) for each in rows.targets]
    group = find_split_columns(rows.table, [*used, *rows.spare], options.decimal, first=used[0])
    if group is None or (set(group.columns) <= set(used) and not options.every_column):
        return None
    return group.sentence
