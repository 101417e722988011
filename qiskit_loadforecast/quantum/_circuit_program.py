"""Values and gradients from nothing but executed circuits: the way of every device."""

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._executor import BOTH, CircuitSpec, NeedsGrad, Pub, Pullback
from qiskit_loadforecast.quantum.lowering import Subcircuit, add_to_columns, lower, split

GRADIENTS = ("parameter-shift", "spsa")
_SPSA_STEP = 0.1


class CircuitProgram:
    """A program over any executor's ``evaluate``: one round for a forward pass, and one for a pullback.

    Qubits that never interact are sent as separate circuits, and equal circuits as rows of one ``Pub``.
    Parameter expressions are worked out here, so that each gate angle arrives as a bare parameter.

    Args:
        spec: The circuit.
        evaluate: Runs a list of ``Pub`` objects.
        gradient: ``"parameter-shift"`` is exact, for two runs a gate angle. ``"spsa"`` moves all angles at
            once in a random direction, for two runs in all, and is right only on average.
        seed: For those directions.
    """

    def __init__(
        self,
        spec: CircuitSpec,
        evaluate: Callable[[Sequence[Pub]], list[Array]],
        *,
        gradient: str = "parameter-shift",
        seed: int | np.random.Generator | None = None,
    ) -> None:
        self._evaluate = evaluate
        self._exact = check_choice("gradient", gradient, GRADIENTS) == "parameter-shift"
        self._rng = np.random.default_rng(seed)
        self._lowered = lower(spec)
        self._subcircuits = split(self._lowered)

    @property
    def circuits(self) -> list[Pub]:
        """The distinct circuits that this program sends, with no rows yet."""
        return [_pub(subcircuit, np.empty((0, *subcircuit.slots.shape))) for subcircuit in self._subcircuits]

    def run(self, inputs: Array, weights: Array) -> Array:
        """Run the circuit for each row.

        Args:
            inputs: ``(rows, in)``: the values of the input parameters.
            weights: The values of the weight parameters.

        Returns:
            The expectation values ``(rows, out)``.
        """
        return self.vjp(inputs, weights)[0]

    def vjp(self, inputs: Array, weights: Array, wanted: NeedsGrad = BOTH) -> tuple[Array, Pullback]:
        """Run the circuit, and prepare the vector-Jacobian product.

        Args:
            inputs: ``(rows, in)``: the values of the input parameters.
            weights: The values of the weight parameters.
            wanted: Whether gradients are needed for the inputs, and for the weights.

        Returns:
            The values of :meth:`run`, and a function from their gradient to those of the inputs and the
            weights.
        """
        data, trainable = self._lowered.data_angles, self._lowered.weight_angles
        shared = np.broadcast_to(self._lowered.shared_angles(weights), (len(inputs), trainable.size))
        angles = np.hstack([data.values(inputs, weights), shared])
        check_finite(angles)
        values = np.tile(self._lowered.offsets, (len(inputs), 1))
        results = self._send(
            [_pub(subcircuit, angles[:, subcircuit.slots]) for subcircuit in self._subcircuits]
        )
        for subcircuit, result in zip(self._subcircuits, results, strict=True):
            add_to_columns(values, subcircuit.outputs, result.reshape(len(inputs), *subcircuit.outputs.shape))

        def pullback(upstream: Array) -> tuple[Array, Array]:
            needed = (data.has_input & wanted[0]) | (data.has_weight & wanted[1])
            needed = np.concatenate([needed, np.full(trainable.size, wanted[1])])
            by_angle = self._differentiate(angles, upstream, needed)
            by_data, by_shared = np.split(by_angle, [data.size], axis=1)
            return self._lowered.chain(inputs, weights, by_data, by_shared.sum(axis=0))

        return values, pullback

    def _differentiate(self, angles: Array, upstream: Array, needed: Array) -> Array:
        """The gradient for the ``needed`` columns of ``angles``, from runs on both sides of each row."""
        rules, pubs = [], []
        for subcircuit in self._subcircuits:
            shifts, scale = self._shifts(
                needed[subcircuit.slots].any(axis=0) & subcircuit.in_light_cone,
                len(angles),
                len(subcircuit.slots),
            )
            centre = angles[:, None, subcircuit.slots]
            rules.append(shifts * scale)
            pubs.append(_pub(subcircuit, np.stack([centre + shifts, centre - shifts])))
        gradient = np.zeros_like(angles)
        for subcircuit, coefficients, result in zip(self._subcircuits, rules, self._send(pubs), strict=True):
            above, below = result.reshape(2, len(angles), coefficients.shape[1], *subcircuit.outputs.shape)
            change = np.einsum("rsco,rco->rsc", above - below, upstream[:, subcircuit.outputs])
            add_to_columns(gradient, subcircuit.slots, (change[..., None] * coefficients).sum(axis=1))
        return gradient

    def _shifts(self, shifted: Array, rows: int, copies: int) -> tuple[Array, float]:
        """``(rows, shifts, copies, angles)``, and the factor from shift times difference to derivative."""
        if self._exact or shifted.sum() <= 1:
            # Jeong et al. (2024), eq. 9, gate by gate: the derivative is half the difference at +/- pi/2.
            return np.eye(len(shifted))[None, shifted, None, :] * (np.pi / 2), 1 / np.pi
        signs = self._rng.choice([-1.0, 1.0], size=(rows, 1, copies, len(shifted)))
        return signs * shifted * _SPSA_STEP, 1 / (2 * _SPSA_STEP**2)

    def _send(self, pubs: Sequence[Pub]) -> list[Array]:
        """Evaluate as one round those ``pubs`` that have rows."""
        filled = [pub for pub in pubs if len(pub.values)]
        results = iter(self._evaluate(filled) if filled else [])
        return [np.asarray(next(results)) if len(pub.values) else np.empty(0) for pub in pubs]


def check_finite(angles: Array) -> None:
    """Refuse angles that no backend can run."""
    if not np.isfinite(angles).all():
        raise InputError(
            "A gate angle is not finite, so no circuit was run. Look for missing values in the inputs, "
            "or lower the learning rate."
        )


def _pub(subcircuit: Subcircuit, angles: Array) -> Pub:
    """``angles`` has the shape ``(..., copies, parameters)``."""
    rows = angles.reshape(int(np.prod(angles.shape[:-1])), angles.shape[-1])
    return Pub(subcircuit.circuit, subcircuit.observables, rows, parts=len(subcircuit.slots))
