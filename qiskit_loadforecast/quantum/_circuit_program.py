"""Values and gradients from nothing but executed circuits: the way of every device."""

from collections.abc import Callable, Sequence

import numpy as np

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.quantum._executor import BOTH, CircuitSpec, Pub, Pullback, Wanted
from qiskit_loadforecast.quantum.lowering import Part, add_to_columns, lower, split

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
        self._parts = split(self._lowered)

    @property
    def circuits(self) -> list[Pub]:
        """The distinct circuits that this program sends, with no rows yet."""
        return [_pub(part, np.empty((0, *part.slots.shape))) for part in self._parts]

    def run(self, inputs: Array, weights: Array) -> Array:
        return self.vjp(inputs, weights)[0]

    def vjp(self, inputs: Array, weights: Array, wanted: Wanted = BOTH) -> tuple[Array, Pullback]:
        data, trainable = self._lowered.data_angles, self._lowered.weight_angles
        shared = np.broadcast_to(self._lowered.shared_angles(weights), (len(inputs), trainable.size))
        angles = np.hstack([data.values(inputs, weights), shared])
        if not np.isfinite(angles).all():
            raise InputError(
                "A gate angle is not finite, so no circuit was run. Look for missing values in the inputs, "
                "or lower the learning rate."
            )
        values = np.tile(self._lowered.offsets, (len(inputs), 1))
        results = self._send([_pub(part, angles[:, part.slots]) for part in self._parts])
        for part, result in zip(self._parts, results, strict=True):
            add_to_columns(values, part.outputs, result.reshape(len(inputs), *part.outputs.shape))

        def pullback(upstream: Array) -> tuple[Array, Array]:
            needed = (data.has_input & wanted[0]) | (data.has_weight & wanted[1])
            needed = np.concatenate([needed, np.full(trainable.size, wanted[1])])
            by_angle = self._differentiate(angles, upstream, needed)
            by_data, by_shared = np.split(by_angle, [data.size], axis=1)
            return self._lowered.chain(inputs, weights, by_data, by_shared.sum(axis=0))

        return values, pullback

    def _differentiate(self, angles: Array, upstream: Array, needed: Array) -> Array:
        """The gradient for the ``needed`` columns of ``angles``, from runs on both sides of each row."""
        plans, pubs = [], []
        for part in self._parts:
            steps, scale = self._steps(
                needed[part.slots].any(axis=0) & part.felt, len(angles), len(part.slots)
            )
            centre = angles[:, None, part.slots]
            plans.append(steps * scale)
            pubs.append(_pub(part, np.stack([centre + steps, centre - steps])))
        gradient = np.zeros_like(angles)
        for part, slopes, result in zip(self._parts, plans, self._send(pubs), strict=True):
            above, below = result.reshape(2, len(angles), slopes.shape[1], *part.outputs.shape)
            change = np.einsum("rsco,rco->rsc", above - below, upstream[:, part.outputs])
            add_to_columns(gradient, part.slots, (change[..., None] * slopes).sum(axis=1))
        return gradient

    def _steps(self, moving: Array, rows: int, copies: int) -> tuple[Array, float]:
        """Steps ``(rows, steps, copies, angles)``, and what turns step times difference into a slope."""
        if self._exact or moving.sum() <= 1:
            # Jeong et al. (2024), eq. 9, gate by gate: the slope is half the difference at +/- pi/2.
            return np.eye(len(moving))[None, moving, None, :] * (np.pi / 2), 1 / np.pi
        signs = self._rng.choice([-1.0, 1.0], size=(rows, 1, copies, len(moving)))
        return signs * moving * _SPSA_STEP, 1 / (2 * _SPSA_STEP**2)

    def _send(self, pubs: Sequence[Pub]) -> list[Array]:
        """Evaluate as one round those ``pubs`` that have rows."""
        filled = [pub for pub in pubs if len(pub.values)]
        results = iter(self._evaluate(filled) if filled else [])
        return [np.asarray(next(results)) if len(pub.values) else np.empty(0) for pub in pubs]


def _pub(part: Part, angles: Array) -> Pub:
    """``angles`` has the shape ``(..., copies, parameters)``."""
    rows = angles.reshape(int(np.prod(angles.shape[:-1])), angles.shape[-1])
    return Pub(part.circuit, part.observables, rows, parts=len(part.slots))
