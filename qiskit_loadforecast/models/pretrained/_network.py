"""The network that mixes simple forecasts, and its training."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._contract import SHAPE_QUANTILES
from qiskit_loadforecast.models.networks import (
    Batches,
    TrainingStage,
    TrainingState,
    make_optimizer,
    one_thread,
    running_on,
    train,
)
from qiskit_loadforecast.models.pretrained._inputs import N_CANDIDATES, N_INPUTS, N_RESIDUALS, Rows

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_QUBITS, _HIDDEN = 96, 96
INITIAL_ANGLE = -0.15 * math.pi
"""Each qubit starts turned back by this, so that P(0) stays above 0.05. Near zero, the root of P(0) magnifies
a device's noise: starting from 0, the network's forecasts strayed over twice as far."""
_QUANTILES = torch.tensor(SHAPE_QUANTILES)
_LOSS_WEIGHTS = torch.tensor([1, 1, 1, 3, 1, 1, 1]) / 9
_FURTHEST_TARGET = 40
_BATCH = 512


class MixingNetwork(nn.Module):
    """Q/C-ANN gives the candidates' weights, the residuals' gains, and the quantiles' spacing."""

    def __init__(self, *, classical_twin: bool, initial_angle: float = INITIAL_ANGLE) -> None:
        from qiskit_loadforecast.nn import QCANN

        super().__init__()
        self.sizes = (N_CANDIDATES, N_RESIDUALS, 3, 3)
        self.initial_angle = initial_angle
        self.core = QCANN(
            N_INPUTS,
            _QUBITS,
            _HIDDEN,
            output_size=sum(self.sizes),
            initial_state=(math.cos(initial_angle / 2), math.sin(initial_angle / 2)),
            classical_twin=classical_twin,
        )

    def forward(self, x: Tensor) -> Tensor:
        signed, context = x.tensor_split([N_CANDIDATES + N_RESIDUALS], dim=1)
        squeezed = signed.sign() * (signed.abs() + (signed**2 + 1).sqrt()).log()  # torch.asinh is far slower.
        weights, gains, below, above = self.core(torch.cat([squeezed, context], dim=1)).split(
            self.sizes, dim=1
        )
        median = (torch.cat([weights.softmax(dim=1), gains / 4], dim=1) * signed).sum(dim=1, keepdim=True)
        below, above = (nn.functional.softplus(side).cumsum(dim=1) for side in (below, above))
        return torch.cat([median - below.flip(1), median, median + above], dim=1)


@dataclass(frozen=True)
class Examples:
    """Rows of ``inputs``, and for each its ``targets``: the value in the row's unit, and the row's weight."""

    inputs: Array
    targets: Array

    @classmethod
    def from_rows(cls, rows: Rows, outcomes: Array, kept: Array) -> Self:
        """Those ``kept`` among the steps ``(n, horizon)`` whose ``outcomes`` are known and not certain."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            z = (outcomes - rows.centre) / rows.unit
        kept = kept & np.isfinite(z)
        targets = np.column_stack([z[kept].clip(-_FURTHEST_TARGET, _FURTHEST_TARGET), rows.weight[kept]])
        return cls(rows.inputs[kept], targets.astype(np.float32))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(
            np.concatenate([one.inputs for one in parts]), np.concatenate([one.targets for one in parts])
        )

    def __len__(self) -> int:
        return len(self.targets)

    def batches(self) -> Batches:
        inputs, targets = torch.from_numpy(self.inputs), torch.from_numpy(self.targets)

        def batch(rows: Array) -> tuple[tuple[Tensor, ...], Tensor]:
            index = torch.from_numpy(rows)
            return (inputs.index_select(0, index),), targets.index_select(0, index)

        return batch


def pinball(outputs: Tensor, targets: Tensor) -> Tensor:
    """The median counts three times, since it is the forecast."""
    error = targets[:, :1] - outputs
    return ((error * (_QUANTILES - (error < 0).float())) @ _LOSS_WEIGHTS * targets[:, 1]).mean()


def make_stage(
    train: Array, valid: Array, *, epochs: int, steps: int, learning_rate: float, seed: int
) -> TrainingStage:
    """``epochs`` of at most so many ``steps`` each. All of them run, so that a device's price is known."""
    return TrainingStage(
        train=train,
        valid=valid,
        epochs=epochs,
        epoch_size=steps * _BATCH,
        batch_size=_BATCH,
        optimizer="adam",
        learning_rate=learning_rate,
        schedule="cosine",
        weight_decay=0.01,
        loss=pinball,
        patience=None,
        seed=seed,
    )


def train_network(
    network: nn.Module, examples: Examples, stage: TrainingStage, executor: "Executor | None"
) -> Array:
    """Leave in ``network`` the weights of the epoch that did best on the held-out rows; return the losses."""
    progress = TrainingState()
    with one_thread(), running_on(network, executor):
        train(network, examples.batches(), stage, optimizer=make_optimizer(network, stage), progress=progress)
    return np.array(progress.losses)
