"""Take a round to its results: from the ledger where it has them, otherwise from new jobs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._errors import BudgetError, HardwareError, JobsPending
from qiskit_loadforecast.hardware._service import quota_left
from qiskit_loadforecast.hardware.packing import Compiler, Demand, Round, Sheet, deal_rows
from qiskit_loadforecast.hardware.pricing import Chunk, Estimate, add_estimates, estimate_round, plan_jobs
from qiskit_loadforecast.hardware.runs._budget import Budget
from qiskit_loadforecast.hardware.runs._ledger import Ledger
from qiskit_loadforecast.hardware.runs._readings import Reading
from qiskit_loadforecast.hardware.runs._records import Record
from qiskit_loadforecast.hardware.runs._remote import Remote
from qiskit_loadforecast.hardware.runs._results import gather, open_rows, outcomes
from qiskit_loadforecast.hardware.runs._simulation import Simulation

ATTEMPTS = 3
"""How often a chunk may fail before the run stops."""

_REPAIRS = 2


@dataclass
class Run:
    """A ledger that is held, and the means to add to it.

    Attributes:
        schedule: What each round is known to ask for, by its number.
    """

    compiler: Compiler
    ledger: Ledger
    budget: Budget
    runner: Remote | Simulation
    wait: bool
    schedule: dict[int, list[Demand]]
    _prices: dict[int, Estimate] = field(default_factory=dict)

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

    def remaining(self) -> Estimate:
        """The price of all that the schedule has still to send."""
        self.compiler.update(self.compiler.device, self.ledger.stuck)
        return self._price(-1, [])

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

    def complete(self, number: int, round_: Round) -> list[Array]:
        """The observables for each pub of round ``number``."""
        self.ledger.check_inputs(number, round_)
        while True:
            chunks, waiting = self._plan(number, round_.demands), self._waiting(number)
            # Waiting jobs hold their whole limits, and free what they did not use when they end.
            blocked = not self.budget.has_room(self.ledger, chunks) or self.ledger.cancelled
            if chunks and not (waiting and blocked):
                self._check_not_cancelled()
                self._follow_device()
                self._send(number, round_, self._plan(number, round_.demands))
            elif not waiting:
                values = None if self._repair(number, round_) else self._gather(number, round_)
                if values is not None:
                    return values
            if isinstance(self.runner, Remote):
                self._collect(number, round_, self.runner)

    def _plan(self, number: int, demands: Sequence[Demand], *, repair: bool = False) -> list[Chunk]:
        """The jobs that round ``number`` still needs."""
        compiler, tasks = self.compiler, self.compiler.compile(demands)
        wanted = open_rows(self.ledger.in_round(number), [task.rows for task in tasks], spoiled=repair)
        return plan_jobs(tasks, compiler.device, compiler.settings, wanted=wanted)

    def _price(self, number: int, chunks: Sequence[Chunk]) -> Estimate:
        """The estimate for ``chunks`` of round ``number`` and all later rounds, with the account's quota."""
        device, settings = self.compiler.device, self.compiler.settings
        later = [other for other in self.schedule if other > number]
        for other in later:
            if other not in self._prices:
                self._prices[other] = estimate_round(
                    self._plan(other, self.schedule[other]), device, settings
                )
        parts = [estimate_round(chunks, device, settings), *(self._prices[other] for other in later)]
        total = add_estimates(parts, backend=device.name, shots=settings.shots_taken)
        if total.jobs and device.service is not None and not self.ledger.cancelled:
            return replace(total, quota_seconds=quota_left(device.service))
        return total

    def _follow_device(self) -> None:
        """Place the circuits anew if the calibration has changed or a qubit has proved stuck."""
        known = self.compiler.device
        if self.compiler.update(known.recalibrated(), self.ledger.stuck):
            self._prices.clear()
        if self.compiler.device is not known:
            log.info("%s has a new calibration, so the circuits are placed anew.", known.name)

    def _waiting(self, number: int) -> list[Record]:
        return [record for record in self.ledger.in_round(number) if record.state == "submitted"]

    def _check_not_cancelled(self) -> None:
        if self.ledger.cancelled:
            raise HardwareError(
                f"The run in {self.ledger.path} was cancelled, so nothing more is sent. To finish it "
                "after all, add resend_cancelled=True (--resend-cancelled); finished jobs are kept."
            )

    def _send(self, number: int, round_: Round, chunks: Sequence[Chunk], *, repair: bool = False) -> None:
        remaining = self._price(number, chunks)
        self.budget.authorise(self.ledger, remaining)
        device, primitive = self.compiler.device, self.compiler.settings.primitive
        if primitive != self.compiler.wanted.primitive and all(
            r.primitive != primitive for r in self.ledger.records
        ):
            log.warning(
                "The Estimator would act on qubits of %s that are not operational, so the Sampler runs the "
                "circuits, with the same mitigation.",
                device.name,
            )
        for chunk, limit in zip(chunks, self.budget.limits(self.ledger, chunks), strict=True):
            self._check_not_cancelled()
            sheets = self._sheets(round_, chunk)
            errors = {str(q): device.error("measure", (q,)) for s in sheets for q in s.measured_qubits}
            record = self.ledger.add(
                number, round_, chunk, limit=limit, primitive=primitive, readout_errors=errors, repair=repair
            )
            if isinstance(self.runner, Simulation):
                self._finish(record, round_, self.runner.run(sheets, self._noise_source(record)), None)
                continue
            self.runner.submit(record, sheets, remaining.jobs)
            log.info("Round %d: submitted job %s.", number + 1, record.job_id)
            if self.ledger.cancelled:  # Whoever cancelled just now cannot have seen this job.
                self.runner.cancel(record)

    def _repair(self, number: int, round_: Round) -> bool:
        """Send again the rows that only stuck qubits ran, if that can be done; return whether it was.

        Once a later round has begun, it rests on those rows as they are.
        """
        records = self.ledger.in_round(number)
        repairs = [record for record in records if record.repair and record.state == "done"]
        closed = self.ledger.cancelled or any(record.round > number for record in self.ledger.records)
        if closed or len(repairs) >= _REPAIRS or not self._plan(number, round_.demands, repair=True):
            return False
        self._follow_device()
        chunks = self._plan(number, round_.demands, repair=True)
        used = {qubit for chunk in chunks for piece in chunk.pieces for tile in piece.tiles for qubit in tile}
        if used & self.ledger.stuck:
            return False
        try:
            self._send(number, round_, chunks, repair=True)
        except BudgetError:
            return False
        log.info("Round %d: the rows that stuck qubits spoiled were sent again.", number + 1)
        return True

    def _sheets(self, round_: Round, job: Chunk | Record) -> list[Sheet]:
        tasks = self.compiler.compile(round_.demands)
        return [
            deal_rows(tasks[p.task].template, p.tiles, round_.values[p.task][np.tile(p.rows, p.replicas)])
            for p in job.pieces
        ]

    def _noise_source(self, record: Record) -> np.random.Generator:
        """Different for each chunk, and the same for it however often the run was interrupted."""
        seed, first = self.compiler.settings.seed, record.pieces[0]
        return np.random.default_rng(None if seed is None else [seed, record.round, first.task, first.start])

    def _finish(self, record: Record, round_: Round, readings: list[Reading], usage: float | None) -> None:
        found = outcomes(record, readings, round_, self.compiler.settings.mitigation)
        stuck = sorted({qubit for outcome in found for qubit in outcome.stuck})
        spoiled = [outcome.spoiled for outcome in found]
        values = [outcome.values for outcome in found]
        self.ledger.finish(record, values, readings, usage=usage, stuck=stuck, spoiled=spoiled * any(spoiled))

    def _collect(self, number: int, round_: Round, remote: Remote) -> None:
        records, timeouts = self._waiting(number), []
        for record in records:
            try:
                readings = remote.settle(record, self._sheets(round_, record), wait=self.wait)
            except BudgetError as error:  # The other jobs are paid for, so their results are fetched first.
                timeouts.append(error)
                continue
            if readings is not None:
                self._finish(record, round_, readings, remote.usage(record.job_id))
        if timeouts:
            raise timeouts[0]
        failed = [record for record in records if record.failed]
        for record in failed:
            failures = self._failures(record)
            if not any(r.state == "done" for r in records) and failures % ATTEMPTS == 0:
                raise HardwareError(
                    f"The same circuits have failed {failures} times. {record.error}. "
                    "Repeat the command to try again; finished jobs are kept."
                )
            log.warning("%s. Its circuits will be sent again.", record.error)
        if waiting := self._waiting(number):
            if failed and self.budget.has_room(self.ledger, self._plan(number, round_.demands)):
                return
            rounds, path = max(self.ledger.header.planned_rounds, number + 1), self.ledger.path
            go_on = "Repeat the same command" + f" or use `qlf hardware collect {path}`" * bool(
                self.ledger.request
            )
            raise JobsPending(
                f"Round {number + 1} of {rounds} has {len(waiting)} unfinished "
                f"job{'s' * (len(waiting) > 1)} on {self.ledger.header.backend}. {go_on} to go on; "
                f"`qlf hardware status {path}` shows its state."
            )

    def _failures(self, record: Record) -> int:
        """How often the first row of ``record`` has been in a job that failed."""
        first, others = record.pieces[0], self.ledger.in_round(record.round)
        return sum(
            p.task == first.task and first.start in p.rows for r in others if r.failed for p in r.pieces
        )

    def _gather(self, number: int, round_: Round) -> list[Array] | None:
        """The round's values, or ``None`` after marking a lost result to be fetched or simulated again."""
        records, results = self.ledger.in_round(number), {}
        for record in records:
            if record.state == "done":
                if (stored := self.ledger.results(record)) is None:
                    self.ledger.update(record, state="submitted" if record.job_id else "unsent")
                    return None
                results[record.number] = stored
        return gather(records, round_, lambda record: results[record.number])
