"""The operations that a recurrent cell is made of, in NumPy. Each returns its value and its pullback."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import torch

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._aer import AerExecutor
from qiskit_loadforecast.quantum._executor import Wanted
from qiskit_loadforecast.quantum._network import CircuitNetwork

Outcome: TypeAlias = tuple[Array, Callable[[Array], Sequence[Array]]]
"""A value ``(rows, width)``, and the map from its gradient to one gradient for each argument."""


def add(a: Array, b: Array) -> Outcome:
    return a + b, lambda g: (g, g)


def subtract(a: Array, b: Array) -> Outcome:
    return a - b, lambda g: (g, -g)


def multiply(a: Array, b: Array) -> Outcome:
    return a * b, lambda g: (g * b, g * a)


def affine(scale: float, shift: float, a: Array) -> Outcome:
    return scale * a + shift, lambda g: (scale * g,)


def lerp(start: Array, end: Array, share: Array) -> Outcome:
    gap = end - start

    def pullback(g: Array) -> Sequence[Array]:
        by_end = g * share
        return g - by_end, by_end, g * gap

    return start + share * gap, pullback


def tanh(a: Array) -> Outcome:
    value = np.tanh(a)
    return value, lambda g: (g - g * value * value,)


def sigmoid(a: Array) -> Outcome:
    value = 0.5 * np.tanh(0.5 * a) + 0.5  # Cannot overflow, as exp can.
    return value, lambda g: (g * (value - value * value),)


def atan(a: Array) -> Outcome:
    return np.arctan(a), lambda g: (g / (1 + a * a),)


def concatenate(places: Sequence[slice], *parts: Array) -> Outcome:
    return np.concatenate(parts, axis=1), lambda g: [g[:, place] for place in places]


def select(place: slice, a: Array) -> Outcome:
    def pullback(g: Array) -> Sequence[Array]:
        whole = np.zeros(a.shape, a.dtype)
        whole[:, place] = g
        return (whole,)

    return a[:, place], pullback


class Linear:
    """``a @ weight.T + bias``. The parameters' gradients are found once, for all time steps together."""

    def __init__(self, weight: torch.Tensor, bias: torch.Tensor | None = None) -> None:
        self._count = 1 if bias is None else 2
        self._weight = weight.numpy(force=True).copy()
        self._transposed = self._weight.T.copy()
        self._bias = 0 if bias is None else bias.numpy(force=True).copy()
        self._seen: list[tuple[Array, Array]] = []

    def __call__(self, a: Array) -> Outcome:
        def pullback(g: Array) -> Sequence[Array]:
            self._seen.append((a, g))
            return (np.dot(g, self._weight),)

        return np.dot(a, self._transposed) + self._bias, pullback

    def collect(self) -> Sequence[torch.Tensor | None]:
        """The parameters' gradients from the pullbacks since the last call."""
        seen, self._seen = self._seen, []
        if not seen:
            return [None] * self._count
        a, g = (torch.from_numpy(np.concatenate(arrays)) for arrays in zip(*seen, strict=True))
        return [g.T @ a, g.sum(dim=0)][: self._count]


class Circuit:
    """A quantum layer's program, at the layer's present weights."""

    def __init__(self, network: CircuitNetwork, weight: torch.Tensor) -> None:
        self.is_exact = isinstance(network.executor, AerExecutor) and network.executor.shots is None
        self._network, self._dtype = network, weight.dtype
        self._weights = weight.numpy(force=True).astype(np.float64)
        self._seen: list[Array] = []

    def __call__(self, wanted: Wanted, a: Array) -> Outcome:
        if not any(wanted):
            return self._network.program.run(a, self._weights).astype(a.dtype, copy=False), lambda g: ()
        values, pull = self._network.program.vjp(a, self._weights, wanted)

        def pullback(g: Array) -> Sequence[Array]:
            by_input, by_weight = pull(g)
            self._seen.append(by_weight)
            return (by_input.astype(a.dtype, copy=False),)

        return values.astype(a.dtype, copy=False), pullback

    def collect(self) -> Sequence[torch.Tensor | None]:
        """The weight's gradient from the pullbacks since the last call."""
        seen, self._seen = self._seen, []
        return [torch.from_numpy(np.sum(seen, axis=0)).to(self._dtype) if seen else None]
