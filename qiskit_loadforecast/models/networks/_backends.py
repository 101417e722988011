"""A network's circuits on a backend: finding them, moving them, and training further there."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import torch
from torch import nn

from qiskit_loadforecast._errors import InputError, check_count, check_number
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models.networks import _training
from qiskit_loadforecast.models.networks._training import TrainingStage, TrainingState

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor, QuantumLayer

_MANY_PASSES = 50_000
"""Forward and backward through one window. So many take the paper's Q/C-ANN 20 s on aer-circuits."""


def stage_for_backend(
    stage: TrainingStage, executor: "Executor", settings: Mapping[str, Any]
) -> TrainingStage:
    """``stage`` as it runs on ``executor``. The regressor's ``settings`` must suit that."""
    from qiskit_loadforecast.quantum import AerExecutor

    if settings.get("train_shots") is not None or settings.get("train_readout_error") is not None:
        raise InputError(
            "train_shots and train_readout_error imitate a device, so they cannot go with a backend. "
            "Give shots with the backend instead."
        )
    if isinstance(executor, AerExecutor):
        if executor.name != "aer" and (passes := _count_passes(stage)) > _MANY_PASSES:
            log.warning(
                "On %s, each window and each shifted angle is a circuit of its own, and this fit makes "
                "about %s passes of a window. It may take long; the backend aer is far quicker.",
                executor.name,
                f"{passes:,}",
            )
        return stage
    if settings.get("checkpoint") is not None:
        raise InputError("A fit on a device resumes from its run directory. Leave out the checkpoint.")
    return replace(stage, patience=None)  # The price is known beforehand only if every epoch runs.


def _count_passes(stage: TrainingStage) -> int:
    if stage.optimizer == "lbfgs":
        return stage.epochs * len(stage.train) * _training._LBFGS_ITERATIONS
    return stage.epochs * len(stage.train[: stage.epoch_size])


def tune_copy(
    network: nn.Module,
    batches: _training.Batches,
    stage: TrainingStage,
    executor: "Executor | None",
    epochs: int,
    learning_rate: float,
) -> Any:
    """A copy of ``network`` after ``epochs`` Adam steps on all the rows of ``stage``."""
    stage = replace(
        stage,
        epochs=check_count("epochs", epochs),
        learning_rate=check_number("learning_rate", learning_rate, 0),
        batch_size=None,
        optimizer="adam",
        schedule="constant",
    )
    network = deepcopy(network)
    with _training.one_thread(), running_on(network, executor):
        optimizer = _training.make_optimizer(network, stage)
        _training.train(network, batches, stage, optimizer=optimizer, progress=TrainingState())
    return network


@torch.no_grad()
def run_network(network: nn.Module, inputs: Array, executor: "Executor | None") -> Array:
    """The outputs for rows of ``inputs``, in as few calls as ``executor`` takes."""
    size = (4096 if executor is None else executor.max_rows) or len(inputs)
    with _training.one_thread(), running_on(network, executor):
        return torch.cat([network(part) for part in torch.from_numpy(inputs).split(size)]).numpy()


def quantum_layers(network: nn.Module) -> list["QuantumLayer"]:
    from qiskit_loadforecast.quantum import QuantumLayer

    return [module for module in network.modules() if isinstance(module, QuantumLayer)]


def building_for_any_backend(uses_circuits: bool) -> AbstractContextManager[Any]:
    """A circuit that is too wide for the default backend may still run on ``aer-mps`` or a device."""
    if not uses_circuits:
        return nullcontext()
    from qiskit_loadforecast.quantum import deferring_width_check

    return deferring_width_check()


def running_on(network: nn.Module, executor: "Executor | None") -> AbstractContextManager[Any]:
    if executor is None:
        return nullcontext()
    from qiskit_loadforecast.quantum import use_executor

    return use_executor(network, executor)
