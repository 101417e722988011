"""Recurrent regressors: HQGRU and L-QLSTM, and the GRU and LSTM that they are measured against."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any, ClassVar

from sklearn.utils import Tags
from torch import Tensor, nn

from qiskit_loadforecast._errors import check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models.networks._neural import NeuralRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_MIXING_WIDTH = 64


class TorchRecurrent(nn.Module):
    """Torch's GRU or LSTM with a linear head. ``(batch, time, input_size) -> (batch, output_size)``."""

    def __init__(
        self, kind: type[nn.GRU | nn.LSTM], input_size: int, hidden_size: int, output_size: int
    ) -> None:
        super().__init__()
        self.cells = kind(input_size, check_count("hidden_size", hidden_size), batch_first=True)
        self.head = nn.Linear(hidden_size, output_size)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.cells(x)[0][:, -1])


class _OverWindows(nn.Module):
    """Feeds ``core`` the lags, ``group`` to a time step, and mixes any side inputs into its output."""

    def __init__(self, core: nn.Module, group: int, side_size: int, horizon: int) -> None:
        super().__init__()
        self.core, self.group = core, group
        self.side = nn.Linear(side_size, _MIXING_WIDTH) if side_size else None
        self.head = (
            nn.Sequential(nn.GELU(), nn.Linear(_MIXING_WIDTH, horizon)) if side_size else nn.Identity()
        )

    def forward(self, past: Tensor, side: Tensor) -> Tensor:
        padded = nn.functional.pad(past, (0, 0, -past.shape[1] % self.group, 0))
        summary = self.core(padded.unflatten(1, (-1, self.group)).flatten(2))
        return self.head(summary if self.side is None else summary + self.side(side))


@dataclass(kw_only=True, eq=False, repr=False)
class _RecurrentRegressor(NeuralRegressor):
    """A recurrent cell over the window, and a head on its last state.

    Args:
        hidden_size: The length of the hidden state.
        time_steps: The most steps that the cell takes over a window. With more lags than this, each step
            takes several neighbouring lags together. ``None`` gives every lag a step.
    """

    epochs: int = 20
    epoch_size: int | None = 8192
    loss: str = "mae"
    hidden_size: int = 32
    time_steps: int | None = 24

    @abstractmethod
    def _core(self, input_size: int, output_size: int) -> nn.Module: ...

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        return 4 * check_count("hidden_size", self.hidden_size) * (self.hidden_size + n_inputs), 0

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = (
            True  # On 200 rows that are no sequence, it stays under an R2 of 0.5.
        )
        return tags

    def _inputs(self, windows: Windows) -> tuple[Array, ...]:
        return windows.past(), windows.side()

    def _build(self, shapes: Sequence[tuple[int, ...]], horizon: int) -> nn.Module:
        (lags, channels), (side_size,) = shapes
        group = 1 if self.time_steps is None else ceil(lags / check_count("time_steps", self.time_steps))
        core = self._core(group * channels, _MIXING_WIDTH if side_size else horizon)
        return _OverWindows(core, group, side_size, horizon)


@dataclass(kw_only=True, eq=False, repr=False)
class GRURegressor(_RecurrentRegressor):
    """Torch's GRU, with the inputs and the training of the hybrid cells."""

    def _core(self, input_size: int, output_size: int) -> nn.Module:
        return TorchRecurrent(nn.GRU, input_size, self.hidden_size, output_size)


@dataclass(kw_only=True, eq=False, repr=False)
class LSTMRegressor(_RecurrentRegressor):
    """Torch's LSTM, with the inputs and the training of the hybrid cells."""

    def _core(self, input_size: int, output_size: int) -> nn.Module:
        return TorchRecurrent(nn.LSTM, input_size, self.hidden_size, output_size)


@dataclass(kw_only=True, eq=False, repr=False)
class _HybridRegressor(_RecurrentRegressor):
    """A recurrent cell whose gates hold circuits.

    Args:
        n_qubits: Qubits of each circuit.
        depth: Trainable layers of each circuit.
        topology: The pairs of qubits that are joined: ``"ring"``, ``"chain"``, or for L-QLSTM ``"full"``. A
            chain needs no SWAP gates on a device.
        ansatz: Your own trainable circuit, which follows the cell's encoding and sets the number of qubits.
        classical_twin: Put an ordinary layer of the same width in each circuit's place.
    """

    uses_circuits: ClassVar[bool] = True

    n_qubits: int = 6
    depth: int = 1
    topology: str = "ring"
    ansatz: "QuantumCircuit | None" = None
    classical_twin: bool = False

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        qubits, hidden = check_count("n_qubits", self.n_qubits), check_count("hidden_size", self.hidden_size)
        pairs = qubits * (qubits if self.topology == "full" else 8)
        return hidden * (6 * qubits + _MIXING_WIDTH) + 4 * qubits**2, 4 * check_count(
            "depth", self.depth
        ) * pairs

    def _cell_options(self) -> dict[str, Any]:
        names = ("hidden_size", "n_qubits", "depth", "topology", "ansatz", "classical_twin")
        return {name: getattr(self, name) for name in names}


@dataclass(kw_only=True, eq=False, repr=False)
class HQGRURegressor(_HybridRegressor):
    """The hybrid quantum GRU of Jeong, Do and Hwang (2024); see :class:`qiskit_loadforecast.nn.HQGRU`.

    Args:
        candidate_input: Give the candidate state the input too, as a GRU does and the paper's eq. 6 does not.
    """

    candidate_input: bool = True

    def _core(self, input_size: int, output_size: int) -> nn.Module:
        from qiskit_loadforecast.nn import HQGRU

        return HQGRU(
            input_size, output_size=output_size, candidate_input=self.candidate_input, **self._cell_options()
        )


@dataclass(kw_only=True, eq=False, repr=False)
class LQLSTMRegressor(_HybridRegressor):
    """The quantum LSTM of Cao et al. (2023); see :class:`qiskit_loadforecast.nn.LQLSTM`."""

    topology: str = "full"

    def _core(self, input_size: int, output_size: int) -> nn.Module:
        from qiskit_loadforecast.nn import LQLSTM

        return LQLSTM(input_size, output_size=output_size, **self._cell_options())
