"""Records one step of a recurrent cell, by calling it with symbols in place of tensors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import torch

from qiskit_loadforecast.quantum._layer import QuantumLayer
from qiskit_loadforecast.quantum.recurrence import _operations as operations

_ELEMENTWISE: dict[Any, Callable[..., operations.Outcome]] = {
    torch.atan: operations.atan,
    torch.lerp: operations.lerp,
    torch.sigmoid: operations.sigmoid,
    torch.tanh: operations.tanh,
}


@dataclass
class Recording:
    """A step as a list of operations.

    Values are numbered: first the step's ``n_arguments``, then the result of each operation.

    Attributes:
        steps: Each operation, with the numbers of its arguments.
        results: The numbers of the new states.
    """

    n_arguments: int
    dtype: torch.dtype
    steps: list[tuple[Callable[..., operations.Outcome], list[int]]] = field(default_factory=list)
    results: list[int] = field(default_factory=list)

    def trainable(self) -> list[operations.Linear | operations.Circuit]:
        return [call for call, _ in self.steps if isinstance(call, operations.Linear | operations.Circuit)]


def record(step: Callable[..., Any], widths: Sequence[int], dtype: torch.dtype) -> Recording | None:
    """Record ``step(x, *states)`` for arguments of these ``widths``; ``None`` if it does anything unknown."""
    recording = Recording(len(widths), dtype)
    try:
        returned = step(*[_Symbol(recording, number, width) for number, width in enumerate(widths)])
        states = returned if isinstance(returned, tuple) else (returned,)
        _require([state.width for state in states] == list(widths[1:]))
    except (ArithmeticError, AttributeError, TypeError, ValueError, RuntimeError):
        return None  # Torch then runs the step, and reports any true mistake in it.
    recording.results = [state.number for state in states]
    return recording


def _require(condition: bool) -> None:
    if not condition:
        raise TypeError("This operation is left to torch.")


class _Symbol:
    """Stands for a tensor ``(rows, width)``."""

    def __init__(self, recording: Recording, number: int, width: int) -> None:
        self.recording, self.number, self.width = recording, number, width

    def _then(self, call: Callable[..., operations.Outcome], width: int, *others: "_Symbol") -> "_Symbol":
        recording = self.recording
        recording.steps.append((call, [symbol.number for symbol in (self, *others)]))
        return _Symbol(recording, recording.n_arguments + len(recording.steps) - 1, width)

    def _elementwise(self, call: Callable[..., operations.Outcome], *others: "_Symbol") -> "_Symbol":
        _require(all(other.width == self.width for other in others))
        return self._then(call, self.width, *others)

    def _affine(self, scale: float, shift: float) -> "_Symbol":
        _require(isinstance(scale, int | float) and isinstance(shift, int | float))
        return self._elementwise(partial(operations.affine, float(scale), float(shift)))

    def __add__(self, other: Any) -> "_Symbol":
        return (
            self._elementwise(operations.add, other) if isinstance(other, _Symbol) else self._affine(1, other)
        )

    def __mul__(self, other: Any) -> "_Symbol":
        return (
            self._elementwise(operations.multiply, other)
            if isinstance(other, _Symbol)
            else self._affine(other, 0)
        )

    def __sub__(self, other: Any) -> "_Symbol":
        return self + other * -1

    def __rsub__(self, other: Any) -> "_Symbol":
        return self._affine(-1, other)

    def __truediv__(self, other: Any) -> "_Symbol":
        return self._affine(1 / other, 0)

    def __bool__(self, *_: object) -> bool:
        raise TypeError("A symbol has no value to branch on.")

    __radd__, __rmul__ = __add__, __mul__
    __eq__ = __ne__ = __bool__

    def __iadd__(self, other: Any) -> "_Symbol":
        raise TypeError("A change in place is left to torch.")

    __imul__ = __isub__ = __itruediv__ = __iadd__

    def chunk(self, chunks: int, dim: int) -> tuple["_Symbol", ...]:
        size, rest = divmod(self.width, chunks)
        _require(dim == -1 and not rest)
        places = [slice(start, start + size) for start in range(0, self.width, size)]
        return tuple(self._then(partial(operations.select, place), size) for place in places)

    @classmethod
    def __torch_function__(cls, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> "_Symbol":
        if function is torch.cat:
            _require([*args[1:], *(kwargs or {}).values()] == [-1])
            first, *others = args[0]
            edges = list(accumulate((part.width for part in args[0]), initial=0))
            places = [slice(*pair) for pair in pairwise(edges)]
            return first._then(partial(operations.concatenate, places), edges[-1], *others)
        _require(not kwargs)
        if function is torch.nn.functional.linear:
            x, weight, bias = (*args, None)[:3]
            _require(weight.shape[1:] == (x.width,) and weight.dtype == x.recording.dtype)
            _require(bias is None or (bias.shape, bias.dtype) == (weight.shape[:1], weight.dtype))
            return x._then(operations.Linear(weight, bias), len(weight))
        if function is QuantumLayer.forward:
            layer, x = args
            network = layer.neural_network
            _require(x.width == network.num_inputs and layer.weight.is_cpu)
            return x._then(operations.Circuit(network.program, layer.weight), network.output_shape[0])
        _require(function in _ELEMENTWISE)
        return args[0]._elementwise(_ELEMENTWISE[function], *args[1:])
