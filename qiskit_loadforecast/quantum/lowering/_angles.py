"""Gate angles as classical functions of inputs and weights, for many rows at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from scipy.sparse import csr_array

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array

_MAX_DENSE_ENTRIES = 20_000


@dataclass(frozen=True)
class _Curve:
    """An angle that is not affine in its parameters, which stand at ``columns`` of ``[inputs, weights]``."""

    slot: int
    columns: list[int]
    value: Callable[..., Any]
    slopes: Callable[..., Any]


class Angles:
    """Evaluates parameter expressions, and carries gradients back through them by the chain rule."""

    def __init__(
        self,
        expressions: Sequence[ParameterExpression],
        inputs: Sequence[Parameter],
        weights: Sequence[Parameter],
    ) -> None:
        self.size = len(expressions)
        self.n_inputs, self.n_weights = len(inputs), len(weights)
        column_of = {parameter: column for column, parameter in enumerate([*inputs, *weights])}
        columns = [[column_of[parameter] for parameter in e.parameters] for e in expressions]
        self.has_input = np.array([min(used) < len(inputs) for used in columns], dtype=bool)
        self.has_weight = np.array([max(used) >= len(inputs) for used in columns], dtype=bool)
        self._are_inputs = list(expressions) == list(inputs)
        self._offsets = np.zeros(self.size)
        self._curves = []
        entries = []
        for slot, expression in enumerate(expressions):
            if line := _as_line(expression):
                self._offsets[slot] = line[0]
                entries += [(slope, slot, column_of[parameter]) for parameter, slope in line[1].items()]
            else:
                self._curves.append(_as_curve(expression, slot, column_of))
        slopes, slots, places = np.array(entries).reshape(-1, 3).T
        matrix = csr_array((slopes, (slots.astype(int), places.astype(int))), (self.size, len(column_of)))
        self._by_input, self._by_weight = (
            part.toarray() if np.prod(part.shape) <= _MAX_DENSE_ENTRIES else part
            for part in (matrix[:, : len(inputs)], matrix[:, len(inputs) :])
        )
        self._to_input, self._to_weight = self._by_input.T, self._by_weight.T  # Costly for sparse arrays.

    def values(self, inputs: Array, weights: Array) -> Array:
        """The angles ``(rows, size)`` for ``inputs`` ``(rows, in)``. The result may be ``inputs`` itself."""
        if self._are_inputs:
            return inputs
        angles = (self._by_input @ inputs.T).T + (self._by_weight @ weights + self._offsets)
        for curve in self._curves:
            with np.errstate(all="ignore"):
                angles[:, curve.slot] = curve.value(*self._arguments(curve, inputs, weights))
        return angles

    def pullback(self, inputs: Array, weights: Array, gradient: Array) -> tuple[Array, Array]:
        """Map a ``gradient`` for the angles ``(rows, size)`` to those for the inputs and the weights."""
        if self._are_inputs:
            return gradient, np.zeros(self.n_weights)
        by_input, by_weight = (self._to_input @ gradient.T).T, self._to_weight @ gradient.sum(axis=0)
        for curve in self._curves:
            with np.errstate(all="ignore"):
                slopes = curve.slopes(*self._arguments(curve, inputs, weights))
            for column, slope in zip(curve.columns, slopes, strict=True):
                if column < self.n_inputs:
                    by_input[:, column] += gradient[:, curve.slot] * slope
                else:
                    by_weight[column - self.n_inputs] += np.sum(gradient[:, curve.slot] * slope)
        return by_input, by_weight

    def _arguments(self, curve: _Curve, inputs: Array, weights: Array) -> list[Any]:
        return [inputs[:, c] if c < self.n_inputs else weights[c - self.n_inputs] for c in curve.columns]


def _as_line(expression: ParameterExpression) -> tuple[float, dict[Parameter, float]] | None:
    """The offset and the slopes of an affine expression; ``None`` for any other."""
    if isinstance(expression, Parameter):
        return 0.0, {expression: 1.0}
    try:
        slopes = {parameter: float(expression.gradient(parameter)) for parameter in expression.parameters}
        return float(expression.bind(dict.fromkeys(slopes, 0.0))), slopes
    except (TypeError, RuntimeError, ZeroDivisionError):
        return None


def _as_curve(expression: ParameterExpression, slot: int, column_of: dict[Parameter, int]) -> _Curve:
    import sympy  # Slow to import, and most circuits have affine angles only.

    parameters = sorted(expression.parameters, key=column_of.__getitem__)
    symbols = {parameter.name: sympy.Dummy(real=True) for parameter in parameters}
    formula = sympy.sympify(expression.sympify())
    formula = formula.xreplace({symbol: symbols[symbol.name] for symbol in formula.free_symbols})
    if formula.has(sympy.I):
        raise InputError(f"The angle {expression} is complex. Use real coefficients.")
    arguments = list(symbols.values())
    slopes = [formula.diff(symbol).replace(sympy.DiracDelta, lambda *_: 0) for symbol in arguments]
    return _Curve(
        slot,
        [column_of[parameter] for parameter in parameters],
        sympy.lambdify(arguments, formula, "numpy"),
        sympy.lambdify(arguments, slopes, "numpy"),
    )
