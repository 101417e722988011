"""TensorCircuit-ng and PennyLane's ``default.qubit`` under ``jax.jit``, in single precision."""

import logging
import os
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from _circuit_peers import Listing, pennylane_gates, pennylane_measurements

MOST_BYTES = 8e9


@cache
def start_jax() -> Any:
    """JAX on one thread, with compiled programs kept under ``build/`` for later runs."""
    os.environ.update(PJRT_NPROC="1", NPROC="1")
    import jax

    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_compilation_cache_dir", str(Path(__file__).parents[1] / "build" / "jax"))
    return jax


def tensorcircuit(listing: Listing) -> Callable[..., Any]:
    """The values of one row, as a function of its angles and the weights that JAX can trace.

    Layers stay unrolled. In ``lax.scan`` they would compile sooner, but run several times more slowly.
    """
    jnp, n = start_jax().numpy, listing.n_qubits
    logging.getLogger("tensorcircuit").setLevel(logging.ERROR)
    import tensorcircuit as tc

    tc.set_backend("jax")

    def row(x: Any, w: Any) -> Any:
        circuit = tc.Circuit(n)
        for name, qubits, angle in listing.bind(x, w):
            getattr(circuit, name)(*qubits, **({"theta": angle[0]} if angle else {}))
        state = circuit.state()
        if len(listing.observables) == n:  # Z on each qubit, from one state rather than a network for each.
            chances = state.real**2 + state.imag**2
            halves = [chances.reshape(2**qubit, 2, -1).sum(axis=(0, 2)) for qubit in range(n)]
            return jnp.stack([zero - one for zero, one in halves])
        (terms,) = listing.observables
        codes = np.zeros((len(terms), n), dtype=int)
        for code, (letters, qubits, _) in zip(codes, terms, strict=True):
            code[qubits] = ["IXYZ".index(letter) for letter in letters]
        product = tc.quantum.PauliStringSum2MVP(codes.tolist(), [coefficient for *_, coefficient in terms])
        return jnp.vdot(state, product(state)).real[None]

    return row


def pennylane(listing: Listing) -> Callable[..., Any]:
    """Likewise."""
    jnp = start_jax().numpy
    import pennylane as qml

    warnings.filterwarnings("ignore", "Explicitly requested dtype")  # It gets single precision, as meant.

    @qml.qnode(qml.device("default.qubit", wires=listing.n_qubits), interface="jax", diff_method="backprop")
    def node(x: Any, w: Any) -> Any:
        pennylane_gates(listing, x, w)
        return pennylane_measurements(listing)

    return lambda x, w: jnp.stack(node(x, w))


JITTED = {"TensorCircuit-ng": tensorcircuit, "PennyLane": pennylane}


def under_jit(make_row: Callable[..., Any], listing: Listing) -> Callable[..., Any]:
    """A peer as in ``_circuit_peers``. Its first call compiles."""
    jax, row, programs = start_jax(), make_row(listing), []

    def both(x: Any, w: Any, upstream: Any) -> Any:
        values, pullback = jax.vjp(jax.vmap(row, (0, None)), x, w)
        return values, *pullback(upstream)

    def step(*arrays: np.ndarray) -> Any:
        if not programs:
            programs.append(jax.jit(both).lower(*arrays).compile())
            if programs[0].memory_analysis().temp_size_in_bytes > MOST_BYTES:
                raise MemoryError
        return [np.asarray(result) for result in programs[0](*arrays)]

    return step
