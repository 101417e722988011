"""Sweeps and automatic shots for an executor that has neither: Aer's, or a user's own."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.assistance._assisted import AUTO, AssistedExecutor, check_shots
from qiskit_loadforecast.quantum import Executor, Pub

T = TypeVar("T")


class AssistedSimulator(AssistedExecutor):
    """Runs on ``make(shots)``. The other arguments are those of ``HardwareExecutor``."""

    def __init__(
        self,
        make: Callable[[int | None], Executor],
        shots: int | str | None,
        *,
        sweeps: int | None = None,
        held_out_error: float | None = None,
        gradient: str = "parameter-shift",
    ) -> None:
        super().__init__(sweeps=sweeps, held_out_error=held_out_error, gradient=gradient, seed=0)
        self._make, self._asked = make, check_shots(shots)
        self._inner = self._running = make(None if self._asked == AUTO else self._asked)
        self.name = self._inner.name

    @property
    def shots(self) -> int | None:
        """Those of the latest work."""
        return getattr(self._inner, "shots", None)

    def _execute(self, work: Callable[[Executor], T]) -> T:
        survey = self._survey(work)
        if self._asked == AUTO and survey.rounds:
            need = self._need(survey, required=True)
            needed = need.shots if need else None
            if needed != self.shots:
                self._inner = self._running = self._make(needed)
                log.info("Taking %s shots, at which sampling adds about 1%% to the error.", f"{needed:,}")
        if survey.sweeps is None:
            return self._inner.execute(work)

        def sweep(running: Executor) -> T:
            self._running = running
            return self._finish(survey, self.shots)

        return self._inner.execute(sweep)

    def _send(self, pubs: Sequence[Pub]) -> list[Array]:
        return self._running.evaluate(pubs)
