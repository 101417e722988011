"""The options that say where circuits run, shared by every command that runs a model."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._resources import format_duration
from qiskit_loadforecast.cli._groups import option

if TYPE_CHECKING:
    from qiskit_loadforecast.hardware import Estimate

T = TypeVar("T")

_SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "\N{MICRO SIGN}s": 1e-6}


def _option(text: str, *names: str, metavar: str | None = None) -> Any:
    return option("Running", metavar, text, *names)


@dataclass(frozen=True)
class DeviceOptions:
    """The options that change what a run costs. Those left out keep the executor's defaults."""

    backend: Annotated[
        str | None,
        _option(
            "aer (the default), a rehearsal such as fake_fez, a device such as ibm_fez, or least_busy.",
            metavar="NAME",
        ),
    ] = None
    shots: Annotated[
        str | None,
        _option(
            "Shots a circuit; auto takes enough to add at most about 1% to the error. By default Aer is "
            "exact and a device takes 4096.",
            metavar="N|auto",
        ),
    ] = None
    sweeps: Annotated[
        int | None,
        _option(
            "Send all time steps of a recurrent model as one round, N times, with a simulator's help.",
            metavar="N",
        ),
    ] = None
    replicas: Annotated[
        bool | None,
        _option(
            "Let copies on a device's idle tiles share the shots; by default with --shots auto.",
            "--replicas/--no-replicas",
        ),
    ] = None
    rep_delay: Annotated[
        str | None,
        _option("A device's pause between shots, such as 100us; by default its own.", metavar="TIME"),
    ] = None
    mitigation: Annotated[
        str | None, _option("Error mitigation on a device; readout by default.", metavar="none|readout|zne")
    ] = None
    primitive: Annotated[
        str | None,
        _option(
            "The Runtime primitive; by default the Sampler.",
            metavar="sampler|estimator",
        ),
    ] = None
    mode: Annotated[
        str | None,
        _option(
            "How jobs are grouped; by default a Batch if there are several.", metavar="job|batch|session"
        ),
    ] = None
    spacing: Annotated[
        int | None, _option("Idle qubits to leave between the copies packed onto a device.", metavar="N")
    ] = None
    twirling: Annotated[bool, _option("Twirl gates and measurements on a device.", "--twirling")] = False
    dynamical_decoupling: Annotated[
        bool, _option("Protect a device's idle qubits with pulses.", "--dynamical-decoupling")
    ] = False

    @property
    def on_aer(self) -> bool:
        return self.backend is None or self.backend.lower().startswith("aer")

    def options(self) -> dict[str, Any]:
        """What the user set, other than the backend, as keywords for ``get_executor``."""
        given = {field.name: getattr(self, field.name) for field in fields(DeviceOptions)}
        del given["backend"]
        given = {name: value for name, value in given.items() if value is not None and value is not False}
        if self.shots is not None:
            given["shots"] = _parse_shots(self.shots)
        if self.rep_delay is not None:
            given["rep_delay"] = _parse_seconds(self.rep_delay)
        return given if self.replicas is None else {**given, "replicas": self.replicas}


@dataclass(frozen=True)
class PayingOptions:
    """How a run on a device is paid for and waited for."""

    max_qpu_seconds: Annotated[
        float | None, _option("A hard cap on the whole run's QPU time, resumes included.", metavar="SECONDS")
    ] = None
    no_wait: Annotated[
        bool, _option("Submit and stop; the same command collects the results later.", "--no-wait")
    ] = False
    resend_cancelled: Annotated[
        bool, _option("Go on with a run that was cancelled.", "--resend-cancelled")
    ] = False
    yes: Annotated[
        bool, _option("Accept the estimated QPU time, or a long rehearsal, without being asked.", "--yes")
    ] = False

    def paying(self, *, on_aer: bool = False) -> dict[str, Any]:
        """What the user set, as keywords for an executor."""
        given: dict[str, Any] = {}
        if self.max_qpu_seconds is not None:
            given["max_qpu_seconds"] = self.max_qpu_seconds
        if self.no_wait:
            given["wait"] = False
        if self.resend_cancelled:
            given["resend_cancelled"] = True
        if not on_aer:
            if self.yes:
                given["confirm"] = True
            elif self.max_qpu_seconds is None and sys.stdin is not None and sys.stdin.isatty():
                given["confirm"] = _ask
        return given


@dataclass(frozen=True)
class RunOptions(PayingOptions, DeviceOptions):
    """Where circuits run, and how a run on a device is paid for and kept."""

    run_dir: Annotated[
        Path | None,
        _option("Keep a device's jobs and results here; the same command resumes.", metavar="DIR"),
    ] = None

    def options(self) -> dict[str, Any]:
        """What the user set, other than the backend, as keywords for ``get_executor``."""
        given = super().options() | self.paying(on_aer=self.on_aer)
        return given if self.run_dir is None else {**given, "run_dir": self.run_dir}

    def or_earlier(self, call: Callable[[], T]) -> T:
        """Return ``call()``; or, if it was sent before the file grew, the result of that run."""
        if self.on_aer:
            return call()
        from qiskit_loadforecast import forecasting, hardware

        try:
            return call()
        except hardware.UnfinishedRun as unfinished:
            folder = Path(str(unfinished.run_dir))
        log.warning(
            "The data have grown since this was sent, so the run in %s is finished first: its result is from "
            "the data as they were then. `qlf hardware cancel` gives it up instead.",
            folder,
        )
        return cast(T, forecasting.collect(folder, **self.paying()))


def _parse_shots(text: str) -> int | str:
    if text.strip().lower() == "auto":
        return "auto"
    try:
        return int(text)
    except ValueError:
        raise InputError(f"--shots takes a whole number or auto, not {text!r}.") from None


def _parse_seconds(text: str) -> float:
    unit = re.sub(r"^.*[\d.]\s*", "", text.strip())
    try:
        return round(float(text.strip().removesuffix(unit)) * _SECONDS[unit], 12)
    except (KeyError, ValueError):
        raise InputError(f"--rep-delay takes a time such as 100us, or seconds, not {text!r}.") from None


def _ask(estimate: "Estimate") -> bool:
    # typer's own prompt writes a space to standard output, where the forecast goes.
    question = f"Spend about {estimate.seconds:,.0f} QPU seconds on {estimate.backend}? [y/N] "
    if estimate.rehearsal_seconds:
        question = (
            f"Simulate {estimate.backend} for roughly {format_duration(estimate.rehearsal_seconds)}? [y/N] "
        )
    print(question, end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")
