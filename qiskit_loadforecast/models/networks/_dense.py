"""Feed-forward regressors: Q/C-ANN and the multilayer perceptron, each with a linear skip connection."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._compat import old_names
from qiskit_loadforecast._errors import check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._ridge import fit_ridge
from qiskit_loadforecast.models.networks._neural import NeuralRegressor
from qiskit_loadforecast.models.networks._training import Batches

__getattr__ = old_names(__name__)

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)
"""How much of the network's output may be added to the ridge forecast."""


class _WithLinearSkip(nn.Module):
    """The sum of a fixed linear map and a network that learns what the map leaves."""

    def __init__(self, core: nn.Module, input_size: int, output_size: int) -> None:
        super().__init__()
        self.core = core
        self.ridge = nn.Linear(input_size, output_size).requires_grad_(False)
        self.scale_core(0)  # Training begins from the ridge forecast.

    @torch.no_grad()
    def scale_core(self, factor: float) -> None:
        core: Any = self.core
        for weights in getattr(core, "head", core)[-1].parameters():
            weights.mul_(factor)

    def forward(self, x: Tensor) -> Tensor:
        return self.ridge(x) + self.core(x)


def _parts(rows: Array) -> list[Array]:
    return np.array_split(rows, -(-len(rows) // 1024))


@dataclass(kw_only=True, eq=False, repr=False)
class DenseRegressor(NeuralRegressor):
    """A network on a row for each window.

    Args:
        ridge_path: Add a linear skip connection: ridge regression makes a first forecast, and the network
            learns what it leaves.

    Attributes:
        verdict_: With ``ridge_path`` and held-out windows: the share of the network's output that they chose
            to add, and the share of the linear part's error that this took away. Those windows chose the
            share, so they overstate the gain.
    """

    epochs: int = 40
    epoch_size: int | None = 20_000
    batch_size: int | None = 256
    learning_rate: float = 0.003
    weight_decay: float = 0.1
    loss: str = "mae"
    patience: int | None = 15
    ridge_path: bool = True
    verdict_ = np.empty(0)

    @abstractmethod
    def _core(self, input_size: int, horizon: int) -> nn.Module: ...

    def _inputs(self, windows: Windows) -> tuple[Array, ...]:
        return (windows.crossed(),)

    def _build(self, shapes: Sequence[tuple[int, ...]], horizon: int) -> nn.Module:
        ((input_size,),) = shapes
        core = self._core(input_size, horizon)
        self.verdict_ = np.empty(0)
        return _WithLinearSkip(core, input_size, horizon) if self.ridge_path else core

    def _solve(self, batches: Batches, rows: Array) -> None:
        if not isinstance(self.network_, _WithLinearSkip):
            return

        added = torch.zeros(len(rows), 1)
        if len(self.verdict_) and self.verdict_[0]:  # The linear part takes what the trained network leaves.
            with torch.no_grad():
                added = torch.cat([self.network_.core(*batches(part)[0]) for part in _parts(rows)])

        def gather(part: Array) -> tuple[Array, Array]:
            (inputs,), targets = batches(part)
            return inputs.numpy(), (targets - added[np.searchsorted(rows, part)]).numpy()

        coefficients, intercept = fit_ridge(gather, rows, alpha=None, robust=True)
        self.network_.ridge.weight.copy_(torch.from_numpy(coefficients.T))
        self.network_.ridge.bias.copy_(torch.from_numpy(intercept))

    @torch.no_grad()
    def _fit_network_share(self, batches: Batches, rows: Array) -> None:
        if not isinstance(self.network_, _WithLinearSkip) or not len(rows):
            return
        errors = np.zeros(len(_SHARES))
        for part in _parts(rows):
            (x,), y = batches(part)
            left, added = y - self.network_.ridge(x), self.network_.core(x)
            errors += [(left - share * added).abs().sum().item() for share in _SHARES]
        best = int(errors.argmin())
        self.verdict_ = np.array([_SHARES[best], 1 - errors[best] / (errors[0] or 1)])
        self.network_.scale_core(_SHARES[best])

    @contextmanager
    def _unweighted(self) -> Iterator[None]:
        if not (len(self.verdict_) and isinstance(self.network_, _WithLinearSkip)):
            yield
            return
        share = self.verdict_[0]
        self.network_.scale_core(1 / (share or 1))
        yield
        self.network_.scale_core(share)

    def circuits_have_effect(self) -> bool:
        return not len(self.verdict_) or bool(self.verdict_[0])

    def summary(self) -> str | None:
        if not len(self.verdict_):
            return None
        network = "network with the circuit" if self.runs_circuits() else "network"
        if not self.verdict_[0]:
            return f"On held-out data the {network} did not help the linear part, so it adds nothing."
        return (
            f"Held-out data gave the {network} a weight of {self.verdict_[0]:.0%} beside the linear part. "
            "Only a backtest shows whether it helps."
        )

    def get_state(self) -> dict[str, Array]:
        return {**super().get_state(), "verdict": self.verdict_}

    def set_state(self, state: Mapping[str, Array]) -> None:
        super().set_state(state)
        self.verdict_ = state.get("verdict", np.empty(0))


@dataclass(kw_only=True, eq=False, repr=False)
class QCANNRegressor(DenseRegressor):
    """The hybrid network of Habibi et al. (2025); see :class:`qiskit_loadforecast.nn.QCANN`.

    Args:
        n_qubits: Neurons of the first layer, each driving one qubit.
        hidden_size: Neurons of the head.
        initial_state: The state of each qubit before its rotation: ``"0"``, ``"1"``, ``"+"`` or two
            amplitudes.
        classical_twin: Put an ordinary layer of the same width in the circuit's place.
        ridge_path: Add a linear skip connection, fitted by ridge regression. The paper has none.

    Example:
        >>> rows = qlf.phase_space.embed(qlf.datasets.load("england_wales").iloc[:500, 0], 6)
        >>> regressor = qlf.models.QCANNRegressor(n_qubits=10, hidden_size=3, epochs=1)
        >>> regressor.fit(rows[:, :-1], rows[:, -1]).predict(rows[:2, :-1]).shape
        (2,)
    """

    uses_circuits: ClassVar[bool] = True

    n_qubits: int = 64
    hidden_size: int = 128
    initial_state: Any = "0"
    classical_twin: bool = False

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        qubits, hidden = check_count("n_qubits", self.n_qubits), check_count("hidden_size", self.hidden_size)
        weights = qubits * (n_inputs + hidden) + hidden * horizon
        # Each qubit's observable, like the twin's layer, has an entry for every qubit.
        return weights + qubits**2, qubits

    def _core(self, input_size: int, horizon: int) -> nn.Module:
        from qiskit_loadforecast.nn import QCANN

        return QCANN(
            input_size,
            self.n_qubits,
            self.hidden_size,
            output_size=horizon,
            initial_state=self.initial_state,
            classical_twin=self.classical_twin,
        )


@dataclass(kw_only=True, eq=False, repr=False)
class MLPRegressor(DenseRegressor):
    """A classical perceptron with two hidden layers.

    Args:
        hidden_size: Neurons of each hidden layer.
    """

    hidden_size: int = 128

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        return check_count("hidden_size", self.hidden_size) * (n_inputs + self.hidden_size + horizon), 0

    def _core(self, input_size: int, horizon: int) -> nn.Module:
        width = self.hidden_size
        return nn.Sequential(
            nn.Linear(input_size, width),
            nn.GELU(),
            nn.Linear(width, width),
            nn.GELU(),
            nn.Linear(width, horizon),
        )
