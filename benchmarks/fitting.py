"""The cost of a default fit on two years of hourly load with temperature, a day and a month ahead.

    python benchmarks/fitting.py

Each fit has a process of its own. Its CPU time includes the imports that the fit itself needs.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import qiskit_loadforecast as qlf


def measure(horizon: str) -> tuple[float, float]:
    """CPU seconds, and the process' peak memory in MB."""
    data = qlf.datasets.load("victoria").iloc[:, :2].resample("h").mean().iloc[-17_520:]
    start = time.process_time()
    qlf.Forecaster(horizon=horizon, future_covariates=data.columns[1:], holidays="AU-VIC").fit(data)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        day, month = pool.map(measure, ["1d", "1mo"])
    print(f"A day ahead: {day[0]:.1f} CPU s, {day[1]:,.0f} MB")
    print(f"A month ahead: {month[0]:.1f} CPU s, {month[1]:,.0f} MB; {month[0] / day[0]:.2f} times the time")


if __name__ == "__main__":
    main()
