"""Send a chunk to IBM Quantum exactly once, and follow its job to the end."""

import time
from collections.abc import Sequence
from typing import Any

from qiskit_ibm_runtime.exceptions import RuntimeJobFailureError, RuntimeJobMaxTimeoutError

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware import _service
from qiskit_loadforecast.hardware._errors import BudgetError
from qiskit_loadforecast.hardware._service import (
    FAULTS,
    cancel_job,
    explain,
    find_jobs,
    is_passing,
    job_status,
    job_usage,
    redact,
    request,
)
from qiskit_loadforecast.hardware.packing import Compiler, Sheet
from qiskit_loadforecast.hardware.runs._ledger import Ledger, Record
from qiskit_loadforecast.hardware.runs._modes import Group
from qiskit_loadforecast.hardware.runs._primitives import PRIMITIVES, build_pubs, read_results

FINAL_STATES = ("DONE", "ERROR", "CANCELLED")
_FIRST_POLL, _LONGEST_POLL = 0.1, 10.0
# Of several copies of a job, keep the one that has come furthest. Unknown states count as queued.
_PREFERENCE = {"DONE": 0, "RUNNING": 1, "ERROR": 3, "CANCELLED": 4}


class Remote:
    """The jobs of one ledger at the service."""

    def __init__(self, compiler: Compiler, ledger: Ledger, group: Group) -> None:
        self._compiler, self._ledger, self.group = compiler, ledger, group
        self._service = compiler.device.service
        self._jobs: dict[str, Any] = {}

    def recover(self) -> None:
        """Learn what became of the chunks that an earlier process was sending when it stopped."""
        self.group.close_abandoned()
        for record in self._ledger.records:
            if record.state in ("recorded", "unsent"):
                if self._replaced(record):
                    self._cancel_copies(record, find_jobs(self._service, record.tag))
                elif not self._adopt(record):
                    self._ledger.update(record, state="unsent")
        self.refresh_usage()

    def submit(self, record: Record, sheets: Sequence[Sheet], jobs_to_come: int) -> None:
        """Send ``record``. A request that fails may have been stored, so its tag is looked up first."""
        compiler, settings = self._compiler, self._compiler.settings
        pubs = build_pubs(sheets, compiler.calibration, compiler.device.target, settings)
        options = settings.runtime_options(settings.randomizations) | {
            "max_execution_time": record.limit,
            "environment": {"job_tags": [self._ledger.header.tag, record.tag]},
        }
        pauses = list(_service.PAUSES)
        while True:
            primitive = PRIMITIVES[settings.primitive](self.group.destination(jobs_to_come), options)
            try:
                self._adopt(record, primitive.run(pubs))
                return
            except FAULTS as error:
                passing = is_passing(error)
                if passing and pauses:
                    log.warning("Could not submit a job; trying again in %g s.", pauses[0])
                    time.sleep(pauses[0])
                if self._adopt(record):
                    return
                if not pauses or not (passing or self.group.has_expired()):
                    self._ledger.update(record, state="unsent")
                    raise explain(error, self._service, "submit a job") from None
                pauses.pop(0)

    def settle(self, record: Record, sheets: Sequence[Sheet], *, wait: bool) -> list[Array] | None:
        """The Pauli strings of a job that has succeeded. Any other end is noted in the ledger."""
        job, pause = self._job(record.job_id), _FIRST_POLL
        self._cancel_copies(record, find_jobs(self._service, record.tag))
        while (state := job_status(self._service, job)) not in FINAL_STATES:
            if not wait:
                return None
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_POLL)
        if state == "DONE":
            results = request(self._service, f"fetch the result of job {record.job_id}", lambda: _fetch(job))
            return read_results(results, sheets, self._compiler.settings)
        if state == "CANCELLED":
            self._ledger.cancelled = True  # Whoever cancelled one job has stopped the run.
            self._ledger.update(record, state="cancelled", usage=job_usage(job))
        else:
            self._fail(record, job)
        return None

    def note_cancellations(self) -> None:
        """Take the cancellations so far as known, so that they do not stop the run again."""
        for record in self._ledger.records:
            if (
                record.state == "submitted"
                and job_status(self._service, self._job(record.job_id)) == "CANCELLED"
            ):
                self._ledger.update(record, state="cancelled", usage=self.usage(record.job_id))

    def usage(self, job_id: str | None) -> float | None:
        return job_usage(self._job(job_id))

    def refresh_usage(self) -> None:
        """Ask again for the charges that the service had not yet counted."""
        for record in self._ledger.records:
            if record.usage is None and record.state in ("done", "failed", "cancelled"):
                self._ledger.update(record, usage=self._late_usage(record.job_id))
            if unknown := [job_id for job_id, usage in record.duplicates.items() if usage is None]:
                late = {job_id: self._late_usage(job_id) for job_id in unknown}
                self._ledger.update(record, duplicates=record.duplicates | late)

    def cancel(self, record: Record) -> None:
        cancel_job(self._service, self._job(record.job_id))

    def _job(self, job_id: str | None) -> Any:
        assert job_id is not None
        if job_id not in self._jobs:
            self._jobs[job_id] = request(
                self._service, f"find job {job_id}", lambda: self._service.job(job_id)
            )
        return self._jobs[job_id]

    def _late_usage(self, job_id: str | None) -> float | None:
        try:
            return job_usage(self._jobs.get(str(job_id)) or self._service.job(job_id))
        except FAULTS:  # An old job may be gone, and its stored result is none the worse.
            return None

    def _replaced(self, record: Record) -> bool:
        """Whether the rows of a chunk that seemed never to arrive have since been sent in another."""
        return any(
            mine.task == other.task and mine.start < other.stop and other.start < mine.stop
            for sibling in self._ledger.in_round(record.round)
            if sibling.covers
            for other in sibling.pieces
            for mine in record.pieces
        )

    def _adopt(self, record: Record, known: Any = None) -> bool:
        """Choose one job among those with the record's tag, and cancel the rest; false if there is none.

        After a server error the client submits again, even if the job was stored, and knows only the last.
        """
        if known is not None:
            self._jobs[known.job_id()] = known
            self._ledger.update(record, state="submitted", job_id=known.job_id())
        jobs = find_jobs(self._service, record.tag)
        if known is not None and known.job_id() not in [job.job_id() for job in jobs]:
            jobs.append(known)
        if len(jobs) > 1:
            jobs.sort(key=lambda job: _PREFERENCE.get(job_status(self._service, job), 2))
        if jobs:
            self._jobs[jobs[0].job_id()] = jobs[0]
            if jobs[0].job_id() != record.job_id:
                self._ledger.update(record, state="submitted", job_id=jobs[0].job_id())
            self._cancel_copies(record, jobs)
        return bool(jobs)

    def _cancel_copies(self, record: Record, jobs: Sequence[Any]) -> None:
        for job in jobs:
            if job.job_id() != record.job_id and job.job_id() not in record.duplicates:
                queued = job_status(self._service, job) == "QUEUED"
                cancelled = cancel_job(self._service, job)
                ending = "it is cancelled" if cancelled else "it had already ended"
                log.warning("The service held a duplicate job, %s; %s.", job.job_id(), ending)
                usage = 0.0 if queued and cancelled else job_usage(job)
                self._ledger.update(record, duplicates={**record.duplicates, job.job_id(): usage})

    def _fail(self, record: Record, job: Any) -> None:
        try:
            job.result()  # Only the class of the exception tells a time-out from another failure.
        except RuntimeJobMaxTimeoutError as error:
            reason = redact(error.message, self._service)
            self._ledger.update(record, state="failed", error=reason, usage=job_usage(job) or record.limit)
            remedy = (
                "Raise max_qpu_seconds (--max-qpu-seconds)" if record.limit else "Lower max_job_executions"
            )
            raise BudgetError(
                f"Job {record.job_id} ran out of QPU time and was stopped ({reason}). {remedy} and repeat "
                "the command; finished jobs are kept."
            ) from None
        except RuntimeJobFailureError:
            reason = redact(job.error_message(), self._service)
            self._ledger.update(record, state="failed", error=reason, usage=job_usage(job))


def _fetch(job: Any) -> Any:
    try:
        results = job.result()
    except ValueError as error:
        raise ConnectionError("the answer was cut short") from error
    if not results or isinstance(results, str):
        raise ConnectionError("the answer was empty")
    return results
