"""The executor for IBM Quantum devices and their fakes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any, TypeVar

from qiskit.providers import BackendV2

from qiskit_loadforecast._errors import InputError, check_choice, check_count
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.hardware._device import LEAST_BUSY, find_device
from qiskit_loadforecast.hardware._instances import active_instance
from qiskit_loadforecast.hardware._planning import (
    ExecutionPlan,
    ShotPolicy,
    least_busy,
    likely_device,
    plan_execution,
)
from qiskit_loadforecast.hardware._service import connect
from qiskit_loadforecast.hardware._settings import MAX_EXECUTIONS, JobSettings
from qiskit_loadforecast.hardware.assistance import AUTO, DEFAULT_SHOTS, AssistedExecutor, DryRun, check_shots
from qiskit_loadforecast.hardware.packing import Compiler, round_from_pubs
from qiskit_loadforecast.hardware.pricing import Estimate
from qiskit_loadforecast.hardware.runs import (
    MODES,
    Budget,
    Confirm,
    ExactComparison,
    ExecutionMode,
    Ledger,
    LocalJobs,
    RoundRunner,
    RunStatus,
    RuntimeJobs,
    check_no_earlier_run,
    comparisons,
    default_folder,
    lost_signal,
    pool,
    summarise,
)
from qiskit_loadforecast.quantum import Executor, Pub

T = TypeVar("T")

_SECONDS_BETWEEN_NOTES = 20


class HardwareExecutor(AssistedExecutor):
    """Runs circuits through the Runtime primitives, on an IBM device or with a fake one's noise.

    All that one executor runs is one run, with one budget and one run directory.

    Args:
        backend: ``"fake_fez"``, ``"ibm_fez"``, ``"least_busy"`` and the like, or a ``BackendV2``.
        shots: For each row; 4,096 by default. ``"auto"`` takes enough to add at most 1% to the error.
        seed: For a fake device's noise, and for the directions of SPSA.
        mitigation: ``"none"``, ``"readout"``, or ``"zne"``, which includes read-out mitigation.
        primitive: ``"sampler"``, the default, or ``"estimator"``.
        mode: ``"job"``, ``"batch"`` or ``"session"``; by default a Batch if there are several jobs.
        max_qpu_seconds: A cap on the whole run, resumes included.
        confirm: ``True``, or a function that accepts the :class:`Estimate`. A real device needs it or a cap,
            and a rehearsal of over half an hour needs it.
        run_dir: Where the ledger is kept. For a real device, a folder under ``qlf-runs`` by default.
        wait: If false, raise :class:`JobsPending` instead of waiting for a job.
        resend_cancelled: Go on with a run that was cancelled.
        service: A ``QiskitRuntimeService``; by default that of the saved account.
        pack: Whether to lay many rows side by side on the chip.
        spacing: The idle qubits between any two of them.
        twirling: Twirl gates and measurements, beyond what the Estimator's mitigation does anyway.
        dynamical_decoupling: Protect idle qubits with pulses.
        gradient: ``"parameter-shift"`` or ``"spsa"``.
        max_job_executions: The most circuits times shots in one job.
        sweeps: Send all time steps as one round, this many times, for a simulator-assisted result.
        replicas: Whether copies of a row on idle tiles share its shots; by default with ``shots="auto"``.
        rep_delay: The seconds between two shots; by default the device's.
        held_out_error: For ``shots="auto"`` without a forecaster: the RMSE of what the work returns.
        **unknown: Any other option is refused, with the names of the known ones.

    Attributes:
        convergence: How far the sweeps of the latest work moved its result, if it had any.
        comparison: Its measured values beside exact ones, if its circuits can be simulated.

    Example:
        >>> executor = qlf.hardware.HardwareExecutor("fake_nairobi", shots=256, seed=0)
        >>> model = qlf.Forecaster("qcann", n_qubits=3, lags=4, horizon=1, epochs=1, ridge_path=False)
        >>> model.fit(qlf.datasets.load("england_wales")).predict(backend=executor).attrs["backend"]
        'fake_nairobi'
        >>> executor.status().rounds
        1
    """

    def __init__(
        self,
        backend: str | BackendV2,
        *,
        shots: int | str | None = None,
        seed: int | None = None,
        mitigation: str = "readout",
        primitive: str | None = None,
        mode: str | None = None,
        max_qpu_seconds: float | None = None,
        confirm: Confirm = None,
        run_dir: StrPath | None = None,
        wait: bool = True,
        resend_cancelled: bool = False,
        service: Any = None,
        pack: bool = True,
        spacing: int = 0,
        twirling: bool = False,
        dynamical_decoupling: bool = False,
        gradient: str = "parameter-shift",
        max_job_executions: int = MAX_EXECUTIONS,
        sweeps: int | None = None,
        replicas: bool | None = None,
        rep_delay: float | None = None,
        held_out_error: float | None = None,
        **unknown: Any,
    ) -> None:
        for option in unknown:
            check_choice("device option", option, list(signature(HardwareExecutor).parameters)[1:-1])
        seed = None if seed is None else check_count("seed", seed, minimum=0)
        super().__init__(sweeps=sweeps, held_out_error=held_out_error, gradient=gradient, seed=seed)
        self._requested_shots = check_shots(shots) or DEFAULT_SHOTS
        self._replicas = self._requested_shots == AUTO if replicas is None else bool(replicas)
        self._settings = JobSettings(
            shots=DEFAULT_SHOTS if self._requested_shots == AUTO else self._requested_shots,
            seed=seed,
            mitigation=mitigation,
            primitive=primitive or "sampler",
            twirling=bool(twirling),
            dynamical_decoupling=bool(dynamical_decoupling),
            pack=bool(pack),
            spacing=spacing,
            max_job_executions=max_job_executions,
            rep_delay=rep_delay,
        )
        self._mode = None if mode is None else check_choice("mode", mode, MODES)
        if mode == "session" and not wait:
            raise InputError(
                "A session is charged while it idles, so it cannot be left waiting. Use a batch."
            )
        self._budget = Budget(max_qpu_seconds, confirm)
        self._wait, self._resend_cancelled, self._any_primitive = wait, resend_cancelled, primitive is None
        self._any_device = isinstance(backend, str) and backend == LEAST_BUSY
        if self._any_device:
            device = likely_device(connect(service), self._settings)
        else:
            device = find_device(backend, service)
        self._compiler = Compiler(device, self._settings)
        self._simulation = LocalJobs(self._compiler)
        self.name = device.name
        self._ledger = Ledger(None if run_dir is None else Path(run_dir).expanduser().absolute())
        self._position = self._first_round = 0
        self.comparison: ExactComparison | None = None
        self._interrupted = self._signal_lost = False
        self._runner: RoundRunner | None = None
        self._last_note = time.monotonic()

    @property
    def run_dir(self) -> Path | None:
        """Where the ledger is kept. A default is chosen when the run begins."""
        return self._ledger.path

    @property
    def shots(self) -> int | None:
        """Those that each row of the latest work got, over all its replicas."""
        return self._ledger.header.row_shots

    def status(self) -> RunStatus:
        """The jobs so far, with their usage beside the estimate."""
        return summarise(self._ledger)

    def estimate(self, work: Callable[[Executor], object]) -> Estimate:
        """Price some work from its start. Nothing is sent.

        Args:
            work: A function that takes an executor and runs circuits on it, such as
                ``lambda executor: model.predict(backend=executor)``.

        Returns:
            Its size, and its cost in QPU seconds.
        """
        return self._plan(self._dry_run(work)).estimate(sweeping=self._sweeps is not None)

    def __getstate__(self) -> None:
        raise InputError(
            f"The executor for {self.name} cannot be stored or sent to another process, as it may hold an "
            "account. Save the model's state_dict, and run on a device from one process."
        )

    def _execute(self, work: Callable[[Executor], T]) -> T:
        start, directions = self._position, self._directions.bit_generator.state
        identities = [self._identity()]
        if self._any_primitive and self._settings.mitigation == "zne":  # Ledger format 1 had another default.
            identities.append({**identities[0], "primitive": "estimator"})
        dry_run = self._dry_run(work, map(str, identities))
        if self._ledger.path is None and self._compiler.device.service is not None and dry_run.rounds:
            name = LEAST_BUSY if self._any_device else self.name
            self._ledger = Ledger(default_folder(name, dry_run.counted.digests, dry_run.call, identities[0]))
        try:
            with self._ledger.lock():
                return self._drive(dry_run)
        except BaseException:  # The same call can then resume.
            self._directions.bit_generator.state = directions
            if self._ledger.path is not None:  # Without a directory there is nothing to resume.
                self._position = start
            elif self._ledger.records:
                self._position = self._ledger.records[-1].round + 1
            raise

    def _send(self, pubs: Sequence[Pub]) -> list[Array]:
        assert self._runner is not None
        values = self._runner.complete(self._position, round_from_pubs(pubs))
        if not self._signal_lost and (warning := lost_signal(self._ledger.in_round(self._position))):
            self._signal_lost = True  # Said once and at once, so that later rounds can be cancelled.
            log.warning("%s", warning)
        self._position += 1
        self._ledger.note_row_shots(self._first_round)
        rounds = self._ledger.header.planned_rounds
        if self._position < rounds and time.monotonic() > self._last_note + _SECONDS_BETWEEN_NOTES:
            log.info("Round %d of %d is done.", self._position, rounds)
            self._last_note = time.monotonic()
        return values

    def _evaluate_alone(self, pubs: Sequence[Pub]) -> list[Array]:
        if self._interrupted:  # The caller may be starting its forward pass again.
            round_ = round_from_pubs(pubs)
            begun = [n for n in range(self._position, -1, -1) if self._ledger.in_round(n)]
            self._position = next((n for n in begun if self._ledger.agrees(n, round_)), self._position)
        self._interrupted = True
        values = super()._evaluate_alone(pubs)
        self._interrupted = False
        return values

    def _identity(self) -> dict[str, Any]:
        """What a resume must repeat. The number of sweeps is not part of it, so that more can follow."""
        more = {"sweeps": self._sweeps is not None, "replicas": self._replicas}
        return {
            **self._settings.identity(),
            "shots": self._requested_shots,
            **{n: True for n in more if more[n]},
        }

    def _plan(self, dry_run: DryRun[Any]) -> ExecutionPlan:
        """Choose the shots, and for ``least_busy`` the device. A run that has begun stays where it is."""
        auto, ledger = self._requested_shots == AUTO, self._ledger
        readout_error = self._compiler.device.median_readout_error
        needed = None
        if dry_run.rounds:
            needed = self._estimate_shots(dry_run, required=auto, readout_error=readout_error)
        shots = needed.shots if auto and needed else self._settings.shots
        policy = ShotPolicy(shots, auto, self._replicas, needed)
        if self._any_device and ledger.records and ledger.header.backend != self.name:
            device = find_device(ledger.header.backend, self._compiler.device.service)
            self._compiler = Compiler(device, self._settings)
        self._compiler.requested = self._settings
        if self._any_device and not ledger.records and dry_run.rounds:
            plan = least_busy(self._compiler, dry_run.rounds, policy, self._budget.seconds)
        else:
            plan = plan_execution(self._compiler, dry_run.rounds, policy)
        self._compiler, self.name = plan.compiler, plan.compiler.device.name
        return plan

    def _drive(self, dry_run: DryRun[T]) -> T:
        """Do the work as a part of the run whose ledger is held."""
        ledger, start = self._ledger, self._position
        if not ledger.records:
            ledger.header.joins_calls = True
        elif not ledger.header.joins_calls and self._sweeps is None:  # An earlier release began this run.
            dry_run = replace(dry_run, joined=None)
        if dry_run.first is not None and not ledger.agrees(start, dry_run.first):
            check_no_earlier_run(ledger, dry_run.call, self._identity())
        if self._any_primitive and ledger.records:
            self._settings = replace(self._settings, primitive=ledger.header.settings["primitive"])
        plan = self._plan(dry_run)
        device = self._compiler.device
        ledger.claim(self.name, device.service is None, self._identity())
        if dry_run.first is not None:
            ledger.check_inputs(start, dry_run.first)
        mode = ExecutionMode(device, ledger, self._budget, self._mode)
        jobs = self._simulation if device.service is None else RuntimeJobs(self._compiler, ledger, mode)
        schedule = dict(enumerate(dry_run.rounds, start))
        self._runner = RoundRunner(self._compiler, ledger, self._budget, jobs, self._wait, schedule)
        try:
            self._begin(self._runner, dry_run, plan)
            result = self._finish(dry_run, plan.row_shots)
        finally:
            self._runner = None
            mode.close()
        if dry_run.rounds:
            ledger.mark_delivered()
            if isinstance(jobs, RuntimeJobs):
                jobs.refresh_usage()
            log.info("%s", self.status())
            self._note_comparison(pool(comparisons([r for r in ledger.records if r.round >= start])))
        return result

    def _begin(self, runner: RoundRunner, dry_run: DryRun[Any], plan: ExecutionPlan) -> None:
        """Update the ledger, authorise all that is still to be sent, and save the call."""
        runner.recover(resend_cancelled=self._resend_cancelled)
        self._resend_cancelled = False
        header, service = runner.ledger.header, plan.compiler.device.service
        header.plan = None if service is None else active_instance(service).plan
        header.planned_rounds, remaining = self._position + len(dry_run.rounds), runner.remaining()
        if remaining.jobs and not any(record.covers for record in runner.ledger.in_round(self._position)):
            header.row_shots = plan.row_shots
        header.assisted |= dry_run.sweeps is not None and dry_run.sweeps.assisted
        self._first_round, self._signal_lost = self._position, False
        for warning in plan.warnings() if remaining.jobs else ():
            log.warning("%s", warning)
        runner.announce(replace(remaining, notes=plan.advice(sweeping=self._sweeps is not None)))
        self._last_note = time.monotonic()
        if self._position == 0 and dry_run.rounds:
            header.delivered &= not remaining.jobs
            runner.ledger.save_call(self._options(), dry_run.call)

    def _options(self) -> dict[str, Any]:
        """What a later process needs, beyond the identity, to go on as this one would."""
        cap, settings = self._budget.seconds, self._settings
        return {
            "mode": self._mode,
            "max_qpu_seconds": None if cap is None else float(cap),
            "pack": settings.pack,
            "spacing": int(settings.spacing),
            "gradient": self._gradient,
            "max_job_executions": int(settings.max_job_executions),
            "sweeps": self._sweeps,
            "held_out_error": self._error,
        }


def estimate(work: Callable[[Executor], object], backend: str | BackendV2, **options: Any) -> Estimate:
    """Price ``work(executor)`` on ``backend`` without sending anything.

    Args:
        work: A function that takes an executor and runs circuits on it, such as
            ``lambda executor: model.predict(backend=executor)``.
        backend: A device, as for :class:`HardwareExecutor`.
        **options: Those of :class:`HardwareExecutor`.

    Returns:
        Its size, and its cost in QPU seconds.

    Example:
        >>> import torch
        >>> def work(executor):
        ...     return qlf.nn.QCANN(5, backend=executor)(torch.zeros(24, 5))
        >>> qlf.hardware.estimate(work, "fake_fez", shots=1024).rounds
        1
    """
    return HardwareExecutor(backend, **options).estimate(work)
