"""Cut the rows of a round into jobs that keep within the service's limits, and price them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import ceil

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast.hardware._device import Device
from qiskit_loadforecast.hardware._formulas import clops_seconds, usage_seconds
from qiskit_loadforecast.hardware._settings import Settings
from qiskit_loadforecast.hardware.packing import Task, Tile
from qiskit_loadforecast.hardware.pricing._estimate import Estimate, add_estimates

_MAX_JOB_SECONDS = 3600  # The service allows three hours.
_MAX_PAYLOAD_BYTES = 30_000_000  # The lowest limit that the service has published is 50 MB.
_MAX_RESULT_BITS = 400_000_000  # The client unpacks each measured bit into a byte.


@dataclass(frozen=True)
class Piece:
    """Rows ``start`` to ``stop`` of a task. Row ``start + i`` runs on tile ``i % len(tiles)``."""

    task: int
    start: int
    stop: int
    tiles: tuple[Tile, ...]

    @property
    def packed_rows(self) -> int:
        return ceil((self.stop - self.start) / len(self.tiles))


@dataclass(frozen=True)
class Chunk:
    """The content of one job."""

    pieces: tuple[Piece, ...]
    estimate: Estimate


def plan_jobs(
    tasks: Sequence[Task], device: Device, settings: Settings, *, covered: Sequence[Piece] = ()
) -> list[Chunk]:
    """The jobs for all rows of ``tasks`` that lie in none of the ``covered`` pieces."""
    jobs: list[list[Piece]] = []
    room = 0.0  # The share of the last job that is still free.
    for index, task in enumerate(tasks):
        for start, stop in _gaps(task.rows, [piece for piece in covered if piece.task == index]):
            capacity = len(task.tiling.most) if settings.pack else min(task.together, len(task.tiling.best))
            tiles = task.tiling.choose(stop - start, capacity)
            full = _rows_per_job(task, len(tiles), device, settings)
            while start < stop:
                if room * full + 1e-9 < 1:
                    jobs.append([])
                    room = 1.0
                end = min(stop, start + int(room * full + 1e-9) * len(tiles))
                jobs[-1].append(Piece(index, start, end, tiles[: end - start]))
                room -= jobs[-1][-1].packed_rows / full
                start = end
    return [Chunk(tuple(pieces), _price(pieces, tasks, device, settings)) for pieces in jobs]


def estimate_round(chunks: Sequence[Chunk], device: Device, settings: Settings) -> Estimate:
    """The estimate for ``chunks`` sent together."""
    total = add_estimates([c.estimate for c in chunks], backend=device.name, shots=settings.shots_taken)
    return replace(total, rounds=min(len(chunks), 1))


def _gaps(rows: int, covered: Sequence[Piece]) -> Iterator[tuple[int, int]]:
    start = 0
    for piece in sorted(covered, key=lambda piece: piece.start):
        if start < piece.start:
            yield start, piece.start
        start = max(start, piece.stop)
    if start < rows:
        yield start, rows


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
        _MAX_JOB_SECONDS / (shots * (device.rep_delay + task.duration)),
        _MAX_RESULT_BITS / (shots * bits),
        _MAX_PAYLOAD_BYTES / (12 * copies * len(task.template.offset)),  # Eight bytes an angle, in base 64.
    )
    return max(1, min(allowed, int(circuits // variants)))


def _price(pieces: Sequence[Piece], tasks: Sequence[Task], device: Device, settings: Settings) -> Estimate:
    shots = settings.shots_taken
    circuits = unpacked = settings.calibration_circuits
    layers = float(circuits)  # The sum of D_eff over the circuits; no circuit counts as less than one layer.
    usage = usage_seconds(circuits, shots, rep_delay=device.rep_delay)
    copies = 1
    for piece in pieces:
        task = tasks[piece.task]
        count = piece.packed_rows * _variants(task, settings)
        circuits += count
        usage += usage_seconds(count, shots, jobs=0, duration=task.duration, rep_delay=device.rep_delay)
        depths = [task.template.layers * factor / device.gates_per_layer for factor in settings.noise_factors]
        layers += count * sum(max(1.0, depth) for depth in depths) / len(depths)
        alone = min(task.together, len(task.tiling.best))
        unpacked += (ceil(piece.stop / alone) - ceil(piece.start / alone)) * _variants(task, settings)
        copies = max(copies, len(piece.tiles) // task.together)
    clops = device.clops and clops_seconds(circuits, shots, layers=layers / circuits, clops=device.clops)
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
        seconds=max(usage, clops or 0.0),
    )
