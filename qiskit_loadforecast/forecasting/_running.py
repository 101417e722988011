"""Where the circuits of fitted models run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qiskit_loadforecast._progress import log
from qiskit_loadforecast.forecasting._fitted import Fitted
from qiskit_loadforecast.models import executor_of

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor


def executor_for(models: list[Fitted], backend: Any, run_options: Mapping[str, Any]) -> "Executor | None":
    """The executor that the hybrid models among ``models`` share, or ``None`` for exact simulation."""
    hybrid = next((fitted for fitted in models if fitted.uses_circuits), models[0])
    executor = executor_of(hybrid.regressor, backend, run_options)
    if executor is not None and not all(fitted.uses_circuits for fitted in models):
        log.info("Only the hybrid models run on %s; the others have no circuit.", executor.name)
    return executor
