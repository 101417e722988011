"""The profile's network, and its training beside a level that drifts."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._contract import SHAPE_QUANTILES
from qiskit_loadforecast.models.networks import Progress, Stage, make_optimizer, one_thread, running_on, train

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_QUANTILES = torch.tensor(SHAPE_QUANTILES)
_BATCH = 256
_DRIFT_PENALTY = 0.01
_SPARSITY = 0.3


@dataclass(frozen=True)
class Lesson:
    """What the network learns from, a row for each step.

    Attributes:
        inputs: The calendar, then the weather.
        n_weather: How many of the inputs are weather.
        target: Standardised.
        weights: How often a step is drawn; zero for one without a value.
        shapes: Those whose size drifts. With none, nothing does.
        knot: Steps between two of the points through which those sizes are drawn.
        variety: How many independent covariates the weather amounts to.
    """

    inputs: Array
    n_weather: int
    target: Array
    weights: Array
    shapes: Array
    knot: int
    variety: float


class _BesideDrift(nn.Module):
    """Adds shapes whose sizes are free at each knot, so that a drift is not mistaken for weather."""

    def __init__(self, core: nn.Module, knots: int, shapes: int) -> None:
        super().__init__()
        self.core, self.shape = core, (knots, shapes)
        self.sizes = nn.Parameter(torch.zeros(knots * shapes))  # A vector, which has no weight decay.

    def forward(self, x: Tensor, shapes: Tensor, knot: Tensor, between: Tensor) -> Tensor:
        sizes = self.sizes.view(self.shape)
        return self.core(x) + (torch.lerp(sizes[knot], sizes[knot + 1], between) * shapes).sum(
            1, keepdim=True
        )

    def loss(self, outputs: Tensor, target: Tensor) -> Tensor:
        return (
            pinball(outputs, target) + _DRIFT_PENALTY * self.sizes.view(self.shape).diff(dim=0).square().sum()
        )


def pinball(outputs: Tensor, target: Tensor) -> Tensor:
    error = target - outputs
    return (error * (_QUANTILES - (error < 0).float())).mean()


def make_stage(
    rows: Array, *, epochs: int, learning_rate: float, weight_decay: float, seed: int, **more: Any
) -> Stage:
    settings = {"epoch_size": None, "batch_size": _BATCH, "loss": pinball, **more}
    return Stage(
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


def teach(
    core: Any, lesson: Lesson, earlier: Array | None, executor: "Executor | None", **settings: Any
) -> tuple[Array, Array]:
    """Train ``core``. Return the shapes' sizes ``(knots, shapes)``, the latest last, and each epoch's losses.

    ``earlier`` has the sizes after an earlier lesson, on the start of the same steps.
    """
    n = len(lesson.target)
    position = np.arange(n) / lesson.knot
    network = _BesideDrift(core, int(position[-1]) + 2, lesson.shapes.shape[1])
    if earlier is not None:
        padded = np.pad(earlier, ((0, network.shape[0] - len(earlier)), (0, 0)), mode="edge")
        network.sizes.data = torch.tensor(padded).flatten()
    inputs = [
        torch.from_numpy(block)
        for block in (
            lesson.inputs,
            lesson.shapes,
            position.astype(int),
            (position % 1).astype(np.float32)[:, None],
        )
    ]
    target = torch.from_numpy(np.nan_to_num(lesson.target).astype(np.float32))[:, None]
    known = int(np.count_nonzero(lesson.weights))
    epoch_size = int(np.clip(known, 12 * _BATCH, 50 * _BATCH))
    rows = np.random.default_rng(settings["seed"]).choice(
        n, 10 * epoch_size, p=lesson.weights / lesson.weights.sum()
    )
    stage = make_stage(rows, epoch_size=epoch_size, loss=network.loss, **settings)
    optimizer, progress = make_optimizer(network, stage), Progress()
    for group in optimizer.param_groups:
        group["betas"] = (0.9, 0.99)

    @torch.no_grad()
    def thin_out(*_: Any) -> None:
        """A group lasso on each input of the weather: of many covariates, most tell only which day it was."""
        weights = core.dense.weight[:, -lesson.n_weather :]
        step = _SPARSITY * lesson.variety * optimizer.param_groups[0]["lr"]
        weights.mul_((1 - step / (weights.norm(dim=0) + 1e-9)).clamp_(min=0))

    if lesson.n_weather:
        optimizer.register_step_post_hook(thin_out)

    def batches(chosen: Array) -> tuple[tuple[Tensor, ...], Tensor]:
        index = torch.from_numpy(chosen)
        return tuple(block.index_select(0, index) for block in inputs), target.index_select(0, index)

    with one_thread(), running_on(core, executor):
        train(network, batches, stage, optimizer=optimizer, progress=progress)
    return network.sizes.detach().view(network.shape).numpy(), np.array(progress.losses)


@torch.no_grad()
def run_network(core: nn.Module, inputs: Array, executor: "Executor | None") -> Array:
    """``(n, quantiles)``, rising."""
    size = (4096 if executor is None else executor.max_rows) or len(inputs)
    with one_thread(), running_on(core, executor):
        outputs = torch.cat([core(part) for part in torch.from_numpy(inputs).split(size)])
    return outputs.sort(dim=1).values.numpy().astype(float)
