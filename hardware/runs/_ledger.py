"""The run directory: what was sent, as which job, at what cost and with what result.

docs/hardware.md describes the format. Every file is replaced atomically, so it can be read without the lock.
"""

import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._files import read_state, write_atomically, write_state
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.packing import Inputs
from qiskit_loadforecast.hardware.pricing import Chunk, Piece

VERSION = 1
_KIND = "ledger"
_ANGLE_TOLERANCE = 1e-5  # Another machine's float32 arithmetic gives the same inputs only this nearly.
ANOTHER_DIRECTORY = "Give another run directory (--run-dir)."


@dataclass
class Header:
    """What holds for the whole run. ``sessions`` maps each Session's id to the seconds that it was open."""

    run_id: str = field(default_factory=lambda: secrets.token_hex(6))
    backend: str = ""
    simulated: bool = True
    settings: dict[str, Any] = field(default_factory=dict)
    planned_rounds: int = 0
    confirmed_seconds: float = 0.0
    sessions: dict[str, float | None] = field(default_factory=dict)

    @property
    def tag(self) -> str:
        """The tag that every job of the run bears."""
        return f"qlf-{self.run_id}"


@dataclass
class Record:
    """One attempt to run a chunk.

    Attributes:
        state: ``recorded`` (perhaps sent), ``unsent``, ``submitted``, ``done``, ``failed`` or ``cancelled``.
        limit: The QPU seconds after which the service stops the job.
        usage: The QPU seconds charged, once known.
        duplicates: The ids of the job's accidental copies, with their usage once known.
    """

    number: int
    round: int
    tag: str
    pieces: tuple[Piece, ...]
    executions: int
    estimate: float
    limit: int | None = None
    state: str = "recorded"
    job_id: str | None = None
    usage: float | None = None
    error: str | None = None
    duplicates: dict[str, float | None] = field(default_factory=dict)

    @property
    def covers(self) -> bool:
        """Whether the rows have a result, or one on its way."""
        return self.state in ("submitted", "done")


class Ledger:
    """A run's records, kept in ``path``, or only in memory if that is ``None``."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self.header = Header()
        self.records: list[Record] = []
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
            raise InputError(f"Cannot use {self.path}: {error.strerror}. {ANOTHER_DIRECTORY}") from error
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
            for name in given:
                if stored.get(name) != given[name]:
                    raise InputError(
                        f"{self.path} belongs to a run with {name} {stored.get(name)}, not {given[name]}. "
                        f"{ANOTHER_DIRECTORY}"
                    )
        header.backend, header.simulated, header.settings = backend, simulated, settings

    def in_round(self, number: int) -> list[Record]:
        return [record for record in self.records if record.round == number]

    def agrees(self, number: int, inputs: Inputs) -> bool:
        """Whether round ``number`` has these inputs, or has not begun."""
        if not self.in_round(number):
            return True
        if self.path is None:
            return False
        header, arrays = read_state(self._file("rounds", number, "safetensors"), "ledger round", VERSION)
        return header["circuits"] == inputs.circuits and all(
            arrays[str(index)].shape == values.shape
            and np.allclose(arrays[str(index)], values, rtol=0, atol=_ANGLE_TOLERANCE)
            for index, values in enumerate(inputs.values)
        )

    def add(self, number: int, inputs: Inputs, chunk: Chunk, limit: int | None) -> Record:
        """Record a chunk of round ``number``, before it is sent."""
        earlier = self.in_round(number)
        if not earlier:
            self.save_header()
            self._store("rounds", number, "ledger round", {"circuits": inputs.circuits}, inputs.values)
        # A chunk that seemed never to arrive keeps its tag, so that a copy which turns up late is found.
        twins = [r.number for r in earlier if r.state == "unsent" and r.pieces == chunk.pieces]
        index = twins[0] if twins else len(self.records)
        tag, cost = f"{self.header.tag}-{index}", chunk.estimate
        record = Record(index, number, tag, chunk.pieces, cost.executions, cost.seconds, limit)
        self.records[index : index + 1] = [record]
        self.update(record)
        return record

    def update(self, record: Record, **changes: Any) -> None:
        vars(record).update(changes)
        if self.path is not None:
            write_atomically(self._file("jobs", record.number, "json"), json.dumps(asdict(record)) + "\n")

    def finish(self, record: Record, results: list[Array], usage: float | None) -> None:
        """Keep the observables ``(rows, observables)`` of each piece."""
        self._store("jobs", record.number, "ledger result", {"tag": record.tag}, results)
        self._results[record.number] = results
        self.update(record, state="done", usage=usage)

    def results(self, record: Record) -> list[Array] | None:
        """What :meth:`finish` kept, or ``None`` if the file is lost or damaged."""
        if record.number in self._results:
            return self._results.pop(record.number)
        try:
            _, arrays = read_state(self._file("jobs", record.number, "safetensors"), "ledger result", VERSION)
        except InputError:
            return None
        return [arrays[str(index)] for index in range(len(record.pieces))]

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

    def _store(
        self, folder: str, number: int, kind: str, header: dict[str, Any], arrays: Sequence[Array]
    ) -> None:
        if self.path is not None:
            named = {str(index): array for index, array in enumerate(arrays)}
            write_state(self._file(folder, number, "safetensors"), kind, VERSION, header, named)

    def _load(self) -> None:
        assert self.path is not None
        file, jobs = self.path / "ledger.json", sorted(self.path.glob("jobs/*.json"))
        if not file.exists() and not jobs:
            self.header, self.records = Header(), []
            return
        try:
            content = json.loads(file.read_text())
            kind, version = content.pop("kind"), content.pop("version")
            if kind == _KIND and version > VERSION:
                raise InputError(
                    f"{self.path} has ledger format {version}, and this release reads up to {VERSION}. "
                    "Upgrade qiskit-loadforecast."
                )
            self.header, self.records = Header(**content), []
            for number in range(len(jobs)):
                file = self._file("jobs", number, "json")
                self.records.append(_parse_record(json.loads(file.read_text())))
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{file} is missing, damaged or not part of a ledger, so there is no telling what was paid "
                "for. Restore it, or give another run directory."
            ) from error


def _parse_record(content: dict[str, Any]) -> Record:
    pieces = tuple(Piece(**{**p, "tiles": tuple(map(tuple, p["tiles"]))}) for p in content["pieces"])
    return Record(**{**content, "pieces": pieces})
