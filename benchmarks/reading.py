"""Time and memory of ``qlf.read`` against ``pandas.read_csv`` with date parsing, on clean 1-second logs.

With ``--formats``: NEM12, Green Button XML and JSON at their limits and a quarter of them, in capped memory.

Each measurement runs in a process of its own, so that its peak memory is its own. Imports are not timed.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from qiskit_loadforecast.data import read

TARGET_RATIO = 3.0
FORMS = ("ISO", "ISO with offsets", "day first, decimal comma")
MEMORY_CAP = 2 * 10**9
LIMITS = {
    "NEM12": 5_000_000,
    "Green Button XML": 256 * 2**20,
    "JSON arrays": 50 * 2**20,
    "JSON Lines": 50 * 2**20,
}
TEMPLATES = {
    "Green Button XML": (
        '<feed xmlns="http://naesb.org/espi"><IntervalBlock>',
        "<IntervalReading><timePeriod><duration>60</duration><start>%d</start></timePeriod><value>%d</value>"
        "</IntervalReading>",
        "</IntervalBlock></feed>",
    ),
    "JSON arrays": ('{"values":[', "[%d,%d],", "[]]}"),
    "JSON Lines": ("", '{"time":%d,"value":%d}\n', ""),
}


def write_log(path: Path, rows: int, form: str) -> None:
    steps = np.arange(rows)
    values = 500 + 200 * np.sin(steps / 13751) + np.random.default_rng(0).normal(0, 20, rows)
    times = pd.Series(np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + steps))
    if form == FORMS[1]:
        times += "+01:00"
    elif form == FORMS[2]:
        times = times.str[8:10] + "." + times.str[5:7] + "." + times.str[:4] + " " + times.str[11:]
    separator, mark = ";," if form == FORMS[2] else ",."
    frame = pd.DataFrame({"timestamp": times, "power_w": values.round(2)})
    frame.to_csv(path, index=False, sep=separator, decimal=mark)
    frame[:100].to_csv(path.with_name("head.csv"), index=False, sep=separator, decimal=mark)


def read_with_pandas(path: Path, form: str) -> pd.DataFrame:
    told = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"} if form == FORMS[2] else {}
    return pd.read_csv(path, index_col=0, parse_dates=[0], **told)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path, form: str, ours: bool) -> tuple[float, float, float]:
    """CPU seconds, added peak megabytes, and the sum of what was read."""
    reader: Callable[[Path], pd.DataFrame] = read if ours else partial(read_with_pandas, form=form)
    reader(path.with_name("head.csv"))  # Lets each import what it needs.
    memory, start = peak_megabytes(), time.process_time()
    frame = reader(path)
    seconds = time.process_time() - start
    if not isinstance(frame.index, pd.DatetimeIndex):
        raise RuntimeError("The dates were not parsed.")
    return seconds, peak_megabytes() - memory, float(frame.iloc[:, 0].sum())


def write_format(path: Path, form: str, share: float) -> int:
    """A file of this share of its format's limit. Returns its number of readings."""
    rng = np.random.default_rng(0)
    if form == "NEM12":
        days = pd.date_range("1970-01-02", periods=int(share * LIMITS[form]) // 288).strftime("%Y%m%d")
        lines = (f"300,{day},{','.join(map(str, rng.integers(1, 999, 288) / 1000))},A,,,," for day in days)
        path.write_text("\n".join(["100,NEM12,,,", "200,NMI0000001,E1,1,E1,,1,kWh,5,", *lines, "900"]))
        return 288 * len(days)
    head, row, foot = TEMPLATES[form]
    size = int(share * LIMITS[form] - 200) // len(row % (10**9, 100))
    with path.open("w") as file:
        file.write(head)
        file.writelines(
            row % (10**9 + 60 * at, value) for at, value in enumerate(rng.integers(100, 999, size))
        )
        file.write(foot)
    return size


def measure_format(path: Path) -> tuple[float, float, int]:
    """CPU seconds, peak megabytes of the whole process, and the number of readings."""
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    start = time.process_time()
    frame = read(path)
    return time.process_time() - start, peak_megabytes(), int(frame.iloc[:, 0].count())


def compare_formats(pool: ProcessPoolExecutor, path: Path) -> None:
    print(f"{'format':20}{'file MB':>8}{'readings':>11}{'s':>7}{'peak MB':>9}")
    for form, share in product(LIMITS, (0.25, 1)):
        written = pool.submit(write_format, path, form, share).result()
        seconds, memory, found = pool.submit(measure_format, path).result()
        if found != written:
            raise RuntimeError(f"{found} of {written} readings were read.")
        print(f"{form:20}{path.stat().st_size / 1e6:8.0f}{found:11,}{seconds:7.1f}{memory:9.0f}")


def compare_with_pandas(pool: ProcessPoolExecutor, path: Path, largest: int) -> None:
    cases = [(FORMS[0], largest // 4), (FORMS[0], largest // 2), *((form, largest) for form in FORMS)]
    print(f"{'form':26}{'rows':>10}{'qlf s':>8}{'pandas s':>10}{'ratio':>7}{'qlf MB':>8}{'pandas MB':>11}")
    results = []
    for form, rows in cases:
        pool.submit(write_log, path, rows, form).result()
        ours, theirs = (pool.submit(measure, path, form, each).result() for each in (True, False))
        if not np.isclose(ours[2], theirs[2], rtol=1e-12):
            raise RuntimeError(f"The sums differ: {ours[2]} and {theirs[2]}.")
        results.append((ours[0], ours[1], ours[0] / theirs[0]))
        print(
            f"{form:26}{rows:10,}{ours[0]:8.2f}{theirs[0]:10.2f}{results[-1][2]:7.2f}"
            f"{ours[1]:8.0f}{theirs[1]:11.0f}"
        )
    small, large = results[0], results[2]
    print(
        f"Four times the rows: {large[0] / small[0]:.1f} times the time, {large[1] / small[1]:.1f} times "
        "the memory."
    )
    worst = max(ratio for *_, ratio in results[2:])
    print(f"Worst ratio at {largest:,} rows: {worst:.2f} (target: at most {TARGET_RATIO:g}).")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=3_000_000)
    parser.add_argument("--formats", action="store_true")
    arguments = parser.parse_args()
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        if arguments.formats:
            compare_formats(pool, Path(folder) / "log")
        else:
            compare_with_pandas(pool, Path(folder) / "log.csv", arguments.rows)


if __name__ == "__main__":
    main()
