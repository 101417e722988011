"""Gather what a run directory says. Whatever an older ledger did not keep is ``None`` or empty."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware.runs import JobRecord, Ledger, comparisons, lost_signal, pool, summarise


def run_facts(ledger: Ledger) -> dict[str, Any]:
    """The run, as JSON can hold it. ``docs/reference/file-formats.md`` lists the fields."""
    header, status = ledger.header, summarise(ledger)
    records = [record for record in ledger.records if record.state != "unsent"]
    submissions = [ledger.submission(record) or {} for record in records]
    calibrations, numbers = _calibrations(submissions, records)
    jobs = [
        {
            "round": job.round,
            "job_id": job.job_id,
            "state": job.state,
            "submitted_at": _in_utc(record.submitted_at),
            "finished_at": _in_utc(record.finished_at),
            "primitive": record.primitive or header.settings["primitive"],
            "shots": _shots(ledger, record),
            "replicas": min(part.replicas for part in record.slices),
            "executions": job.executions,
            "estimated_seconds": job.estimated_seconds,
            "limit_seconds": record.limit,
            "charged_seconds": job.usage_seconds,
            "tiles": [[list(tile) for tile in part.tiles] for part in record.slices],
            "calibration": number,
            "circuits": submission.get("circuits", []),
            "error": job.error,
        }
        for record, job, submission, number in zip(records, status.jobs, submissions, numbers, strict=True)
    ]
    times = [time for job in jobs for time in (job["submitted_at"], job["finished_at"]) if time]
    row_shots = [job["shots"] * job["replicas"] for job in jobs if job["shots"] and job["state"] == "done"]
    comparison, warning = pool(comparisons(records)), lost_signal(records)
    return {
        "run_id": header.run_id,
        "backend": header.backend,
        "backend_versions": _distinct(one.get("backend_version") for one in submissions),
        "simulated": header.simulated,
        "plan": header.plan,
        "software": _distinct(one.get("software") for one in submissions),
        "state": _state(ledger, status.rounds),
        "began": min(times, default=None),
        "ended": max(times, default=None),
        "rounds": status.rounds,
        "sweeps": status.sweeps,
        "simulator_assisted": header.assisted
        if header.joins_calls
        else bool(status.sweeps and status.rounds > 1),
        "settings": header.settings,
        "rep_delays": _distinct(one.get("rep_delay") for one in submissions),
        "row_shots": min(row_shots, default=None),
        "qubits": sorted({q for record in records for part in record.slices for t in part.tiles for q in t}),
        "executions": status.executions,
        "estimated_seconds": status.estimated_seconds,
        "charged_seconds": None if header.simulated else status.usage_seconds,
        "comparison": comparison and asdict(comparison),
        "warnings": _distinct([warning, *(job["error"] for job in jobs)]),
        "jobs": jobs,
        "calibrations": calibrations,
    }


def compared_values(ledger: Ledger) -> Array:
    """The exact values, the measured ones and their standard errors, shape ``(3, values)``."""
    tables = [np.empty((3, 0))]
    for record in ledger.records:
        if record.state == "done" and any(record.comparisons):
            with suppress(InputError):  # A lost file of results leaves the figures of its record.
                tables += [
                    one for name, one in ledger.arrays(record).items() if name.startswith("comparison.")
                ]
    return np.hstack(tables)


def _calibrations(
    submissions: Sequence[dict[str, Any]], records: Sequence[JobRecord]
) -> tuple[list[dict[str, Any]], list[int | None]]:
    """Each calibration of the device, for the qubits used under it, and each job's place in that list."""
    found: list[dict[str, Any]] = []
    numbers: list[int | None] = []
    for submission, record in zip(submissions, records, strict=True):
        published = {qubit: {"readout_error": error} for qubit, error in record.readout_errors.items()}
        own = submission.get("calibration") or {"date": None, "qubits": published, "couplers": {}}
        if not own["qubits"]:
            numbers.append(None)
            continue
        if found and _agree(found[-1], own):
            found[-1]["qubits"] |= own["qubits"]
            found[-1]["couplers"] |= own["couplers"]
        else:
            found.append(own)
        numbers.append(len(found) - 1)
    return found, numbers


def _agree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one["date"] == other["date"] and all(
        one[kind].get(name, figures) == figures
        for kind in ("qubits", "couplers")
        for name, figures in other[kind].items()
    )


def _shots(ledger: Ledger, record: JobRecord) -> int | None:
    """Format 2 has them among a Sampler's results, and format 1 only as the run's setting."""
    if record.shots is not None:
        return record.shots
    with suppress(InputError):
        if (shots := ledger.raw_results(record)[0].shots) is not None:
            return int(shots)
    settings = ledger.header.settings
    return None if settings["shots"] == "auto" or settings.get("replicas") else settings["shots"]


def _state(ledger: Ledger, rounds: int) -> str:
    if ledger.cancelled:
        return "cancelled"
    done = {record.round for record in ledger.records if record.state == "done"}
    waiting = any(record.state in ("recorded", "submitted") for record in ledger.records)
    return "complete" if rounds - 1 in done and not waiting else "unfinished"


def _in_utc(stamp: str | None) -> str | None:
    with suppress(ValueError):
        return datetime.fromisoformat(str(stamp)).astimezone(UTC).isoformat(timespec="seconds")
    return None


def _distinct(items: Iterable[Any]) -> list[Any]:
    return list({str(item): item for item in items if item is not None}.values())
