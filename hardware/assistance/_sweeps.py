"""Send the circuits of all time steps as one round, with a simulation to tell their inputs.

A pass does the whole work with each circuit simulated, and with the difference that the device last showed
for that circuit added. A sweep sends the circuits of the latest pass and renews the differences. The first
call's inputs are right from the start, and each sweep puts at least one more call's right, so the passes
converge to the run that waits for the device at every step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import sqrt
from typing import Generic, TypeVar

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._numbers import rounded
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.assistance._counting import CountingExecutor, input_digest
from qiskit_loadforecast.hardware.assistance._joining import Evaluate, join_rounds, split_results, to_pubs
from qiskit_loadforecast.hardware.assistance._outputs import flatten_floats, rms_difference
from qiskit_loadforecast.hardware.packing import CircuitRequest, Round, merge_requests, round_from_pubs
from qiskit_loadforecast.quantum import AerExecutor, Pub

T = TypeVar("T")

_CONVERGED_SHARE = 0.1
_NOISE_MARGIN = 1.5
_NOISE_DRAWS, _ENOUGH_ROWS = 6, 2000


@dataclass(frozen=True)
class Convergence:
    """How far sweeps moved a result: root mean squares, in its own unit.

    Attributes:
        sweeps: How many were made.
        moved: By the last sweep.
        effect: By all of them, from exact simulation.
        shot_noise: How far fresh shots alone would move it from one sweep to the next.
        settled: Whether ``moved`` is no more than shot noise and a tenth of ``effect`` explain.
    """

    sweeps: int
    moved: float
    effect: float
    shot_noise: float
    settled: bool

    def __str__(self) -> str:
        noise = f", shot noise alone by about {rounded(self.shot_noise)}" if self.shot_noise > 0 else ""
        figures = (
            f"Sweep {self.sweeps} moved the result by {rounded(self.moved)}{noise}; it lies "
            f"{rounded(self.effect)} from exact simulation."
        )
        if self.settled:
            return f"The simulator-assisted result has settled. {figures}"
        return (
            f"The simulator-assisted result has not settled. {figures} Repeat with --sweeps "
            f"{self.sweeps + 1}, which keeps the sweeps in a run directory, or without sweeps."
        )


@dataclass(frozen=True)
class _Pass(Generic[T]):
    result: T
    numbers: Array
    calls: list[Round]
    simulated: list[list[Array]]


def simulate(round_: Round) -> list[Array]:
    """The exact values of a round."""
    try:
        return AerExecutor().evaluate(to_pubs(round_))
    except InputError as error:
        raise InputError(f"Sweeps need circuits that can be simulated, so leave them out. {error}") from None


class Sweeps(Generic[T]):
    """The sweeps of one piece of work. The first pass is made at once, and nothing is sent.

    Args:
        perform: Does the work, with its circuits answered by the function that it is given.
        counted: The same work done on made-up values. Calls whose inputs were no different are sent once.
        count: The most sweeps to make.
    """

    def __init__(self, perform: Callable[[Evaluate], T], counted: CountingExecutor, count: int) -> None:
        self._perform, self._requests = perform, counted.rounds
        self._exact = self._pass({})
        input_digests = zip(map(input_digest, self._exact.calls), counted.input_digests, strict=True)
        self._dependent = [number for number, (one, other) in enumerate(input_digests) if one != other]
        self._sent = [list(range(len(self._requests)))]
        self._sent += [self._dependent[done:] for done in range(min(count - 1, len(self._dependent)))]

    @property
    def assisted(self) -> bool:
        """Whether simulation has a part in the result. Calls that wait for no other are merely joined."""
        return bool(self._dependent)

    @property
    def rounds(self) -> list[list[CircuitRequest]]:
        """What each sweep sends."""
        return [merge_requests(d for number in sent for d in self._requests[number]) for sent in self._sent]

    @property
    def first(self) -> Round:
        return join_rounds(self._exact.calls)

    def run(self, send: Evaluate, shots: int | None) -> tuple[T, Convergence | None]:
        """The result after all sweeps. ``send`` runs a round, in which each row gets ``shots``."""
        differences: dict[int, list[Array]] = {}
        latest = before = self._exact
        for sent in self._sent:
            calls = [latest.calls[number] for number in sent]
            measured = split_results(send(to_pubs(join_rounds(calls))), calls)
            for number, values in zip(sent, measured, strict=True):
                differences[number] = [m - s for m, s in zip(values, latest.simulated[number], strict=True)]
            if sent is self._sent[-1]:  # Before the last pass, so that what the work leaves behind is its.
                noisy = self._noisy_passes(differences, shots)
            before, latest = latest, self._pass(differences)
        if not self.assisted:
            return latest.result, None
        moved, effect = (rms_difference(latest.numbers, other.numbers) for other in (before, self._exact))
        noise = [sqrt(2) * rms_difference(latest.numbers, numbers) for numbers in noisy] or [0.0]
        complete = len(self._sent) > len(self._dependent)
        settled = complete or moved <= _CONVERGED_SHARE * effect + _NOISE_MARGIN * max(noise)
        convergence = Convergence(len(self._sent), moved, effect, sqrt(np.mean(np.square(noise))), settled)
        (log.info if settled else log.warning)("%s", convergence)
        return latest.result, convergence

    def _noisy_passes(self, differences: dict[int, list[Array]], shots: int | None) -> list[Array]:
        """Results with a further helping of shot noise, which show how much of a move is only that."""
        if shots is None or not self.assisted:
            return []
        rng, rows = np.random.default_rng(0), sum(d.rows for requests in self._requests for d in requests)

        def add_shot_noise(request: CircuitRequest, values: Array) -> Array:
            return values + rng.normal(size=values.shape) * np.sqrt(
                request.measurement.variance(values) / shots
            )

        draws = min(max(_ENOUGH_ROWS // max(rows, 1), 1), _NOISE_DRAWS)
        return [self._pass(differences, add_shot_noise).numbers for _ in range(draws)]

    def _pass(
        self,
        differences: dict[int, list[Array]],
        perturb: Callable[[CircuitRequest, Array], Array] | None = None,
    ) -> _Pass[T]:
        calls: list[Round] = []
        simulated: list[list[Array]] = []
        answers: list[list[Array]] = []

        def answer(pubs: Sequence[Pub]) -> list[Array]:
            number, call = len(calls), round_from_pubs(pubs)
            if number >= len(self._requests) or _shape(call.requests) != _shape(self._requests[number]):
                raise _circuits_changed()
            calls.append(call)
            simulated.append(values := simulate(call))
            if number in differences:
                values = [exact + more for exact, more in zip(values, differences[number], strict=True)]
            if perturb is not None:
                values = list(map(perturb, call.requests, values))
            answers.append([d.measurement.clip(v) for d, v in zip(call.requests, values, strict=True)])
            return [values.copy() for values in answers[-1]]

        result = self._perform(answer)
        if len(calls) < len(self._requests):
            raise _circuits_changed()
        numbers = flatten_floats(result)
        return _Pass(result, numbers if numbers.size else flatten_floats(answers), calls, simulated)


def _shape(requests: Sequence[CircuitRequest]) -> list[tuple[tuple[str, int], int]]:
    return [(request.kind, request.rows) for request in requests]


def _circuits_changed() -> InputError:
    return InputError(
        "Sweeps need work that runs the same circuits whatever their results, and this does not. "
        "Leave out sweeps (--sweeps)."
    )
