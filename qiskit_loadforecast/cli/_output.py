"""Where results go: standard output, or files that are checked before the work begins."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from qiskit_loadforecast._errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | Path | None]) -> None:
    """Refuse now what would otherwise fail, or destroy an input, after a long fit."""
    taken = {Path(path).resolve() for path in inputs if path is not None}
    for output in filter(None, outputs):
        if output.is_dir():
            raise InputError(f"{output} is a folder. Give the path of a file.")
        if output.exists() and not output.is_file():
            continue
        path = output.resolve()
        if path in taken:
            raise InputError(
                f"{output} is also an input or another output, which would be lost. Give another path."
            )
        taken.add(path)
        folder = next(parent for parent in path.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {output}: {folder} is not a folder that you may write to.")


def write_table(table: "pd.DataFrame", output: Path | None) -> None:
    """Write the columns as CSV, to a file or to standard output."""
    from qiskit_loadforecast._files import write_atomically
    from qiskit_loadforecast.reading import to_csv

    if output is None:
        sys.stdout.write(to_csv(table))
    else:
        write_atomically(output, to_csv(table))


def finish_many(failures: Mapping[str, str], done: int) -> None:
    """End with status 1 if some series failed; the others' results are already written."""
    if failures:
        print(f"{done} series finished and {len(failures)} failed: {', '.join(failures)}.", file=sys.stderr)
        raise typer.Exit(1)
