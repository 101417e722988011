"""Take a round to its results: from the ledger where it has them, otherwise from new jobs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._errors import BudgetError, HardwareError, JobsPending
from qiskit_loadforecast.hardware.packing import Compiler, Inputs, Sheet, Task, deal_rows
from qiskit_loadforecast.hardware.pricing import Chunk, Estimate, add_estimates, estimate_round, plan_jobs
from qiskit_loadforecast.hardware.runs._budget import Budget
from qiskit_loadforecast.hardware.runs._ledger import ANOTHER_DIRECTORY, Ledger, Record
from qiskit_loadforecast.hardware.runs._remote import Remote
from qiskit_loadforecast.hardware.runs._simulation import Simulation

ATTEMPTS = 3
"""How often a chunk may fail before the run stops."""


@dataclass(frozen=True)
class Round:
    """One call of ``evaluate``: the ``number``-th of its run."""

    number: int
    tasks: Sequence[Task]
    inputs: Inputs

    def sheets(self, record: Record) -> list[Sheet]:
        return [
            deal_rows(self.tasks[p.task].template, p.tiles, self.inputs.values[p.task][p.start : p.stop])
            for p in record.pieces
        ]

    def observables(self, record: Record, strings: Sequence[Array]) -> list[Array]:
        """The rows of each piece, from the Pauli strings of its sheet."""
        return [
            self.tasks[p.task].template.measurement.combine(s.reshape(-1, s.shape[2])[: p.stop - p.start])
            for p, s in zip(record.pieces, strings, strict=True)
        ]


@dataclass
class Run:
    """A ledger that is held, and the means to add to it."""

    compiler: Compiler
    ledger: Ledger
    budget: Budget
    runner: Remote | Simulation
    wait: bool

    def recover(self, *, resend_cancelled: bool) -> None:
        """Bring the ledger up to date after an interruption."""
        if isinstance(self.runner, Remote):
            self.runner.recover()
            if resend_cancelled:
                self.runner.note_cancellations()
        else:
            for record in self.ledger.records:
                if record.state == "recorded":
                    self.ledger.update(record, state="unsent")
        if resend_cancelled:
            self.ledger.cancelled = False

    def announce(self, remaining: Estimate) -> None:
        """Say what is still to be sent and where it is kept, and stop if it may not be sent."""
        if remaining.jobs and not self.ledger.cancelled:
            log.info("%s", remaining)
            # Jobs that wait are paid for; they are collected whatever becomes of the rest.
            if not any(record.state == "submitted" for record in self.ledger.records):
                self.budget.authorise(self.ledger, remaining)
        if self.ledger.path is not None and (remaining.jobs or self.ledger.records):
            # Python shows no notes by default, and where paid work is kept must be said once.
            level = logging.INFO if self.ledger.records or self.ledger.header.simulated else logging.WARNING
            log.log(level, "The run is kept in %s; the same command resumes it.", self.ledger.path)

    def plan(self, number: int, tasks: Sequence[Task]) -> list[Chunk]:
        """The jobs that round ``number`` still needs."""
        covered = [p for record in self.ledger.in_round(number) if record.covers for p in record.pieces]
        return plan_jobs(tasks, self.compiler.device, self.compiler.settings, covered=covered)

    def price(self, chunks: Sequence[Chunk], later: Sequence[Estimate] = ()) -> Estimate:
        now = estimate_round(chunks, self.compiler.device, self.compiler.settings)
        return add_estimates([now, *later], backend=now.backend, shots=now.shots)

    def check_inputs(self, number: int, inputs: Inputs) -> None:
        if not self.ledger.agrees(number, inputs):
            raise InputError(
                f"{self.ledger.path} belongs to a run with other data, weights or circuits: its round "
                f"{number + 1} differs. {ANOTHER_DIRECTORY}"
            )

    def check_not_cancelled(self) -> None:
        if self.ledger.cancelled:
            raise HardwareError(
                f"The run in {self.ledger.path} was cancelled, so nothing more is sent. To finish it "
                "after all, add resend_cancelled=True (--resend-cancelled); finished jobs are kept."
            )

    def complete(self, round_: Round, later: Sequence[Estimate]) -> list[Array]:
        """The observables for each task. ``later`` prices the rounds that are known to follow."""
        self.check_inputs(round_.number, round_.inputs)
        while True:
            chunks = self.plan(round_.number, round_.tasks)
            waiting = self._waiting(round_)
            if not chunks and not waiting and (values := self._gather(round_)) is not None:
                return values
            # Waiting jobs hold their whole limits, and free what they did not use when they end.
            blocked = not self.budget.has_room(self.ledger, chunks) or self.ledger.cancelled
            if chunks and not (waiting and blocked):
                self._send(round_, chunks, later)
            if isinstance(self.runner, Remote):
                self._collect(round_, self.runner)

    def _waiting(self, round_: Round) -> list[Record]:
        return [record for record in self.ledger.in_round(round_.number) if record.state == "submitted"]

    def _send(self, round_: Round, chunks: Sequence[Chunk], later: Sequence[Estimate]) -> None:
        self.check_not_cancelled()
        remaining = self.price(chunks, later)
        self.budget.authorise(self.ledger, remaining)
        for chunk, limit in zip(chunks, self.budget.limits(self.ledger, chunks), strict=True):
            self.check_not_cancelled()
            record = self.ledger.add(round_.number, round_.inputs, chunk, limit)
            if isinstance(self.runner, Simulation):
                strings = self.runner.run(round_.sheets(record), self._noise_source(record))
                self.ledger.finish(record, round_.observables(record, strings), None)
                continue
            self.runner.submit(record, round_.sheets(record), remaining.jobs)
            log.info("Round %d: submitted job %s.", round_.number + 1, record.job_id)
            if self.ledger.cancelled:  # Whoever cancelled just now cannot have seen this job.
                self.runner.cancel(record)

    def _noise_source(self, record: Record) -> np.random.Generator:
        """Different for each chunk, and the same for it however often the run was interrupted."""
        seed, first = self.compiler.settings.seed, record.pieces[0]
        return np.random.default_rng(None if seed is None else [seed, record.round, first.task, first.start])

    def _collect(self, round_: Round, remote: Remote) -> None:
        records, timeouts = self._waiting(round_), []
        for record in records:
            try:
                strings = remote.settle(record, round_.sheets(record), wait=self.wait)
            except BudgetError as error:  # The other jobs are paid for, so their results are fetched first.
                timeouts.append(error)
                continue
            if strings is not None:
                self.ledger.finish(record, round_.observables(record, strings), remote.usage(record.job_id))
        if timeouts:
            raise timeouts[0]
        failed = [record for record in records if record.state == "failed"]
        for record in failed:
            if not any(r.state == "done" for r in records) and self._failures(record) % ATTEMPTS == 0:
                raise HardwareError(
                    f"The same circuits have failed {self._failures(record)} times. {record.error}. "
                    "Repeat the command to try again; finished jobs are kept."
                )
            log.warning("%s. Its circuits will be sent again.", record.error)
        if waiting := self._waiting(round_):
            if failed and self.budget.has_room(self.ledger, self.plan(round_.number, round_.tasks)):
                return
            rounds = max(self.ledger.header.planned_rounds, round_.number + 1)
            raise JobsPending(
                f"Round {round_.number + 1} of {rounds} has {len(waiting)} unfinished "
                f"job{'s' * (len(waiting) > 1)} on {self.ledger.header.backend}. Repeat the same command "
                f"to go on, or look with `qlf hardware status {self.ledger.path}`."
            )

    def _failures(self, record: Record) -> int:
        """How often the first row of ``record`` has been in a job that failed."""
        first = record.pieces[0]
        return sum(
            piece.task == first.task and piece.start <= first.start < piece.stop
            for other in self.ledger.in_round(record.round)
            if other.state == "failed"
            for piece in other.pieces
        )

    def _gather(self, round_: Round) -> list[Array] | None:
        """The round's values, or ``None`` after marking a lost result to be fetched or simulated again."""
        values = [
            np.tile(task.template.measurement.constants, (len(rows), 1))
            for task, rows in zip(round_.tasks, round_.inputs.values, strict=True)
        ]
        for record in self.ledger.in_round(round_.number):
            if record.state == "done":
                results = self.ledger.results(record)
                if results is None:
                    self.ledger.update(record, state="submitted" if record.job_id else "unsent")
                    return None
                for piece, result in zip(record.pieces, results, strict=True):
                    values[piece.task][piece.start : piece.stop] = result
        return values
