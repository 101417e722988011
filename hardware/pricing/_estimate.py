"""What a run will send, and what it will cost."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Estimate:
    """The size and cost of a run, with mitigation's circuits counted.

    Attributes:
        backend: The device that was priced.
        shots: The shots of each circuit. Twirling may round them up.
        circuits: Packed circuits, each set of parameter values counted as one.
        jobs: The jobs that hold them.
        rounds: How often the model must wait for results before it can go on.
        copies_per_circuit: The most copies of one of the model's circuits that lie side by side.
        unpacked_circuits: The circuits that the run would need if each of the model's ran alone.
        clops_seconds: ``M * S * D_eff / C`` from the backend's CLOPS, or ``None`` if it publishes none.
        usage_seconds: The QPU time by IBM's usage formula.
        seconds: The larger of the two, job by job. A budget is compared with this.
    """

    backend: str
    shots: int
    circuits: int
    jobs: int
    rounds: int
    copies_per_circuit: int
    unpacked_circuits: int
    clops_seconds: float | None
    usage_seconds: float
    seconds: float

    @property
    def executions(self) -> int:
        """Circuits times shots."""
        return self.circuits * self.shots

    @property
    def packing_gain(self) -> float:
        """How many times more executions the run would need unpacked."""
        return self.unpacked_circuits / self.circuits if self.circuits else 1.0

    def to_dict(self) -> dict[str, Any]:
        """Every figure, as JSON can hold it."""
        return {**asdict(self), "executions": self.executions, "packing_gain": self.packing_gain}

    def __str__(self) -> str:
        clops = "no CLOPS is published" if self.clops_seconds is None else f"{self.clops_seconds:,.2f} s"
        rows = {
            "backend": self.backend,
            "rounds": f"{self.rounds:,}",
            "jobs": f"{self.jobs:,}",
            "circuits": f"{self.circuits:,} of {self.shots:,} shots",
            "executions": f"{self.executions:,}",
            "copies per circuit": f"up to {self.copies_per_circuit}",
            "packing gain": f"{self.packing_gain:.1f}-fold in executions",
            "time by CLOPS": clops,
            "time by IBM's usage": f"{self.usage_seconds:,.1f} s",
        }
        return "\n".join(f"{name:<21}{value}" for name, value in rows.items())


def add_estimates(parts: Sequence[Estimate], *, backend: str, shots: int) -> Estimate:
    """The estimate for all of ``parts``, one after another."""
    clops = [part.clops_seconds for part in parts]
    return Estimate(
        backend=backend,
        shots=shots,
        circuits=sum(part.circuits for part in parts),
        jobs=sum(part.jobs for part in parts),
        rounds=sum(part.rounds for part in parts),
        copies_per_circuit=max((part.copies_per_circuit for part in parts), default=0),
        unpacked_circuits=sum(part.unpacked_circuits for part in parts),
        clops_seconds=None if None in clops else sum(seconds or 0.0 for seconds in clops),
        usage_seconds=sum(part.usage_seconds for part in parts),
        seconds=sum(part.seconds for part in parts),
    )
