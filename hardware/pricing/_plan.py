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
from qiskit_loadforecast.hardware._settings import Settings
from qiskit_loadforecast.hardware.packing import Task, Tile
from qiskit_loadforecast.hardware.pricing._estimate import HEADROOM, Estimate, add_estimates, whole_seconds

_MAX_JOB_SECONDS = 3600  # The service allows three hours.
_MAX_PAYLOAD_BYTES = 30_000_000  # The lowest limit that the service has published is 50 MB.
_MAX_RESULT_BITS = 400_000_000  # The client unpacks each measured bit into a byte.


@dataclass(frozen=True)
class Piece:
    """Rows ``start`` to ``stop`` of a task, or ``only`` those, dealt over ``tiles`` ``replicas`` times."""

    task: int
    start: int
    stop: int
    tiles: tuple[Tile, ...]
    replicas: int = 1
    only: tuple[int, ...] | None = None

    @classmethod
    def of(cls, task: int, rows: Array, tiles: tuple[Tile, ...], replicas: int) -> Self:
        start, stop = int(rows[0]), int(rows[-1]) + 1
        only = None if stop - start == len(rows) else tuple(rows.tolist())
        return cls(task, start, stop, tiles[: len(rows) * replicas], replicas, only)

    @property
    def rows(self) -> Array:
        return np.arange(self.start, self.stop) if self.only is None else np.array(self.only)

    @property
    def packed_rows(self) -> int:
        return ceil(len(self.rows) * self.replicas / len(self.tiles))

    def overlaps(self, other: "Piece") -> bool:
        return self.task == other.task and bool(np.isin(self.rows, other.rows).any())


@dataclass(frozen=True)
class Chunk:
    """The content of one job."""

    pieces: tuple[Piece, ...]
    estimate: Estimate


def room_for_replicas(task: Task, rows: int, settings: Settings) -> int:
    """How often ``rows`` rows of ``task`` fit on the chip at once; 1 also if they do not fit."""
    return max(len(task.tiling.most) // rows, 1) if settings.pack else 1


def plan_jobs(
    tasks: Sequence[Task], device: Device, settings: Settings, *, wanted: Sequence[Array] | None = None
) -> list[Chunk]:
    """The jobs for the ``wanted`` rows of each of ``tasks``, by default all."""
    jobs: list[list[Piece]] = []
    room = 0.0  # The share of the last job that is still free.
    for index, task in enumerate(tasks):
        rows = np.arange(task.rows) if wanted is None else wanted[index]
        if not len(rows):
            continue
        capacity = len(task.tiling.most) if settings.pack else min(task.together, len(task.tiling.best))
        replicas = min(settings.replicas, room_for_replicas(task, len(rows), settings))
        tiles = task.tiling.choose(len(rows) * replicas, capacity)
        full = _rows_per_job(task, len(tiles), device, settings)
        while len(rows):
            if room * full + 1e-9 < 1:
                jobs.append([])
                room = 1.0
            taken, rows = np.split(rows, [int(room * full + 1e-9) * len(tiles)])
            jobs[-1].append(Piece.of(index, taken, tiles, replicas))
            room -= jobs[-1][-1].packed_rows / full
    return [Chunk(tuple(pieces), _price(pieces, tasks, device, settings)) for pieces in jobs]


def estimate_round(chunks: Sequence[Chunk], device: Device, settings: Settings) -> Estimate:
    """The estimate for ``chunks`` sent together."""
    total = add_estimates([c.estimate for c in chunks], backend=device.name, shots=settings.shots_taken)
    return replace(total, rounds=min(len(chunks), 1), cap_seconds=sum(c.estimate.cap_seconds for c in chunks))


def estimate_run(rounds: Sequence[Sequence[Task]], device: Device, settings: Settings) -> Estimate:
    """The estimate for all rows of ``rounds``, one round after another."""
    parts = [estimate_round(plan_jobs(tasks, device, settings), device, settings) for tasks in rounds]
    return add_estimates(parts, backend=device.name, shots=settings.shots_taken)


def _variants(task: Task, settings: Settings) -> int:
    """The circuits that each packed row takes."""
    return len(task.template.circuits) * len(settings.noise_factors)


def _rows_per_job(task: Task, copies: int, device: Device, settings: Settings) -> int:
    """The packed rows of ``task`` that fill a job."""
    shots, variants = settings.shots_taken, _variants(task, settings)
    allowed = (settings.max_job_executions // shots - settings.calibration_circuits) // variants
    if allowed < 1:
        raise InputError(
            f"One row takes {variants + settings.calibration_circuits} circuits of {shots:,} shots, and a "
            f"job holds {settings.max_job_executions:,} executions. Ask for fewer shots."
        )
    # The Estimator measures every qubit of the chip, used or not.
    bits = device.target.num_qubits if settings.primitive == "estimator" else copies * task.template.measured
    circuits = min(
        _MAX_JOB_SECONDS / (shots * (device.rep_delay(settings.rep_delay) + task.duration)),
        _MAX_RESULT_BITS / (shots * bits),
        _MAX_PAYLOAD_BYTES / (12 * copies * len(task.template.offset)),  # Eight bytes an angle, in base 64.
    )
    return max(1, min(allowed, int(circuits // variants)))


def _price(pieces: Sequence[Piece], tasks: Sequence[Task], device: Device, settings: Settings) -> Estimate:
    shots, rep_delay = settings.shots_taken, device.rep_delay(settings.rep_delay)
    circuits = unpacked = settings.calibration_circuits
    layers = float(circuits)  # The sum of D_eff over the circuits; no circuit counts as less than one layer.
    usage = usage_seconds(circuits, shots, rep_delay=rep_delay)
    copies = 1
    for piece in pieces:
        task = tasks[piece.task]
        count = piece.packed_rows * _variants(task, settings)
        circuits += count
        usage += usage_seconds(count, shots, jobs=0, duration=task.duration, rep_delay=rep_delay)
        depths = [task.template.layers * factor / device.gates_per_layer for factor in settings.noise_factors]
        layers += count * sum(max(1.0, depth) for depth in depths) / len(depths)
        alone, stop = min(task.together, len(task.tiling.best)), piece.start + len(piece.rows)
        unpacked += (ceil(stop / alone) - ceil(piece.start / alone)) * _variants(task, settings)
        copies = max(copies, len(piece.tiles) // task.together)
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
        cap_seconds=whole_seconds(HEADROOM * seconds),
        replicas=min(piece.replicas for piece in pieces),
    )
