"""The profile's network, and its training beside a piecewise linear trend."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._contract import SHAPE_QUANTILES
from qiskit_loadforecast.models.networks import (
    TrainingStage,
    TrainingState,
    make_optimizer,
    one_thread,
    run_network,
    running_on,
    train,
)

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_QUANTILES = torch.tensor(SHAPE_QUANTILES)
_BATCH = 256
_TREND_PENALTY = 0.01
_GROUP_LASSO_PENALTY = 0.3


@dataclass(frozen=True)
class TrainingSet:
    """What the network learns from, a row for each step.

    Attributes:
        inputs: The calendar, then the weather.
        n_weather: How many of the inputs are weather.
        target: Standardised.
        weights: How often a step is drawn; zero for one without a value.
        trend_basis: The terms whose coefficients drift. With none, there is no trend.
        knot_spacing: Steps between two knots of those piecewise linear coefficients.
        effective_rank: How many independent covariates the weather amounts to.
    """

    inputs: Array
    n_weather: int
    target: Array
    weights: Array
    trend_basis: Array
    knot_spacing: int
    effective_rank: float


class _WithTrend(nn.Module):
    """Adds a trend whose coefficients are free at each knot, so that growth is not mistaken for weather."""

    def __init__(self, core: nn.Module, knots: int, terms: int) -> None:
        super().__init__()
        self.core, self.shape = core, (knots, terms)
        self.trend_coefficients = nn.Parameter(
            torch.zeros(knots * terms)
        )  # A vector, which has no weight decay.

    def forward(self, x: Tensor, trend_basis: Tensor, knot: Tensor, between: Tensor) -> Tensor:
        trend_coefficients = self.trend_coefficients.view(self.shape)
        return self.core(x) + (
            torch.lerp(trend_coefficients[knot], trend_coefficients[knot + 1], between) * trend_basis
        ).sum(1, keepdim=True)

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        return (
            pinball(outputs, target)
            + _TREND_PENALTY * self.trend_coefficients.view(self.shape).diff(dim=0).square().sum()
        )


def pinball(outputs: Tensor, target: Tensor) -> Tensor:
    error = target - outputs
    return (error * (_QUANTILES - (error < 0).float())).mean()


def make_stage(
    rows: Array, *, epochs: int, learning_rate: float, weight_decay: float, seed: int, **more: Any
) -> TrainingStage:
    settings = {"epoch_size": None, "batch_size": _BATCH, "loss": pinball, **more}
    return TrainingStage(
        train=rows,
        valid=rows[:0],
        epochs=epochs,
        optimizer="adam",
        learning_rate=learning_rate,
        schedule="cosine",
        weight_decay=weight_decay,
        patience=None,
        seed=seed,
        **settings,
    )


def train_profile(
    core: Any,
    training_set: TrainingSet,
    earlier: Array | None,
    executor: "Executor | None",
    *,
    steps: int,
    **settings: Any,
) -> tuple[Array, Array]:
    """Train ``core``. Return the trend's coefficients ``(knots, terms)``, and each epoch's losses.

    ``earlier`` has the coefficients after an earlier stage, on the start of the same steps. An epoch has at
    most so many ``steps``.
    """
    n = len(training_set.target)
    position = np.arange(n) / training_set.knot_spacing
    network = _WithTrend(core, int(position[-1]) + 2, training_set.trend_basis.shape[1])
    if earlier is not None:
        padded = np.pad(earlier, ((0, network.shape[0] - len(earlier)), (0, 0)), mode="edge")
        network.trend_coefficients.data = torch.tensor(padded).flatten()
    inputs = [
        torch.from_numpy(block)
        for block in (
            training_set.inputs,
            training_set.trend_basis,
            position.astype(int),
            (position % 1).astype(np.float32)[:, None],
        )
    ]
    target = torch.from_numpy(np.nan_to_num(training_set.target).astype(np.float32))[:, None]
    known = int(np.count_nonzero(training_set.weights))
    epoch_size = int(np.clip(known, 12 * _BATCH, steps * _BATCH))
    rows = np.random.default_rng(settings["seed"]).choice(
        n, 16 * epoch_size, p=training_set.weights / training_set.weights.sum()
    )
    stage = make_stage(rows, epoch_size=epoch_size, loss=network.loss, **settings)
    optimizer, progress = make_optimizer(network, stage), TrainingState()
    for group in optimizer.param_groups:
        group["betas"] = (0.9, 0.99)

    @torch.no_grad()
    def group_lasso_step(*_: Any) -> None:
        """A group lasso on each input of the weather: of many covariates, most tell only which day it was."""
        weights = core.dense.weight[:, -training_set.n_weather :]
        step = _GROUP_LASSO_PENALTY * training_set.effective_rank * optimizer.param_groups[0]["lr"]
        weights.mul_((1 - step / (weights.norm(dim=0) + 1e-9)).clamp_(min=0))

    if training_set.n_weather:
        optimizer.register_step_post_hook(group_lasso_step)

    def batches(chosen: Array) -> tuple[tuple[Tensor, ...], Tensor]:
        index = torch.from_numpy(chosen)
        return tuple(block.index_select(0, index) for block in inputs), target.index_select(0, index)

    with one_thread(), running_on(core, executor):
        train(network, batches, stage, optimizer=optimizer, progress=progress)
    return network.trend_coefficients.detach().view(network.shape).numpy(), np.array(progress.losses)


def run_profile(core: nn.Module, inputs: Array, executor: "Executor | None") -> Array:
    """``(n, quantiles)``, rising."""
    return np.sort(run_network(core, inputs, executor)).astype(float)
