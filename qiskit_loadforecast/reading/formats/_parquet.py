"""Parquet, whose columns keep their types."""

import json

import numpy as np
import pyarrow as pa

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast.reading.cells import Table


def read_parquet(data: bytes, name: str) -> Table:
    """The columns that hold plain values."""
    from pyarrow import parquet

    try:
        content = parquet.ParquetFile(pa.BufferReader(data)).read()
        index = json.loads((content.schema.metadata or {}).get(b"pandas", "{}")).get("index_columns", [])
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a Parquet file, but damaged or cut short. Save it again.") from error
    names: list[str] = []
    columns, zone = [], None
    fields = zip(content.column_names, content.columns, strict=True)
    for title, chunks in sorted(
        fields, key=lambda field: field[0] not in index
    ):  # As in a CSV, the index leads.
        column = chunks.combine_chunks()
        if isinstance(column.type, pa.BaseExtensionType):
            column = pa.array(chunks.to_pandas().astype(str))
        elif pa.types.is_timestamp(column.type):
            zone = zone or column.type.tz
            column = column.cast(pa.timestamp("us", column.type.tz and "UTC"), safe=False)
        elif pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        elif pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
            column = pa.nulls(len(column))
        names.append(f"column {len(names) + 1}" if title.startswith("__index_level_") else title)
        columns.append(column)
    if not len(content):
        raise InputError(f"{name} is empty. Give a file with a time and a value in each row.")
    return Table(
        name, names, columns, np.arange(1, len(content) + 1), [""] * len(names), zone=zone, place="row"
    )
