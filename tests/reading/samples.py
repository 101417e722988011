"""Small files written from a known series, which is then the reference for what is read."""

import io
import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest

import qiskit_loadforecast as qlf


def make_series(start="2024-01-10", steps=120, freq="h", tz=None, seed=0):
    """A load with two decimals, on both sides of 1,000."""
    index = pd.date_range(start, periods=steps, freq=freq, tz=tz)
    noise = np.random.default_rng(seed).normal(0, 40, steps)
    return pd.Series((1300 + 600 * np.sin(np.arange(steps) / 3.8) + noise).round(2), index)


def write_rows(series, head, row, foot=""):
    """``row`` is a format, or a function, of the time ``t``, the value ``v`` and the row's number ``n``."""
    spell = row if callable(row) else row.format
    lines = [spell(t=t, v=v, n=n) for n, (t, v) in enumerate(series.items())]
    return "\n".join([*([head] if head else []), *lines, foot])


def read_text(text, **options):
    return qlf.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def follow_advice(text, **options):
    """Read with the selection or the sum that the refusal spells out."""
    with pytest.raises(qlf.InputError) as refusal:
        read_text(text, **options)
    option, value = re.search(r"--(select|target) ('.*?'|block=\d+)", str(refusal.value)).groups()
    return read_text(text, **options, **{option: shlex.split(value)[0]})


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def assert_reads_as(frame, series):
    assert frame.index.freq is not None
    assert (frame.index.tz is None) == (series.index.tz is None)
    assert list(frame.index) == list(series.index)
    np.testing.assert_allclose(frame.iloc[:, 0], series, rtol=1e-9, atol=1e-9)


def notes_of(frame):
    return " ".join(frame.attrs["notes"])


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def excel_day(time):
    return (time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
