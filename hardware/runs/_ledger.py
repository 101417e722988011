"""The run directory: what was sent, as which job, at what cost and with what result.

docs/reference/file-formats.md has the format. Every file is replaced atomically, so it can be read
without the lock.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._files import read_state, write_atomically, write_state
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._errors import JobsPending
from qiskit_loadforecast.hardware._settings import JobSettings
from qiskit_loadforecast.hardware.assistance import DEFAULT_SHOTS, ResumableCall
from qiskit_loadforecast.hardware.packing import Round
from qiskit_loadforecast.hardware.pricing import PlannedJob
from qiskit_loadforecast.hardware.runs._raw import RawResult, from_arrays
from qiskit_loadforecast.hardware.runs._records import JobRecord, RunHeader, parse_record

VERSION = 3
_KIND = "ledger"
_ANGLE_TOLERANCE = 1e-5  # Another machine's float32 arithmetic gives the same inputs only this nearly.
_CALL_FOLDER = "request"


class Ledger:
    """A run's records, kept in ``path``, or only in memory if that is ``None``."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.header = RunHeader()
        self.records: list[JobRecord] = []
        self._results: dict[int, list[Array]] = {}

    @classmethod
    def read(cls, path: Path) -> "Ledger":
        """The ledger in ``path``, as it stands now."""
        ledger = cls(path)
        ledger._load()
        if not ledger.header.backend:
            raise InputError(f"{path} holds no run. Give the directory that the run named when it began.")
        return ledger

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Hold the directory against other processes, with its present content loaded."""
        if self.path is None:
            yield
            return
        lock, is_new = FileLock(self.path / ".lock"), not self.path.exists()
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"{self.path} is in use by another run. Wait for it to end, or give another run directory."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot use {self.path}: {error.strerror}. Give another run directory."
            ) from error
        try:
            self._load()
            yield
        finally:
            if is_new and not self.records:  # A run that was refused leaves nothing behind.
                with suppress(OSError):
                    (self.path / ".lock").unlink()
                    self.path.rmdir()
            lock.release()

    def claim(self, backend: str, simulated: bool, settings: dict[str, Any]) -> None:
        """Refuse a directory whose results came from another backend or other settings."""
        header = self.header
        if self.records:
            stored, given = {"backend": header.backend, **header.settings}, {"backend": backend, **settings}
            for name in given | stored:
                if stored.get(name) != given.get(name):
                    redo = ""
                    if name == "mitigation" and self.call_folder is not None:
                        redo = f"`qlf hardware collect {self.path} --mitigation` can redo that at no cost. "
                    raise InputError(
                        f"{self.path} belongs to a run with {name} {stored.get(name, 'unset')}, "
                        f"not {given.get(name, 'unset')}. {redo}{self.remedy()}"
                    )
        header.backend, header.simulated, header.settings = backend, simulated, settings

    def remedy(self) -> str:
        """What to do with a directory that belongs to another run, without giving up what that paid for."""
        another = "another run directory (--run-dir)."
        if not self.unfinished:
            return f"Give {another}"
        finish = "repeat its own command, on the data as they were"
        if self.call_folder is not None:
            finish = f"use `qlf hardware collect {self.path}`"
        return f"That run has sent jobs and is not finished: {finish}. For a new run as well, give {another}"

    @property
    def call_folder(self) -> Path | None:
        """The folder from which the run's work can be done again, if it has one."""
        return self.path / _CALL_FOLDER if self.path is not None and self.header.has_request else None

    @property
    def unfinished(self) -> bool:
        """Whether jobs have gone to a device for a result that nobody has had, or given up on."""
        sent = [record for record in self.records if record.covers or record.state == "recorded"]
        if self.header.simulated or self.cancelled or not sent:
            return False
        if self.header.has_request:
            return not self.header.delivered
        return any(r.state != "done" for r in sent) or sent[-1].round + 1 < self.header.planned_rounds

    @property
    def stuck(self) -> set[int]:
        """The qubits that this run has found unable to tell 0 from 1."""
        return {qubit for record in self.records for qubit in record.stuck}

    def save_call(self, options: dict[str, Any], call: ResumableCall | None) -> None:
        """Keep the executor's ``options``, and the ``call``'s model and data unless they are there."""
        self.header.options = options
        if self.path is not None and call is not None and not (self.records and self.header.has_request):
            try:
                call.save(self.path / _CALL_FOLDER)
                self.header.has_request = True
            except InputError as error:
                log.warning("%s So only the same call can finish the run, not its directory alone.", error)
        if self.records:
            self.save_header()

    def mark_delivered(self) -> None:
        """Note that the caller has had the result."""
        if self.records and not self.header.delivered:
            self.header.delivered = True
            self.save_header()

    def in_round(self, number: int) -> list[JobRecord]:
        return [record for record in self.records if record.round == number]

    def waiting(self, number: int) -> list[JobRecord]:
        return [record for record in self.in_round(number) if record.state == "submitted"]

    def pending(self, number: int) -> JobsPending:
        """What to raise instead of waiting for the jobs of round ``number``."""
        count, rounds = len(self.waiting(number)), max(self.header.planned_rounds, number + 1)
        go_on = "Repeat the same command"
        if self.call_folder is not None:
            go_on += f" or use `qlf hardware collect {self.path}`"
        return JobsPending(
            f"Round {number + 1} of {rounds} has {count} unfinished {'jobs' if count > 1 else 'job'} on "
            f"{self.header.backend}. {go_on} to go on; `qlf hardware status {self.path}` shows its state."
        )

    def settings_of(self, record: JobRecord) -> JobSettings:
        """Those with which a job was sent. Before format 3, only the run's shots were kept."""
        header = self.header
        shots = record.shots or header.row_shots or DEFAULT_SHOTS
        primitive = record.primitive or header.settings["primitive"]
        shared = {
            name: value for name, value in header.settings.items() if name not in ("sweeps", "replicas")
        }
        return JobSettings(**shared | {"shots": shots, "primitive": primitive})

    def note_row_shots(self, first_round: int) -> None:
        """Replace the planned shots by the fewest that a row since ``first_round`` got, over its replicas."""
        done = [r for r in self.records if r.state == "done" and r.round >= first_round]
        shots = min((r.shots * part.replicas for r in done if r.shots for part in r.slices), default=None)
        if shots not in (None, self.header.row_shots):
            self.header.row_shots = shots
            self.save_header()

    def inputs(self, number: int) -> tuple[list[str], list[Array]]:
        """The fingerprints of the circuits of round ``number``, and their rows of values."""
        header, arrays = read_state(self._file("rounds", number, "safetensors"), "ledger round", VERSION)
        return header["circuits"], [arrays[str(index)] for index in range(len(arrays))]

    def agrees(self, number: int, round_: Round) -> bool:
        """Whether round ``number`` has these inputs, or has not begun."""
        if not self.in_round(number):
            return True
        if self.path is None:
            return False
        keys, stored = self.inputs(number)
        return keys == round_.keys and all(
            kept.shape == values.shape and np.allclose(kept, values, rtol=0, atol=_ANGLE_TOLERANCE)
            for kept, values in zip(stored, round_.values, strict=True)
        )

    def check_inputs(self, number: int, round_: Round) -> None:
        if not self.agrees(number, round_):
            raise InputError(
                f"{self.path} belongs to a run with other data, weights or circuits: its round {number + 1} "
                f"differs. {self.remedy()}"
            )

    def add(self, number: int, round_: Round, job: PlannedJob, **fields: Any) -> JobRecord:
        """Record a job of round ``number``, before it is sent."""
        earlier = self.in_round(number)
        if not earlier:
            self.save_header()
            self._store("rounds", number, "ledger round", {"circuits": round_.keys}, _numbered(round_.values))
        # A job that seemed never to arrive keeps its tag, so that a copy which turns up late is found.
        unsent = [r.number for r in earlier if r.state == "unsent" and r.slices == job.slices]
        index = unsent[0] if unsent else len(self.records)
        tag, cost = f"{self.header.tag}-{index}", job.estimate
        record = JobRecord(index, number, tag, job.slices, cost.executions, cost.seconds, **fields)
        self.records[index : index + 1] = [record]
        self.update(record)
        return record

    def update(self, record: JobRecord, **changes: Any) -> None:
        vars(record).update(changes)
        if self.path is not None:
            write_atomically(self._file("jobs", record.number, "json"), json.dumps(asdict(record)) + "\n")

    def keep_submission(
        self, record: JobRecord, description: dict[str, Any], angles: Sequence[Array], qpy: bytes
    ) -> None:
        """Keep the circuits of a job and their ``angles``, with a ``description`` of them and the device."""
        write_atomically(self._file("circuits", record.number, "qpy.gz"), qpy)
        self._store("circuits", record.number, "ledger submission", description, _numbered(angles))

    def submission(self, record: JobRecord) -> dict[str, Any] | None:
        """That description. Formats 1 and 2 kept none."""
        with suppress(InputError):
            return read_state(
                self._file("circuits", record.number, "safetensors"), "ledger submission", VERSION
            )[0]
        return None

    def finish(self, record: JobRecord, results: list[Array], more: Mapping[str, Array]) -> None:
        """Keep the observables ``(rows, observables)`` of each slice, and ``more`` arrays about them."""
        arrays = {**_numbered(results), **more}
        self._store("jobs", record.number, "ledger result", {"tag": record.tag}, arrays)
        self._results[record.number] = results
        self.update(record, state="done")

    def results(self, record: JobRecord) -> list[Array] | None:
        """What :meth:`finish` kept, or ``None`` if the file is lost or damaged."""
        if record.number in self._results:
            return self._results.pop(record.number)
        try:
            arrays = self.arrays(record)
        except InputError:
            return None
        return [arrays[str(index)] for index in range(len(record.slices))]

    def raw_results(self, record: JobRecord) -> list[RawResult]:
        """The raw results of each slice. Format 1 kept none."""
        return from_arrays(self.arrays(record), len(record.slices))

    def save_header(self) -> None:
        if self.path is not None:
            content = {"kind": _KIND, "version": VERSION, **asdict(self.header)}
            write_atomically(self.path / "ledger.json", json.dumps(content, indent=2) + "\n")

    @property
    def cancelled(self) -> bool:
        """Whether the user has stopped the run. Another process may say so at any time."""
        return self.path is not None and (self.path / "cancelled").exists()

    @cancelled.setter
    def cancelled(self, value: bool) -> None:
        if self.path is not None and value:
            write_atomically(self.path / "cancelled", "")
        elif self.path is not None:
            with suppress(FileNotFoundError):
                (self.path / "cancelled").unlink()

    def _file(self, folder: str, number: int, ending: str) -> Path:
        assert self.path is not None
        return self.path / folder / f"{number:06d}.{ending}"

    def arrays(self, record: JobRecord) -> dict[str, Array]:
        """All that :meth:`finish` kept."""
        return read_state(self._file("jobs", record.number, "safetensors"), "ledger result", VERSION)[1]

    def _store(
        self, folder: str, number: int, kind: str, header: dict[str, Any], arrays: Mapping[str, Array]
    ) -> None:
        if self.path is not None:
            write_state(self._file(folder, number, "safetensors"), kind, VERSION, header, arrays)

    def _load(self) -> None:
        assert self.path is not None
        file, jobs = self.path / "ledger.json", sorted(self.path.glob("jobs/*.json"))
        if not file.exists() and not jobs:
            self.header, self.records = RunHeader(), []
            return
        try:
            content = json.loads(file.read_text())
            kind, version = content.pop("kind"), content.pop("version")
            if kind == _KIND and version > VERSION:
                raise InputError(
                    f"{self.path} has ledger format {version}, and this release reads up to {VERSION}. "
                    "Upgrade qiskit-loadforecast."
                )
            self.header, self.records = RunHeader(**content), []
            for number in range(len(jobs)):
                file = self._file("jobs", number, "json")
                self.records.append(parse_record(file.read_text()))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{file} is missing, damaged or not part of a ledger, so there is no telling what was paid "
                "for. Restore it, or give another run directory."
            ) from error


def _numbered(arrays: Sequence[Array]) -> dict[str, Array]:
    return {str(index): array for index, array in enumerate(arrays)}
