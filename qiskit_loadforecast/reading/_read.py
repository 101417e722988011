"""``read``: files in, regular series out."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.reading._messages import as_argument, count, list_some, quote
from qiskit_loadforecast.reading._options import (
    Options,
)
from qiskit_loadforecast.reading._steps import format_step
from qiskit_loadforecast.reading._vocabulary import split_words, weather_quantity
from qiskit_loadforecast.reading.cells import Table, resolve_date_order
from qiskit_loadforecast.reading.files import Source, list_sources
from qiskit_loadforecast.reading.layout import Rows, extract_rows, is_long_frame, load_tables
from qiskit_loadforecast.reading.series import build_series, describe_span, diagnose
from qiskit_loadforecast.reading.subsets import Subset, drop_other_fuels, find_omitted_tariffs, group_subsets


class SeriesSet(dict[str, pd.DataFrame]):
    """Many series: a frame for each id.

    Args:
        series: The frames by id, in any form that ``dict`` takes.
        failures: For each id that could not be read, the reason.

    Attributes:
        failures: For each id that could not be read, why not.
    """

    def __init__(self, series: Any = (), failures: Mapping[str, str] | None = None) -> None:
        super().__init__(series)
        self.failures: dict[str, str] = dict(failures or {})


def read(source: Source | Iterable[Source], options: Options | None = None) -> Any:
    """A frame, or a :class:`SeriesSet`: all that ``qlf.read`` does but for the weather."""
    options = options or Options()
    notes: list[str] = []
    sources = list_sources(source)
    tables = [list(load_tables(each, options, notes)) for each in sources]
    options = _find_ids([table for each in tables for table in each], options)
    files = [rows for each in tables for rows in _extract_members(each, options, notes)]
    name = _name_sources(sources, files)
    files = resolve_dates(drop_other_fuels(files, notes), options, notes)
    if not options.every_column:
        _check_same_target(files, options)
    groups = group_subsets(files, options, notes)
    result: Any
    if options.id is not None or options.every_column:
        result = _read_many(files, groups, name, options, notes)
        frames = list(result.values())
    else:
        frames = [result := _finish(groups[""], name, options, notes)]
        for note in result.attrs["notes"]:
            log.info(note)
    if split := find_omitted_tariffs(files[0], options):
        log.warning(split)
        for frame in frames:
            frame.attrs["notes"].append(split)
    return result


def _find_ids(tables: list[Table], options: Options) -> Options:
    """A long frame names its id column, so that its series need no ``id`` to be told apart."""
    if options.id is not None or options.select or not all(map(is_long_frame, tables)):
        return options
    ids = {key for table in tables for key in table.text(table.names.index("unique_id")).unique().to_pylist()}
    return replace(options, id="unique_id") if len(ids - {""}) > 1 else options


def _extract_members(tables: list[Table], options: Options, notes: list[str]) -> list[Rows]:
    """The rows of each table. In an archive, a short one of other columns that fails counts as metadata."""
    files, longest = [], max(tables, key=len)
    for table in tables:
        try:
            files.append(extract_rows(table, options, notes))
        except InputError:
            if 4 * len(table) > len(longest) or 2 * len(set(table.names) & set(longest.names)) >= len(
                table.names
            ):
                raise
            notes.append(f"Left out {table.source}, which is short, has other columns and cannot be read.")
    return files


def _name_sources(sources: list[Source], files: list[Rows]) -> str:
    first = sources[0]
    named = isinstance(first, str | os.PathLike) and first != "-"
    name = os.path.basename(first) if named else files[0].table.source  # type: ignore[arg-type] # noqa: PTH119
    return name if len(sources) == 1 else f"{name} and {count(len(sources) - 1, 'more file')}"


def resolve_dates(files: list[Rows], options: Options, notes: list[str]) -> list[Rows]:
    """The files, with one order of day, month and year each."""
    doubtful = next((rows for rows in files if len(rows.stamps.days) > 1), files[0])
    example = doubtful.format_time(0)
    stamps = [rows.stamps for rows in files]
    settled = resolve_date_order(
        stamps, options.date_order, notes, source=doubtful.table.source, example=example
    )
    return [replace(rows, stamps=each) for rows, each in zip(files, settled, strict=True)]


def _check_same_target(files: list[Rows], options: Options) -> None:
    named = [rows for rows in files if rows.table.has_header]
    for rows in named[1:]:
        ours, theirs = named[0].targets[0].name, rows.targets[0].name
        found = f"{named[0].table.source} has {quote(ours)} where {rows.table.source} has {quote(theirs)}."
        if bool(weather_quantity(ours)) != bool(weather_quantity(theirs)):
            weather = (rows if weather_quantity(theirs) else named[0]).table.source
            raise InputError(
                f"{found} Several files are joined end to end, as one series. To use the weather beside the "
                f"load, give --weather {as_argument(weather)}."
            )
        if options.target is None and split_words(ours) != split_words(theirs):
            raise InputError(
                f"{found} If they are one quantity in one unit, join them by giving --target its position. "
                "If one is the weather, give it with --weather."
            )


def _finish(subsets: list[Subset], source: str, options: Options, shared: list[str]) -> pd.DataFrame:
    notes = list(shared)
    frame = build_series(subsets, options, notes)
    summary = f"{source}: {quote(frame.columns[0])}, {describe_span(frame.index)}."
    notes = [summary, *deduplicate(notes), *diagnose(frame, cumulative=options.cumulative)]
    frame.attrs |= {"source": source, "notes": notes, "future_covariates": list(subsets[0].rows.future)}
    if options.gaps:
        frame.attrs["gaps"] = options.gaps
    return frame


def deduplicate(notes: list[str]) -> list[str]:
    """Of notes that many files or columns repeat, keep the first."""
    kinds: dict[str, list[str]] = defaultdict(list)
    for note in dict.fromkeys(notes):
        kinds[" ".join(word for word in note.split() if word.isalpha() and word.islower())].append(note)
    return [first + (f" ({len(rest):,} more like this.)" if rest else "") for first, *rest in kinds.values()]


def _read_many(
    files: list[Rows], groups: dict[str, list[Subset]], source: str, options: Options, notes: list[str]
) -> SeriesSet:
    found = SeriesSet(failures={key: why for rows in files for key, why in rows.failures.items()})
    for key, subsets in groups.items():
        try:
            if key not in found.failures:
                found[key] = _finish(subsets, source, options, [])
        except InputError as error:
            found.failures[key] = str(error)
    failed = next((f"{quote(key)}: {why}" for key, why in found.failures.items()), "no row has a time.")
    if not found:
        raise InputError(f"No series of {source} could be read. {failed}")
    shared = deduplicate(notes)
    for line in [*_summarise(found, source), *shared[:6]]:
        log.info(line)
    if found.failures:
        others = list_some(map(quote, list(found.failures)[1:]), limit=5)
        log.warning(f"Could not read series {failed}" + (f" Nor {others}." if others else ""))
    for frame in found.values():
        frame.attrs["notes"] += shared
    return found


def _summarise(found: SeriesSet, source: str) -> list[str]:
    """A few lines for any number of series."""
    steps = list_some(dict.fromkeys(format_step(frame.index.freq) for frame in found.values()), limit=3)
    longest = max(found.values(), key=len)
    lines = [
        f"{source}: {len(found):,} series in steps of {steps}; the longest has "
        f"{describe_span(longest.index)}."
    ]
    kinds: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for key, frame in found.items():
        for note in frame.attrs["notes"][1:]:
            words = [word.rstrip("s,") for word in note.split() if word.rstrip(",").isalpha()]
            kinds[words[0] if note[0].isdigit() else " ".join(words[:3])].append((key, note))
    for (key, note), *rest in list(kinds.values())[:10]:
        lines.append(f"{quote(key)}{f' (and {len(rest):,} more series)' if rest else ''}: {note}")
    return lines
