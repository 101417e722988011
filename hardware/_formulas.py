"""Estimates of the time that circuits take on a device."""

JOB_OVERHEAD = 2.0
"""Seconds that IBM charges for loading a job, or each sub-job of one, into the control electronics."""

DEFAULT_REP_DELAY = 250e-6
"""Seconds between two shots on most IBM devices."""


def clops_seconds(circuits: float, shots: int, *, layers: float, clops: float) -> float:
    """The run time in seconds by Jeong, Do and Hwang (2024, section 3.1).

    ``T = M * S * D_eff / C``

    Args:
        circuits: ``M``, the number of circuits, each set of parameter values counted as one.
        shots: ``S``, the shots of each.
        layers: ``D_eff``, a circuit's depth in the layers of the benchmark that measured ``clops``.
        clops: ``C``, the device's circuit layer operations per second.

    Returns:
        ``T``, in seconds.
    """
    return circuits * shots * layers / clops


def usage_seconds(
    circuits: float,
    shots: int,
    *,
    jobs: int = 1,
    duration: float = 0.0,
    rep_delay: float = DEFAULT_REP_DELAY,
) -> float:
    """The QPU time in seconds that IBM charges, by its own estimate.

    ``T = 2 s * jobs + M * S * (rep_delay + duration)``

    Args:
        circuits: ``M``, the number of circuits, each set of parameter values counted as one.
        shots: ``S``, the shots of each.
        jobs: The number of jobs that hold them.
        duration: Seconds for one shot's reset, gates and measurement; a few microseconds if it is shallow.
        rep_delay: The device's pause between shots, in seconds.

    Returns:
        ``T``, in seconds.

    Example:
        >>> qlf.hardware.usage_seconds(circuits=10, shots=4000)
        12.0
    """
    return JOB_OVERHEAD * jobs + circuits * shots * (rep_delay + duration)


def quick_seconds(executions: int) -> float:
    """The QPU time of one job by the quick form in IBM's guide to workload usage.

    ``T = 2 s + 0.00035 s * executions``
    """
    return JOB_OVERHEAD + 0.00035 * executions
