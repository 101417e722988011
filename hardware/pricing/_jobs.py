"""Cut the rows of a round into jobs that keep within the service's limits, and price them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import Self

import numpy as np

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.hardware._device import Device
from qiskit_loadforecast.hardware._formulas import clops_seconds, usage_seconds
from qiskit_loadforecast.hardware._settings import JobSettings
from qiskit_loadforecast.hardware.packing import CompiledPub, Tile
from qiskit_loadforecast.hardware.pricing._estimate import (
    Estimate,
    add_estimates,
    max_job_seconds,
    min_job_limit,
)
from qiskit_loadforecast.hardware.pricing._rehearsal import rehearsal_seconds

_MAX_JOB_SECONDS = 3600  # The service allows three hours.
_MAX_PAYLOAD_BYTES = 30_000_000  # The lowest limit that the service has published is 50 MB.
_MAX_RESULT_BITS = 400_000_000  # The client unpacks each measured bit into a byte.


@dataclass(frozen=True)
class PubSlice:
    """Rows ``start`` to ``stop`` of a pub, or ``only`` those, spread over ``tiles`` ``replicas`` times."""

    pub: int
    start: int
    stop: int
    tiles: tuple[Tile, ...]
    replicas: int = 1
    only: tuple[int, ...] | None = None

    @classmethod
    def from_rows(cls, pub: int, rows: Array, tiles: tuple[Tile, ...], replicas: int) -> Self:
        start, stop = int(rows[0]), int(rows[-1]) + 1
        only = None if stop - start == len(rows) else tuple(rows.tolist())
        return cls(pub, start, stop, tiles[: len(rows) * replicas], replicas, only)

    @property
    def rows(self) -> Array:
        return np.arange(self.start, self.stop) if self.only is None else np.array(self.only)

    @property
    def packed_rows(self) -> int:
        return ceil(len(self.rows) * self.replicas / len(self.tiles))

    def overlaps(self, other: "PubSlice") -> bool:
        return self.pub == other.pub and bool(np.isin(self.rows, other.rows).any())


@dataclass(frozen=True)
class PlannedJob:
    """The content of one job."""

    slices: tuple[PubSlice, ...]
    estimate: Estimate


def max_replicas(pub: CompiledPub, rows: int, settings: JobSettings) -> int:
    """How often ``rows`` rows of ``pub`` fit on the chip at once; 1 also if they do not fit."""
    return max(len(pub.tiling.most) // rows, 1) if settings.pack else 1


def plan_jobs(
    compiled: Sequence[CompiledPub],
    device: Device,
    settings: JobSettings,
    *,
    wanted: Sequence[Array] | None = None,
) -> list[PlannedJob]:
    """The jobs for the ``wanted`` rows of each of ``compiled``, by default all."""
    jobs: list[list[PubSlice]] = []
    room = 0.0  # The share of the last job that is still free.
    for index, pub in enumerate(compiled):
        rows = np.arange(pub.rows) if wanted is None else wanted[index]
        if not len(rows):
            continue
        capacity = len(pub.tiling.most) if settings.pack else min(pub.rows_per_copy, len(pub.tiling.best))
        replicas = min(settings.replicas, max_replicas(pub, len(rows), settings))
        tiles = pub.tiling.choose(len(rows) * replicas, capacity)
        full = _rows_per_job(pub, len(tiles), device, settings)
        while len(rows):
            if room * full + 1e-9 < 1:
                jobs.append([])
                room = 1.0
            taken, rows = np.split(rows, [int(room * full + 1e-9) * len(tiles)])
            jobs[-1].append(PubSlice.from_rows(index, taken, tiles, replicas))
            room -= jobs[-1][-1].packed_rows / full
    return [PlannedJob(tuple(slices), _price(slices, compiled, device, settings)) for slices in jobs]


def estimate_round(jobs: Sequence[PlannedJob], device: Device, settings: JobSettings) -> Estimate:
    """The estimate for ``jobs`` sent together."""
    total = add_estimates([c.estimate for c in jobs], backend=device.name, shots=settings.shots_taken)
    return replace(total, rounds=min(len(jobs), 1), cap_seconds=sum(c.estimate.cap_seconds for c in jobs))


def estimate_run(rounds: Sequence[Sequence[CompiledPub]], device: Device, settings: JobSettings) -> Estimate:
    """The estimate for all rows of ``rounds``, one round after another."""
    parts = [estimate_round(plan_jobs(compiled, device, settings), device, settings) for compiled in rounds]
    return add_estimates(parts, backend=device.name, shots=settings.shots_taken)


def _variants(pub: CompiledPub, settings: JobSettings) -> int:
    """The circuits that each packed row takes."""
    return len(pub.template.circuits) * len(settings.noise_factors)


def _rows_per_job(pub: CompiledPub, copies: int, device: Device, settings: JobSettings) -> int:
    """The packed rows of ``pub`` that fill a job."""
    shots, variants = settings.shots_taken, _variants(pub, settings)
    allowed = (settings.max_job_executions // shots - settings.calibration_circuits) // variants
    if allowed < 1:
        raise InputError(
            f"One row takes {variants + settings.calibration_circuits} circuits of {shots:,} shots, and a "
            f"job holds {settings.max_job_executions:,} executions. Ask for fewer shots."
        )
    # The Estimator measures every qubit of the chip, used or not.
    bits = device.target.num_qubits if settings.primitive == "estimator" else copies * pub.template.measured
    circuits = min(
        _MAX_JOB_SECONDS / (shots * (device.rep_delay(settings.rep_delay) + pub.duration)),
        _MAX_RESULT_BITS / (shots * bits),
        _MAX_PAYLOAD_BYTES / (12 * copies * len(pub.template.offset)),  # Eight bytes an angle, in base 64.
    )
    return max(1, min(allowed, int(circuits // variants)))


def _price(
    slices: Sequence[PubSlice], compiled: Sequence[CompiledPub], device: Device, settings: JobSettings
) -> Estimate:
    shots, rep_delay = settings.shots_taken, device.rep_delay(settings.rep_delay)
    circuits = unpacked = settings.calibration_circuits
    layers = float(circuits)  # The sum of D_eff over the circuits; no circuit counts as less than one layer.
    usage = usage_seconds(circuits, shots, rep_delay=rep_delay)
    copies, rehearsal = 1, 0.0
    for part in slices:
        pub = compiled[part.pub]
        count = part.packed_rows * _variants(pub, settings)
        circuits += count
        if device.service is None:
            rehearsal += rehearsal_seconds(
                pub.template,
                len(part.tiles),
                count,
                shots,
                decoupled=settings.dynamical_decoupling,
                own_noise=device.has_own_noise,
            )
        usage += usage_seconds(count, shots, jobs=0, duration=pub.duration, rep_delay=rep_delay)
        depths = [pub.template.layers * factor / device.gates_per_layer for factor in settings.noise_factors]
        layers += count * sum(max(1.0, depth) for depth in depths) / len(depths)
        alone, stop = min(pub.rows_per_copy, len(pub.tiling.best)), part.start + len(part.rows)
        unpacked += (ceil(stop / alone) - ceil(part.start / alone)) * _variants(pub, settings)
        copies = max(copies, len(part.tiles) // pub.rows_per_copy)
    clops = device.clops and clops_seconds(circuits, shots, layers=layers / circuits, clops=device.clops)
    seconds = max(usage, clops or 0.0)
    return Estimate(
        backend=device.name,
        shots=shots,
        circuits=circuits,
        jobs=1,
        rounds=1,
        copies_per_circuit=copies,
        unpacked_circuits=unpacked,
        clops_seconds=clops,
        usage_seconds=usage,
        seconds=seconds,
        cap_seconds=min_job_limit(seconds, circuits * shots),
        rehearsal_seconds=rehearsal,
        max_seconds=max_job_seconds(seconds, circuits * shots),
        replicas=min(part.replicas for part in slices),
    )
