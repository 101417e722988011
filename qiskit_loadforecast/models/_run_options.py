"""The options that go with a backend, for editors and the reference."""

from collections.abc import Callable, Sequence
from typing import Any, TypedDict

from qiskit_loadforecast._typing import StrPath


class UnseededRunOptions(TypedDict, total=False):
    """:class:`RunOptions` for a call that has a ``seed`` of its own."""

    shots: int | str | None
    sweeps: int | None
    gradient: str
    readout_error: float | Sequence[float] | None
    fast_path: bool
    compiled: bool
    max_bond_dimension: int | None
    max_qpu_seconds: float | None
    confirm: bool | Callable[[Any], bool] | None
    run_dir: StrPath | None
    wait: bool
    resend_cancelled: bool
    mitigation: str
    primitive: str | None
    mode: str | None
    service: Any
    pack: bool
    spacing: int
    replicas: bool | None
    rep_delay: float | None
    twirling: bool
    dynamical_decoupling: bool
    max_job_executions: int


class RunOptions(UnseededRunOptions, total=False):
    """The keywords that ``fit``, ``predict`` and their like take beside ``backend``.

    Attributes:
        shots: How often each circuit is measured. By default a simulator gives exact values, and a device
            takes 4,096. ``"auto"`` takes enough to add at most 1% to the model's error.
        seed: Fixes simulated noise, and the directions of SPSA.
        sweeps: For a recurrent model: send all time steps as one round, this many times. The result is
            simulator-assisted.
        gradient: ``"parameter-shift"``, which is exact, or ``"spsa"``, which takes fewer circuits.
        readout_error: On Aer: the probability that a measured bit flips, or one for 0 and one for 1.
        fast_path: On Aer: if false, every circuit runs whole, as on the backend ``"aer-circuits"``.
        compiled: On Aer: if false, the fast path uses plain NumPy and not its compiled kernels.
        max_bond_dimension: On ``"aer-mps"``: the limit on the entanglement that is kept; 64 by default.
        max_qpu_seconds: On a device, as are all below: a cap on the QPU time of the whole run, in seconds.
        confirm: ``True``, or a function that accepts the ``Estimate``. A real device needs this or a cap.
        run_dir: The folder that records the run, so that it can be resumed and reported.
        wait: If false, raise ``JobsPending`` instead of waiting for a job.
        resend_cancelled: Go on with a run that was cancelled.
        mitigation: ``"none"``, ``"readout"`` (the default) or ``"zne"``.
        primitive: ``"sampler"`` (the default) or ``"estimator"``.
        mode: ``"job"``, ``"batch"`` or ``"session"``. By default several jobs go as a batch.
        service: A ``QiskitRuntimeService``; by default that of the saved account.
        pack: If false, each circuit runs alone, and not beside others on the chip.
        spacing: The number of idle qubits between packed circuits.
        replicas: Whether copies of a circuit on idle qubits share its shots.
        rep_delay: The pause between two shots, in seconds; by default the device's.
        twirling: Twirl gates and measurements.
        dynamical_decoupling: Protect idle qubits with pulses.
        max_job_executions: The most circuits times shots in one job.
    """

    seed: int | None
