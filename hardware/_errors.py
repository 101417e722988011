"""The ways in which a run on a device can stop."""

from pathlib import Path

from qiskit_loadforecast._errors import InputError, LoadForecastError, RunPending


class HardwareError(LoadForecastError):
    """The service, a job or a rehearsal failed. Finished jobs stay in the run directory."""


class NoAccountError(HardwareError):
    """No IBM Quantum account is saved or named by the environment."""


class DeviceUnavailableError(HardwareError):
    """The account no longer has a device, or the service has no calibration of it."""


class BudgetError(HardwareError):
    """Sending more would exceed the budget or the account's quota, or nobody has agreed to the cost."""


class JobsPending(RunPending):
    """Jobs are submitted and ``wait`` is off; the same call collects them later."""


class UnfinishedRun(InputError):
    """The same forecast was sent when the data were shorter, and waits in ``run_dir`` to be collected.

    Args:
        message: What to tell the user.
        run_dir: The directory of the earlier run.
    """

    def __init__(self, message: str, run_dir: Path | None = None) -> None:
        super().__init__(message)
        self.run_dir = run_dir
