"""A user's own circuit as a forecasting model."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass, field
from math import pi
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._errors import InputError, LoadForecastError, check_count
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import Split
from qiskit_loadforecast.models.networks._backends import quantum_layers
from qiskit_loadforecast.models.networks._dense import DenseRegressor

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor, QuantumLayer

_DEFAULT_QUBITS = 4
_DEFAULT_RANGE = (0.0, pi)
_MARGIN = 1e-5
"""Keeps inputs off the ends of a given range, where an encoding such as arccos has no finite derivative."""


class _AroundCircuit(nn.Module):
    """A dense map to inputs within ``input_range``, the circuit, and a head with one hidden layer."""

    input_range: tuple[float, float] = _DEFAULT_RANGE

    def __init__(
        self, quantum: nn.Module, sizes: tuple[int, int, int, int, int], input_range: tuple[float, float]
    ) -> None:
        super().__init__()
        self.input_range = input_range
        features, angles, observables, hidden, horizon = sizes
        self.dense, self.quantum = nn.Linear(features, angles), quantum
        self.head = nn.Sequential(nn.Linear(observables, hidden), nn.Tanh(), nn.Linear(hidden, horizon))

    def forward(self, x: Tensor) -> Tensor:
        low, high = self.input_range
        return self.head(self.quantum(low + (high - low) * torch.sigmoid(self.dense(x))))


@dataclass(kw_only=True, eq=False, repr=False)
class CircuitRegressor(DenseRegressor):
    """Any parameterised circuit, between a learned map from the window to its inputs and a dense head.

    Args:
        circuit: As for ``QuantumLayer``. By default ``efficient_su2`` on four qubits.
        input_params: The parameters that take the data. With none, an Ry gate on each qubit is put in front
            of the circuit to take them.
        weight_params: The parameters to train; by default all the others.
        observables: What the head reads; by default Z on each qubit.
        input_range: The inputs lie between these two numbers, by default 0 and pi.
        weight_decay: By default 10 with ``ridge_path``, which keeps a few qubits from carrying one season's
            errors into the next, and 0.1 without it.
        hidden_size: Neurons of the head.
        classical_twin: Put a dense tanh layer with as many inputs and outputs in the circuit's place.
        ridge_path: Add a ridge regression's forecast to the network's. Without it, all that the forecast
            knows of the window has passed through the circuit.

    Example:
        >>> from qiskit.circuit.library import efficient_su2
        >>> mine = qlf.models.CircuitRegressor(efficient_su2(3, reps=1), epochs=1)
        >>> model = qlf.Forecaster(mine, horizon=4, lags=48).fit(qlf.datasets.load("england_wales"))
        >>> model.predict().attrs["backend"]
        'aer'
    """

    uses_circuits: ClassVar[bool] = True

    circuit: "QuantumCircuit | None" = field(default=None, kw_only=False)
    input_params: Any = None
    weight_params: Any = None
    observables: Any = None
    input_range: tuple[float, float] | None = None
    weight_decay: float | None = None  # type: ignore[assignment]
    hidden_size: int = 64
    classical_twin: bool = False

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        try:
            return super().fit_held_out(windows, y, split, executor)
        except LoadForecastError:
            self._check_angles()
            raise

    def _check_angles(self) -> None:
        """Blame a failed fit on the input range, if the circuit has no value for a part of it."""
        from qiskit_loadforecast.quantum import has_finite_angles

        for layer in quantum_layers(getattr(self, "network_", nn.Identity())):
            network: Any = layer.neural_network
            (low, high), spec = self._range(), network.spec
            inputs = np.linspace(low, high, 101)[1:-1, None].repeat(len(spec.input_params), axis=1)
            if not has_finite_angles(spec, inputs, np.nan_to_num(layer.weight.numpy(force=True), nan=0.5)):
                raise InputError(
                    f"A gate angle is not defined for all inputs from {low:.3g} to {high:.3g}. "
                    "Set input_range to what the encoding takes, such as (-1, 1) for arccos."
                ) from None

    def _range(self) -> tuple[float, float]:
        if self.input_range is None:
            return _DEFAULT_RANGE
        try:
            low, high = map(float, self.input_range)
        except (TypeError, ValueError):
            low = high = np.nan
        if not -np.inf < low < high < np.inf:
            raise InputError(
                f"input_range must be two rising numbers, such as (-1, 1), not {self.input_range!r}."
            )
        return low + _MARGIN * (high - low), high - _MARGIN * (high - low)

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        return check_count("hidden_size", self.hidden_size) * (horizon + 1), 0

    def _weight_decay(self) -> float:
        return self.weight_decay if self.weight_decay is not None else 10.0 if self.ridge_path else 0.1

    def _core(self, input_size: int, horizon: int) -> nn.Module:
        layer = self._layer()
        angles, observables = layer.neural_network.num_inputs, layer.neural_network.output_shape[0]
        quantum = nn.Sequential(nn.Linear(angles, observables), nn.Tanh()) if self.classical_twin else layer
        return _AroundCircuit(
            quantum, (input_size, angles, observables, self.hidden_size, horizon), self._range()
        )

    def _layer(self) -> "QuantumLayer":
        from qiskit_loadforecast.quantum import QuantumLayer

        circuit, inputs, weights = self._parts()
        return QuantumLayer(circuit, input_params=inputs, weight_params=weights, observables=self.observables)

    def _parts(self) -> tuple["QuantumCircuit", list[Any], list[Any]]:
        """The whole circuit, its inputs and its weights."""
        from qiskit.circuit import ParameterVector, QuantumCircuit
        from qiskit.circuit.library import efficient_su2

        circuit = efficient_su2(_DEFAULT_QUBITS, reps=1) if self.circuit is None else self.circuit
        if not isinstance(circuit, QuantumCircuit):
            raise InputError(f"circuit must be a Qiskit QuantumCircuit, not {type(circuit).__name__}.")
        inputs, weights = _listed(self.input_params), _listed(self.weight_params)
        others = [parameter for parameter in circuit.parameters if parameter not in inputs + weights]
        if self.weight_params is None:
            weights = others
        elif self.input_params is None:
            inputs = others
        if not inputs:
            inputs = list(ParameterVector("window", circuit.num_qubits))
            encoding = circuit.copy_empty_like()
            encoding.global_phase = 0
            for qubit, angle in enumerate(inputs):
                encoding.ry(angle, qubit)
            circuit = encoding.compose(circuit)
        return circuit, inputs, weights

    def get_stored_params(self) -> dict[str, Any]:
        """With every default written out, which may depend on Qiskit's version or its order of parameters."""
        circuit, inputs, weights = self._parts()
        return {**self.get_params(), "circuit": circuit, "input_params": inputs, "weight_params": weights}


def _listed(parameters: Any) -> list[Any]:
    if parameters is None:
        return []
    several: Any = parameters if isinstance(parameters, Iterable | Sized) else [parameters]
    return list(several)
