"""The Batch or Session that a run's jobs go into."""

from contextlib import suppress
from typing import Any

from qiskit_ibm_runtime import Batch, Session

from qiskit_loadforecast._progress import log
from qiskit_loadforecast.hardware._device import Device
from qiskit_loadforecast.hardware._service import FAULTS, request
from qiskit_loadforecast.hardware.runs._budget import Budget, spent
from qiskit_loadforecast.hardware.runs._ledger import Ledger

MODES = ("job", "batch", "session")
_ENDED = ("Closed", "In progress, not accepting new jobs")


class Group:
    """Opens a Batch or a Session when a job needs one, and again if it has expired."""

    def __init__(self, device: Device, ledger: Ledger, budget: Budget, mode: str | None) -> None:
        self._device, self._ledger, self._budget, self._mode = device, ledger, budget, mode
        self._open: Session | None = None

    def destination(self, jobs_to_come: int) -> Any:
        """What to give a primitive as its ``mode``."""
        if self._mode is None and jobs_to_come > 1:
            self._mode = "batch"
        if self._mode in (None, "job"):
            return self._device.backend
        if self.has_expired():
            log.info("The %s has expired; opening another.", self._mode)
            self.close()
        if self._open is None:
            self._open = request(self._device.service, f"open a {self._mode}", self._create)
            if self._mode == "session":
                self._note(self._open.session_id, None)
        return self._open

    def has_expired(self) -> bool:
        if self._open is None:
            return False
        return request(self._device.service, f"read the {self._mode}", self._open.status) in _ENDED

    def close(self) -> None:
        """Accept no more jobs. Those already queued still run."""
        group, self._open = self._open, None
        if group is not None:
            self._end(group)

    def close_abandoned(self) -> None:
        """End and count any Session that a killed process left open."""
        for session_id, seconds in list(self._ledger.header.sessions.items()):
            if seconds is None:
                with suppress(*FAULTS):
                    self._end(Session.from_id(session_id, self._device.service))

    def _create(self) -> Session:
        if self._mode == "batch":
            return Batch(self._device.backend)
        cap = self._budget.seconds
        unsent = sum(record.estimate for record in self._ledger.records if record.state == "recorded")
        left = None if cap is None else max(int(cap - spent(self._ledger) + unsent + 1e-6), 1)
        return Session(self._device.backend, left)

    def _end(self, group: Session) -> None:
        try:
            group.close()
            if not isinstance(group, Batch):
                self._note(group.session_id, group.usage())
        except FAULTS:
            log.warning("Could not close %s; the service will end it when it is idle.", group.session_id)

    def _note(self, session_id: str, seconds: float | None) -> None:
        self._ledger.header.sessions[session_id] = seconds
        self._ledger.save_header()
