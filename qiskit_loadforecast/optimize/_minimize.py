"""One interface to all the searches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import ArrayLike

from qiskit_loadforecast._errors import InputError, check_choice, check_count, check_number
from qiskit_loadforecast._progress import progress_bar
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.optimize._chaos import ChaoticSearch
from qiskit_loadforecast.optimize._genetic import GeneticSearch
from qiskit_loadforecast.optimize._qga import QuantumGeneticSearch
from qiskit_loadforecast.optimize._qubits import Measure, measure_exactly, measure_on, single_shot_executor
from qiskit_loadforecast.optimize._rivals import QuantumSwarmSearch, QuantumTabuSearch
from qiskit_loadforecast.optimize._search import Search, SearchConfig, as_errors, check_bounds

_CHAOS = ("threshold", "patience")
OPTIONS = {
    "cqga": ("qubits", "crossover", "mutation", *_CHAOS),
    "qga": ("qubits", "crossover", "mutation"),
    "cqpso": _CHAOS,
    "qpso": (),
    "cqts": ("qubits", "rotation", *_CHAOS),
    "qts": ("qubits", "rotation"),
    "ga": ("crossover", "mutation"),
}
METHODS = tuple(OPTIONS)
"""The names that :func:`minimize` takes. A leading ``c`` marks the chaotic form of a search."""


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What a search found.

    Attributes:
        x: The best point.
        fun: The objective's value there.
        history: The lowest value after each generation.
        evaluations: How often the objective was called: once for each distinct candidate.
        escapes: How many generations drew candidates from the cat map.
        backend: Where the chromosomes were observed, or ``None`` if they were sampled classically.
    """

    x: Array
    fun: float
    history: Array = field(repr=False)
    evaluations: int
    escapes: int
    backend: str | None


def minimize(
    objective: Callable[[Array], float],
    bounds: ArrayLike,
    *,
    method: str = "cqga",
    population: int = 20,
    generations: int = 50,
    seed: int | np.random.Generator | None = 0,
    resolution: float | None = None,
    n_jobs: int | None = None,
    backend: Any = None,
    run_options: Mapping[str, Any] | None = None,
    **options: Any,
) -> SearchResult:
    """Search for the lowest value of ``objective`` among ``population * generations`` candidates.

    Args:
        objective: Maps a point to a number, the same each time. NaN and infinities count as worst.
        bounds: A pair ``(low, high)`` for each dimension.
        method: One of :data:`METHODS`.
        population: Candidates in a generation.
        generations: How many there are.
        seed: For all random numbers.
        resolution: Candidates are rounded to this share of each range, so that near repeats cost nothing.
        n_jobs: Threads on which joblib evaluates a generation; ``joblib.parallel_config`` can choose
            processes instead. The result does not depend on it.
        backend: Observe the chromosomes as one-qubit circuits there, one round a generation: a name, a
            ``BackendV2`` or an executor.
        run_options: For ``quantum.get_executor``. The default is one shot, with no mitigation.
        **options: ``qubits`` in a gene (40), the probabilities of ``crossover`` (0.5; 0.9 for ``ga``) and
            ``mutation`` (0.1), the tabu search's ``rotation`` angle (0.025 pi). The chaotic forms escape when
            the errors spread less than ``threshold`` (0.001, which presumes errors of the order of 1), or
            after ``patience`` generations without a better point (2; ``None`` for never).

    Returns:
        The best point, its value, and the course of the search.

    Example:
        >>> found = qlf.optimize.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], method="cqga")
        >>> round(float(found.x[0]), 1)
        1.0
    """
    low, high = check_bounds(bounds)
    _check_options(method, options, backend, run_options)
    check_count("population", population, minimum=2)
    check_count("generations", generations)
    if resolution is not None:
        check_number("resolution", resolution, 1e-15, 1)
    entropy = int(np.random.default_rng(seed).integers(2**31))  # An executor may run the search twice.
    known: dict[tuple[float, ...], float] = {}

    def run(measure: Measure, where: str | None) -> SearchResult:
        config = SearchConfig(len(low), population, generations, np.random.default_rng(entropy))
        search = _start(method, config, measure, options)
        seen: dict[tuple[float, ...], float] = {}
        history = [np.inf]
        with Parallel(n_jobs, prefer="threads") as parallel, progress_bar(method, generations) as advance:
            for _ in range(generations):
                candidates = search.ask()
                rounded = candidates if resolution is None else np.rint(candidates / resolution) * resolution
                points = [tuple(point) for point in (low + rounded * (high - low)).clip(low, high)]
                if new := [point for point in dict.fromkeys(points) if point not in known]:
                    values = parallel(delayed(objective)(np.array(point)) for point in new)
                    known.update(zip(new, as_errors(values, (len(new),)), strict=True))
                errors = np.array([known[point] for point in points])
                seen.update(zip(points, errors, strict=True))
                search.tell(candidates, errors)
                history.append(min(history[-1], errors.min()))
                advance(f"best {history[-1]:.4g}")
        if history[-1] == np.inf:
            raise InputError("The objective was not finite at any candidate. Check it, and the bounds.")
        best = np.array(min(seen, key=seen.__getitem__))
        escapes = search.escapes if isinstance(search, ChaoticSearch) else 0
        return SearchResult(best, float(history[-1]), np.array(history[1:]), len(known), escapes, where)

    if backend is None:
        return run(measure_exactly, None)
    executor = single_shot_executor(backend, entropy, run_options or {})
    return executor.execute(lambda chosen: run(measure_on(chosen), executor.name))


def _check_options(
    method: str, options: Mapping[str, Any], backend: Any, run_options: Mapping[str, Any] | None
) -> None:
    allowed = OPTIONS[check_choice("method", method, METHODS)]
    if unknown := [name for name in options if name not in allowed]:
        raise InputError(f"{method} has no option {unknown[0]!r}. It has: {', '.join(allowed) or 'none'}.")
    if backend is not None and "qubits" not in allowed:
        raise InputError(f"{method} has no qubits to observe on a backend. Choose cqga, qga, cqts or qts.")
    if run_options and backend is None:
        raise InputError("run_options need a backend. Name one, or leave them out.")


def _start(method: str, config: SearchConfig, measure: Measure, options: Mapping[str, Any]) -> Search:
    if method.startswith("c"):
        chaos = {name: value for name, value in options.items() if name in _CHAOS}
        rest = {name: value for name, value in options.items() if name not in _CHAOS}
        return ChaoticSearch(_start(method[1:], config, measure, rest), config, **chaos)
    if method == "qga":
        return QuantumGeneticSearch(config, measure, **options)
    if method == "qts":
        return QuantumTabuSearch(config, measure, **options)
    return QuantumSwarmSearch(config) if method == "qpso" else GeneticSearch(config, **options)
