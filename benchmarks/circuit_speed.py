"""Forward and backward through one circuit, from 4 to 20 qubits, beside compiled peers.

make benchmark-env && .venv-benchmark/bin/python benchmarks/circuit_speed.py [--circuits ...] [--qubits ...]

Milliseconds of CPU time on one thread, for the gradients of inputs and weights. Each peer stands beside our
time in its own precision, and its values and gradients are checked against ours. Our weights change at each
step, and our time includes torch and the arithmetic of the angles; the peers are handed ready angles.

Compiling is not timed. It takes JAX about ten minutes in the first run, and is kept for later ones.
A peer is stopped when a row takes it more than --cap seconds, or when it asks for more than 8 GB.
"""

import argparse
import signal
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import torch
from _circuit_cases import CASES, Case
from _circuit_peers import Listing, Qulacs, lightning
from _jit_peers import JITTED, under_jit
from _step_timing import median_seconds, time_layer, use_threads

QUBITS = {"zz": (4, 12, 20), "su2": (4, 10, 12, 16, 20), "paulis": (4, 10, 20), "reuploading": (4, 12, 20)}
PEERS: dict[torch.dtype, dict[str, Callable[..., Any]]] = {
    torch.float32: {name: partial(under_jit, peer) for name, peer in JITTED.items()},
    torch.float64: {"Qulacs": Qulacs, "lightning.qubit": lightning},
}
TOLERANCES = {torch.float32: 2e-4, torch.float64: 1e-9}
"""As a share of the largest value or gradient."""


def batch_for(qubits: int) -> int:
    return 64 if qubits <= 16 else 2


def run_peer(
    make: Callable[..., Any], listing: Listing, arrays: list[np.ndarray], cap: float
) -> tuple[float, Any]:
    """A step's seconds and results. The timer ends the process, since a compiler cannot be interrupted."""
    use_threads(1)
    signal.setitimer(signal.ITIMER_PROF, cap)
    try:
        step = make(listing)
        start = time.process_time()
        results = step(*arrays)
        first = time.process_time() - start
        if first > 1 and make in (Qulacs, lightning):  # Nothing was compiled, so that step counts.
            return first, results
        return median_seconds(lambda: step(*arrays), budget=0.2), results
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


class Worker:
    """A process for the peers, started anew after one has been stopped."""

    def __init__(self, cap: float) -> None:
        self._cap, self._pool = cap, ProcessPoolExecutor(1, get_context("spawn"))

    def run(
        self, make: Callable[..., Any], listing: Listing, arrays: list[np.ndarray]
    ) -> tuple[float, Any] | str:
        try:
            return self._pool.submit(run_peer, make, listing, arrays, self._cap).result()
        except MemoryError:
            return "memory"
        except BrokenProcessPool:
            self._pool = ProcessPoolExecutor(1, get_context("spawn"))
            return "stopped"


def compare(case: Case, dtype: torch.dtype, worker: Worker) -> list[str]:
    """The cells for one precision: our time, each peer's, and the best of those over ours."""
    torch.manual_seed(0)
    layer, n = case.layer().to(dtype), case.listing.n_qubits
    x = torch.rand(batch_for(n), n, dtype=dtype, requires_grad=True)
    values, angles = layer(x), case.angles(x)
    upstream = torch.randn_like(values)
    expected = [values.detach(), *torch.autograd.grad(values, (x, layer.weight), upstream)]
    arrays = [tensor.detach().numpy().copy() for tensor in (angles, layer.weight, upstream)]
    cells, times = [], []
    for name, make in PEERS[dtype].items():
        outcome = worker.run(make, case.listing, arrays)
        if isinstance(outcome, str):
            cells.append(outcome)
            continue
        seconds, results = outcome
        theirs = [torch.tensor(result, dtype=dtype) for result in results]
        (theirs[1],) = torch.autograd.grad(angles, x, theirs[1], retain_graph=True)
        scale = max(tensor.abs().max() for tensor in expected)
        difference = max((a - b).abs().max() for a, b in zip(theirs, expected, strict=True)) / scale
        if not difference < TOLERANCES[dtype]:
            raise SystemExit(f"{name} differs from ours by {difference:.1e}.")
        times.append(seconds)
        cells.append(f"{1000 * seconds:.4g}")
    ours = time_layer(layer, x)
    return [f"{1000 * ours:.3g}", *cells, f"{min(times) / ours:.1f}" if times else "-"]


def main() -> None:
    parser = argparse.ArgumentParser(description="Time one circuit beside compiled peers.")
    parser.add_argument("--circuits", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--qubits", nargs="+", type=int)
    parser.add_argument("--cap", type=float, default=90, help="CPU seconds for a peer in one row")
    given = parser.parse_args()
    if given.qubits and min(given.qubits) < 4:
        parser.error("The circuits need at least 4 qubits.")
    use_threads(1)
    worker = Worker(given.cap)

    def show(cells: list[Any]) -> None:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    single, double = ([*peers, "Best peer / ours"] for peers in PEERS.values())
    header = ["Circuit", "Qubits", "Batch", "Ours, single", *single, "Ours, double", *double]
    show(header)
    show(["---"] * len(header))
    for name in given.circuits:
        for n in given.qubits or QUBITS[name]:
            case = CASES[name](n)
            show([name, n, batch_for(n), *[cell for dtype in PEERS for cell in compare(case, dtype, worker)]])
    print("\nTarget: the best peer takes at least 1.2 times as long as we do.")


if __name__ == "__main__":
    main()
