"""Several series in one column, told apart by another."""

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.reading._phrasing import as_argument, list_some, quote
from qiskit_loadforecast.reading._steps import is_even
from qiskit_loadforecast.reading._vocabulary import EXPORT, FUEL, LOAD, SERIES, is_no_load
from qiskit_loadforecast.reading.cells import Kind
from qiskit_loadforecast.reading.parts._blocks import find_clashes
from qiskit_loadforecast.reading.parts._part import Part
from qiskit_loadforecast.reading.parts._tariffs import find_label_partners


def check_one_label(part: Part, *, in_order: bool) -> None:
    """Refuse rows that a column divides into several series over the same time."""
    table, times = part.rows.table, part.stamps.instants
    if not part.rows.spare or len(times) < 4 or (in_order and is_even(times)):
        return
    distinct = times if in_order else np.unique(times)
    repeats = len(times) - len(distinct)
    many = repeats > max(4, 0.02 * len(times))
    repeated = many or (repeats > 0 and len(find_clashes(times, part.numbers)) > min(4, len(times) // 4))
    gaps = np.abs(np.diff(distinct))
    if not repeated and (
        part.rows.ids is not None or not len(gaps) or np.mean(gaps == np.median(gaps)) > 0.9
    ):
        return
    found = []
    for at in part.rows.spare:
        named = SERIES.occur_in(table.names[at]) and not LOAD.occur_in(table.names[at])
        kind = table.kind(at)
        if not named and (not repeated or kind is Kind.MISSING or (not many and kind is not Kind.TEXT)):
            continue
        encoded = table.text(at).take(part.pick(part.rows.origin)).dictionary_encode()
        codes, size = encoded.indices.to_numpy(), len(encoded.dictionary)
        if not 1 < size <= len(times) / 2 or (not named and kind is Kind.NUMBER and size > 50):
            continue
        frame = pd.DataFrame({"series": codes, "time": times})
        if repeated:
            left = int(frame.duplicated().sum())
            divides = kind is not Kind.NUMBER or named
            explains = left < 0.5 * repeats or (divides and repeats - left >= 0.5 * len(distinct))
        else:
            spans = frame.groupby("series")["time"].agg(["min", "max"])
            left, explains = 0, (spans["max"] - spans["min"]).sum() > 1.2 * np.ptp(times)
        if explains and len(np.unique(codes[~np.isnan(part.numbers)])) > 1:
            found.append(((left > 0.02 * repeats, kind is not Kind.TEXT, not named, left), at, encoded))
    if found:
        _, at, encoded = min(found, key=lambda each: each[0])
        raise InputError(_describe(part, at, encoded.dictionary.to_pylist(), encoded.indices.to_numpy()))


def _describe(part: Part, column: int, labels: list[str], codes: Array) -> str:
    table, name = part.rows.table, part.rows.table.names[column]
    used = np.bincount(codes, np.nan_to_num(part.numbers) != 0) > 0
    first = min(
        range(min(len(labels), 50)),
        key=lambda at: (
            not labels[at],
            FUEL.occur_in(labels[at]),
            is_no_load(labels[at]),
            not used[at],
            EXPORT.occur_in(labels[at]),
            "total" not in labels[at].lower(),
        ),
    )
    found = (
        f"{table.source} holds {len(labels):,} series, told apart by column {quote(name)} "
        f"({list_some(map(quote, labels), limit=6)})."
    )
    if group := find_label_partners(part, labels, codes, first):
        return (
            f"{found} Some take turns, like one load split by tariff. Add those up, as in --select "
            f"{as_argument(name + '=' + '+'.join(group))}."
        )
    ids = ",".join(table.names[at] for at in [*part.rows.id_columns, column])
    return (
        f"{found} Read each with --id {as_argument(ids)}, or choose one, as in --select "
        f"{as_argument(f'{name}={labels[first]}')}; + or - between several gives their sum or difference."
    )
