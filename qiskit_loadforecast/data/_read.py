"""``read``: a load file, and its weather if any is given."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Literal, TypedDict, Unpack, overload

import pandas as pd

from qiskit_loadforecast import reading
from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast.reading import (
    ORDERS,
    Column,
    Columns,
    Options,
    Selection,
    SeriesSet,
    Source,
    Zone,
    check_encoding,
    parse_selection,
    parse_start,
    parse_step,
    parse_zone,
)
from qiskit_loadforecast.weather import WeatherSource, read_with_weather


class _Options(TypedDict, total=False):
    """The arguments of :func:`read` that have no part in the type of its result."""

    time: Columns | None
    select: Selection | None
    covariates: Columns | None
    future_covariates: Columns | None
    tz: Zone | None
    freq: str | pd.DateOffset | pd.Timedelta | None
    start: str | datetime | None
    aggregate: str | None
    date_order: str | None
    cumulative: bool
    gaps: str | None
    sheet: Column | None
    decimal: str | None
    encoding: str | None
    weather: WeatherSource | Iterable[WeatherSource] | None
    weather_tz: Zone | None
    location: str | Sequence[float] | None


@overload
def read(
    source: Source | Iterable[Source],
    *,
    id: Columns,
    target: Column | None = None,
    **options: Unpack[_Options],
) -> SeriesSet: ...
@overload
def read(
    source: Source | Iterable[Source], *, target: Literal["all"], id: None = None, **options: Unpack[_Options]
) -> SeriesSet: ...
@overload
def read(
    source: Source | Iterable[Source],
    *,
    target: Column | None = None,
    id: None = None,
    **options: Unpack[_Options],
) -> pd.DataFrame: ...
def read(
    source: Source | Iterable[Source],
    *,
    time: Columns | None = None,
    target: Column | None = None,
    id: Columns | None = None,
    select: Selection | None = None,
    covariates: Columns | None = None,
    future_covariates: Columns | None = None,
    tz: Zone | None = None,
    freq: str | pd.DateOffset | pd.Timedelta | None = None,
    start: str | datetime | None = None,
    aggregate: str | None = None,
    date_order: str | None = None,
    cumulative: bool = False,
    gaps: str | None = None,
    sheet: Column | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    weather: WeatherSource | Iterable[WeatherSource] | None = None,
    weather_tz: Zone | None = None,
    location: str | Sequence[float] | None = None,
) -> pd.DataFrame | SeriesSet:
    """Read a load or PV file as it was exported.

    Whatever the file leaves open ends in an ``InputError`` that names the option to give. A column goes by
    its name, in any case and spacing, or by its position from 1.

    Args:
        source: A path, several paths to join, ``"-"`` for standard input, or an open file.
        time: The time's column, or its columns, such as ``["date", "hour"]``.
        target: The column to forecast; a sum or difference such as ``"low+normal"``; or ``"all"`` to read
            each column as a series.
        id: The column or columns that tell many series apart.
        select: The rows to read, added up for each time: ``"Register=Day+Night"``, a list of such, or
            ``{"Register": ["Day", "Night"]}``.
        covariates: Columns that are known only up to the present.
        future_covariates: Columns that are also known for the steps to forecast.
        tz: The zone of the file's clock. Times with offsets or in UTC are converted to it.
        freq: The step, such as ``"15min"``, ``"1h"``, ``"1D"`` or ``"1MS"``.
        start: With ``freq``, number the rows from this time instead of reading their times.
        aggregate: How readings within a step combine: ``"mean"`` (the default) or ``"sum"``.
        date_order: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
        cumulative: The target is a running register; take its rise in each step.
        gaps: ``"zero"`` if gaps mean zero, ``"empty"`` if none does. By default the nights of PV do.
        sheet: A workbook's sheet, or ``"all"`` to join them.
        decimal: ``"."`` or ``","``.
        encoding: Such as ``"cp1252"``.
        weather: A file or a frame, or several, to join to the load by time; where they overlap, the later one
            wins. Their columns become future covariates, or only those that ``future_covariates`` and
            ``covariates`` name.
        weather_tz: The zone of weather that states none, if it is not ``tz``.
        location: Latitude and longitude, such as ``(52.52, 13.41)``. Temperature, radiation and wind for that
            place are fetched from Open-Meteo; nothing is sent without it.

    Returns:
        A ``DataFrame`` of floats on a regular ``DatetimeIndex``: the target, then the covariates asked for.
        Gaps are NaN. Its ``attrs`` hold ``source``, ``notes`` and the names of the ``future_covariates``;
        also any ``location``, and ``interval_label`` as ``"end"`` if the times end their intervals.
        With ``id`` or ``target="all"``, a :class:`SeriesSet` of such frames.

    Example:
        >>> from io import StringIO
        >>> export = StringIO("Date;Load [kW]\\n13.01.2025;1,5\\n14.01.2025;2,0\\n15.01.2025;1,8")
        >>> qlf.read(export)["Load [kW]"].tolist()
        [1.5, 2.0, 1.8]
    """
    options = Options(
        time=time,
        target=target,
        id=id,
        select=parse_selection(select),
        covariates=covariates,
        future_covariates=future_covariates,
        zone=parse_zone(tz),
        freq=None if freq is None else parse_step(freq),
        start=parse_start(start),
        aggregate=aggregate and check_choice("--aggregate", aggregate, ("mean", "sum")),
        date_order=date_order and check_choice("--date-order", str(date_order).lower(), ORDERS),
        cumulative=cumulative,
        gaps=gaps and check_choice("--gaps", gaps, ("zero", "empty")),
        sheet=sheet,
        decimal=decimal and check_choice("--decimal", decimal, (".", ",")),
        encoding=check_encoding(encoding),
    )
    if weather is None and location is None:
        return reading.read(source, options)
    return read_with_weather(source, options, weather=weather, zone=parse_zone(weather_tz), location=location)
