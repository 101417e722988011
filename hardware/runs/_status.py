"""Look at a run, or stop it, from any process."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.hardware._client import cancel_job, find_job, find_job_ids, job_status, job_usage
from qiskit_loadforecast.hardware.runs._ledger import Ledger
from qiskit_loadforecast.hardware.runs._modes import close_session, expired_with_session
from qiskit_loadforecast.hardware.runs._records import JobRecord
from qiskit_loadforecast.hardware.runs._tracking import connect_to_run


@dataclass(frozen=True)
class JobStatus:
    """One job of a run.

    Attributes:
        round: Counted from 1.
        job_id: The service's id, once the job has one.
        state: ``queued``, ``running``, ``done``, ``failed``, ``cancelled``, ``lost``, ``expired`` (with its
            Batch), or another word of the service's.
        executions: Its circuits times its shots.
        estimated_seconds: The QPU time that was expected.
        usage_seconds: What IBM charged for the job and any duplicates, or ``None`` if that is not known.
        error: What went wrong, if anything did.
    """

    round: int
    job_id: str | None
    state: str
    executions: int
    estimated_seconds: float
    usage_seconds: float | None
    error: str | None


@dataclass(frozen=True)
class RunStatus:
    """The jobs that a run has sent, and their cost.

    Attributes:
        backend: The name of the device.
        simulated: Whether the run is a rehearsal, which uses no QPU time.
        cancelled: Whether the run was cancelled.
        rounds: The rounds that the run is known to need.
        jobs: Each job that was sent.
        session_seconds: How long its Sessions were open. They are charged for that, not for their jobs.
        sweeps: The sweeps that were asked for, if any.
    """

    backend: str
    simulated: bool
    cancelled: bool
    rounds: int
    jobs: tuple[JobStatus, ...]
    session_seconds: float
    sweeps: int | None = None

    @property
    def executions(self) -> int:
        """Circuits times shots, over all jobs."""
        return sum(job.executions for job in self.jobs)

    @property
    def estimated_seconds(self) -> float:
        """The QPU seconds that all jobs were expected to take."""
        return sum(job.estimated_seconds for job in self.jobs)

    @property
    def usage_seconds(self) -> float:
        """The QPU seconds that IBM has charged so far."""
        return max(self.session_seconds, sum(job.usage_seconds or 0.0 for job in self.jobs))

    def __str__(self) -> str:
        states = ", ".join(f"{n} {state}" for state, n in Counter(job.state for job in self.jobs).items())
        reached = max((job.round for job in self.jobs), default=0)
        if self.simulated:
            used = "simulated, so none used"
        else:
            used = f"{self.usage_seconds:,.1f} used"
            if uncounted := sum(job.usage_seconds is None for job in self.jobs):
                used += f" ({uncounted} of the jobs not yet counted)"
        kind = ", in sweeps" if self.sweeps else ""
        if self.cancelled:
            kind += ", cancelled"
        return (
            f"{self.backend}{kind}: round {reached} of {self.rounds}; "
            f"jobs: {states or 'none'}; QPU seconds: {self.estimated_seconds:,.1f} estimated, {used}."
        )


def summarise(ledger: Ledger) -> RunStatus:
    """The run as its ledger has it."""
    header = ledger.header
    jobs = tuple(_describe(record) for record in ledger.records if record.state != "unsent")
    rounds = max([header.planned_rounds, *(job.round for job in jobs)])
    sessions = sum(seconds or 0.0 for seconds in header.sessions.values())
    return RunStatus(
        header.backend,
        header.simulated,
        ledger.cancelled,
        rounds,
        jobs,
        sessions,
        header.options.get("sweeps"),
    )


def run_status(run_dir: StrPath, *, service: Any = None) -> RunStatus:
    """Look at a run. The service is asked about unfinished jobs, and nothing is changed.

    Args:
        run_dir: The run directory.
        service: A ``QiskitRuntimeService``; by default that of the saved account.

    Returns:
        Its jobs and their cost.
    """
    ledger = Ledger.read(Path(run_dir))
    open_ = [record for record in ledger.records if record.state != "unsent" and record.usage is None]
    if open_ and not ledger.header.simulated:
        service = connect_to_run(ledger, service)
        for record in open_:
            _look_up(record, ledger, service)
    return summarise(ledger)


def cancel_run(run_dir: StrPath, *, service: Any = None) -> list[str]:
    """Stop a run, even while another process drives it.

    The run sends nothing more unless it is resumed with ``resend_cancelled=True``. Finished jobs are kept.

    Args:
        run_dir: The run directory.
        service: A ``QiskitRuntimeService``; by default that of the saved account.

    Returns:
        The ids of the jobs that were cancelled.
    """
    ledger = Ledger.read(Path(run_dir))
    ledger.cancelled = True
    if ledger.header.simulated:
        return []
    service = connect_to_run(ledger, service)
    ledger = Ledger.read(Path(run_dir))
    ended = {record.job_id for record in ledger.records if record.state != "submitted"}
    waiting = [str(record.job_id) for record in ledger.records if record.state == "submitted"]
    known = dict.fromkeys([*find_job_ids(service, ledger.header.tag), *waiting])
    cancelled = [name for name in known if name not in ended and cancel_job(service, find_job(service, name))]
    # A Session that is left open goes on being charged.
    for session_id in (*ledger.header.open_sessions, *ledger.header.batches):
        close_session(service, ledger, session_id)
    return cancelled


def _look_up(record: JobRecord, ledger: Ledger, service: Any) -> None:
    ids = [record.job_id] if record.job_id else find_job_ids(service, record.tag)
    if not ids:
        record.state = "unsent"
        return
    job = find_job(service, ids[0])
    if record.state in ("recorded", "submitted"):
        state = job_status(service, job).lower()
        if state == "cancelled" and not ledger.cancelled and expired_with_session(service, ledger, job):
            state = "expired"
        record.job_id, record.state = ids[0], "failed" if state == "error" else state
    if record.state in ("done", "failed", "cancelled", "expired"):
        record.usage = job_usage(job)


def _describe(record: JobRecord) -> JobStatus:
    duplicates = sum(usage or 0.0 for usage in record.duplicates.values())
    usage = None if record.usage is None else record.usage + duplicates
    return JobStatus(
        record.round + 1,
        record.job_id,
        record.state,
        record.executions,
        record.estimate,
        usage,
        record.error or record.warning,
    )
