"""Feed-forward regressors: Q/C-ANN and the multilayer perceptron, each with a ridge path beside it."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from qiskit_loadforecast._errors import check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models.baselines import fit_ridge
from qiskit_loadforecast.models.networks._neural import NeuralRegressor
from qiskit_loadforecast.models.networks._training import Batches


class _BesideRidge(nn.Module):
    """The sum of a fixed linear map and a network that learns what the map leaves."""

    def __init__(self, core: nn.Module, input_size: int, output_size: int) -> None:
        super().__init__()
        self.core = core
        self.ridge = nn.Linear(input_size, output_size).requires_grad_(False)

    def forward(self, x: Tensor) -> Tensor:
        return self.ridge(x) + self.core(x)


@dataclass(kw_only=True, eq=False, repr=False)
class _DenseRegressor(NeuralRegressor):
    epochs: int = 40
    epoch_size: int | None = 20_000
    batch_size: int | None = 256
    learning_rate: float = 0.003
    weight_decay: float = 0.1
    loss: str = "mae"
    patience: int | None = 15
    ridge_path: bool = True

    @abstractmethod
    def _core(self, input_size: int, horizon: int) -> nn.Module: ...

    def _inputs(self, windows: Windows) -> tuple[Array, ...]:
        return (windows.crossed(),)

    def _build(self, shapes: Sequence[tuple[int, ...]], horizon: int) -> nn.Module:
        ((input_size,),) = shapes
        core = self._core(input_size, horizon)
        return _BesideRidge(core, input_size, horizon) if self.ridge_path else core

    def _initialise(self, batches: Batches, rows: Array) -> None:
        if not isinstance(self.network_, _BesideRidge):
            return

        def gather(part: Array) -> tuple[Array, Array]:
            (inputs,), targets = batches(part)
            return inputs.numpy(), targets.numpy()

        coefficients, intercept = fit_ridge(gather, rows, alpha=None, robust=True)
        self.network_.ridge.weight.copy_(torch.from_numpy(coefficients.T))
        self.network_.ridge.bias.copy_(torch.from_numpy(intercept))
        # The network starts at zero, so training begins from the ridge forecast.
        core: Any = self.network_.core
        last = getattr(core, "head", core)[-1]
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)


@dataclass(kw_only=True, eq=False, repr=False)
class QCANNRegressor(_DenseRegressor):
    """The hybrid network of Habibi et al. (2025); see :class:`qiskit_loadforecast.nn.QCANN`.

    It also takes the training settings of ``docs/forecasting.md``.

    Attributes:
        n_qubits: Neurons of the first layer, each driving one qubit.
        hidden_size: Neurons of the head.
        initial_state: ``"0"``, ``"1"``, ``"+"`` or two amplitudes.
        ridge_path: Add a ridge regression's forecast to the network's. The paper has none.
        classical_twin: Put an ordinary layer of the same width in the circuit's place.
    """

    uses_circuits: ClassVar[bool] = True

    n_qubits: int = 64
    hidden_size: int = 128
    initial_state: Any = "0"
    classical_twin: bool = False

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
class MLPRegressor(_DenseRegressor):
    """A perceptron with two hidden layers of ``hidden_size`` neurons, and Q/C-ANN's ``ridge_path``."""

    hidden_size: int = 128

    def _core(self, input_size: int, horizon: int) -> nn.Module:
        width = check_count("hidden_size", self.hidden_size)
        return nn.Sequential(
            nn.Linear(input_size, width),
            nn.GELU(),
            nn.Linear(width, width),
            nn.GELU(),
            nn.Linear(width, horizon),
        )
