"""Any parameterised circuit as a torch layer."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit_machine_learning.connectors import TorchConnector
from qiskit_machine_learning.neural_networks import EstimatorQNN
from torch.overrides import handle_torch_function, has_torch_function_unary

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._autograd import evaluate, outside_compiler
from qiskit_loadforecast.quantum._backends import get_executor
from qiskit_loadforecast.quantum._executor import Executor
from qiskit_loadforecast.quantum._network import CircuitNetwork
from qiskit_loadforecast.quantum._spec import check_is_simulated, make_spec


class QuantumLayer(TorchConnector):
    """Maps inputs ``(..., len(input_params))`` to expectation values ``(..., len(observables))``.

    Gradients reach the inputs and :attr:`weight`. The output has the precision of the inputs.

    Args:
        circuit: Gates only, with parameters in any rotation angles, alone or in expressions. Or an
            ``EstimatorQNN``, whose circuit, parameters and observables are taken, but not its estimator.
        initial_weights: By default uniform on [-1, 1], from torch's generator as for any torch layer.
        input_params: The parameters that take the inputs, in the inputs' order.
        weight_params: The parameters to train, in the order of :attr:`weight`.
        observables: Pauli labels or ``SparsePauliOp`` objects, one an output. By default, Z on each qubit;
            for a transpiled circuit, on each of the original qubits, wherever it ends.
        backend: Where the circuit runs, by default on ``"aer"``; see :func:`get_executor`.
        shots: Runs of each circuit. On Aer, ``None`` gives exact values.
        **options: For :func:`get_executor`, such as ``seed``, ``readout_error`` or ``mitigation``.

    Example:
        >>> import torch
        >>> from qiskit.circuit import ParameterVector, QuantumCircuit
        >>> x, w, circuit = ParameterVector("x", 1), ParameterVector("w", 1), QuantumCircuit(1)
        >>> _ = circuit.ry(x[0] + w[0], 0)
        >>> layer = qlf.QuantumLayer(circuit, [0.0], input_params=x, weight_params=w)
        >>> layer(torch.tensor([[0.0], [torch.pi]])).round().tolist()
        [[1.0], [-1.0]]
    """

    _neural_network: CircuitNetwork

    def __init__(
        self,
        circuit: QuantumCircuit | EstimatorQNN,
        initial_weights: Any = None,
        *,
        input_params: Sequence[Parameter] | None = None,
        weight_params: Sequence[Parameter] | None = None,
        observables: Any = None,
        backend: Any = None,
        shots: int | None = None,
        **options: Any,
    ) -> None:
        spec = make_spec(circuit, input_params, weight_params, observables)
        if backend is None and isinstance(circuit, EstimatorQNN):
            check_is_simulated(circuit)
        start = None if initial_weights is None else _check_weights(initial_weights, len(spec.weight_params))
        executor = get_executor("aer" if backend is None else backend, shots=shots, **options)
        super().__init__(CircuitNetwork(spec, executor), start)
        if start is not None:  # TorchConnector rounds them to single precision.
            self.weight.data = torch.tensor(start, dtype=torch.get_default_dtype())
        self.weight.requires_grad_(bool(spec.weight_params))

    @property
    def weight(self) -> torch.Tensor:
        """The values of ``weight_params``."""
        weight = self._parameters.get("weight", vars(self).get("weight"))
        if weight is None:
            raise AttributeError("weight")  # Torch asks before it registers the parameter.
        return weight

    @weight.setter
    def weight(self, derived: torch.Tensor) -> None:
        vars(self)["weight"] = derived  # Pruning puts a plain tensor in the parameter's place.

    @weight.deleter
    def weight(self) -> None:
        del vars(self)["weight"]

    @property
    def _weights(self) -> torch.Tensor:  # type: ignore[override]
        """TorchConnector's second name for the weight."""
        return self.weight

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__("weight" if name == "_weights" else name, value)  # So it is saved only once.

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *others: Any) -> None:
        if f"{prefix}_weights" in state_dict:  # Torch hands over a copy.
            state_dict.setdefault(f"{prefix}weight", state_dict.pop(f"{prefix}_weights"))
        super()._load_from_state_dict(state_dict, prefix, *others)

    @property
    def circuit(self) -> QuantumCircuit:
        """A copy of the circuit."""
        return self._neural_network.circuit

    @property
    def executor(self) -> Executor:
        """Where the circuit runs; its ``name`` is the backend's."""
        return self._neural_network.executor

    @outside_compiler
    def forward(self, input_data: torch.Tensor | None = None) -> torch.Tensor:
        """Run the circuit for each row.

        Args:
            input_data: ``(..., len(input_params))``; ``None`` for a circuit without inputs.

        Returns:
            The expectation values ``(..., len(observables))``.
        """
        weight = self.weight
        inputs = weight.new_empty(0) if input_data is None else input_data
        if not isinstance(inputs, torch.Tensor):
            if has_torch_function_unary(inputs):
                return handle_torch_function(QuantumLayer.forward, (inputs,), self, inputs)
            raise InputError(
                f"The layer takes a torch tensor, not {type(inputs).__name__}. Use torch.as_tensor."
            )
        if not inputs.is_floating_point() and not inputs.is_complex():
            inputs = inputs.to(torch.get_default_dtype())
        return evaluate(self._neural_network, inputs, weight)

    def extra_repr(self) -> str:
        network = self._neural_network
        return (
            f"qubits={network.spec.circuit.num_qubits}, inputs={network.num_inputs}, "
            f"weights={network.num_weights}, outputs={network.output_shape[0]}, "
            f"backend={self.executor.name!r}"
        )


@contextmanager
def use_executor(module: torch.nn.Module, executor: Executor | None) -> Iterator[None]:
    """Run every :class:`QuantumLayer` of a network elsewhere, for the length of a ``with`` block.

    Args:
        module: The network.
        executor: Where its circuits run. With ``None``, the layers stay where they are.

    Yields:
        Nothing. After the block, the layers run where they did before.
    """
    layers = [layer for layer in module.modules() if isinstance(layer, QuantumLayer)]
    originals = [layer._neural_network for layer in layers]
    try:
        for layer, original in zip(layers, originals, strict=True):
            if executor is not None and executor is not original.executor:
                layer._neural_network = CircuitNetwork(original.spec, executor)
        yield
    finally:
        for layer, original in zip(layers, originals, strict=True):
            layer._neural_network = original


def _check_weights(given: Any, size: int) -> Array:
    try:
        weights = np.array(
            given.detach().cpu().double().numpy() if isinstance(given, torch.Tensor) else given, dtype=float
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"initial_weights must be numbers, not {given!r}.") from error
    if weights.shape != (size,) or not np.isfinite(weights).all():
        raise InputError(f"initial_weights must be {size} finite numbers, one for each of weight_params.")
    return weights
