"""TensorCircuit-ng and PennyLane's ``default.qubit`` under ``jax.jit``, in single precision."""

import os
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from _circuit_peers import Listing, pennylane_gate, pennylane_measurements

MOST_BYTES = 8e9
_GENERATORS = {
    "rx": np.array([[0, 1], [1, 0]]),
    "ry": np.array([[0, -1j], [1j, 0]]),
    "rz": np.diag([1, -1]),
    "rzz": np.diag([1, -1, -1, 1]),
}


@cache
def start_jax() -> Any:
    """JAX on one thread, with compiled programs kept under ``build/`` for later runs."""
    os.environ.update(PJRT_NPROC="1", NPROC="1")
    import jax

    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_compilation_cache_dir", str(Path(__file__).parents[1] / "build" / "jax"))
    return jax


def with_matrices(listing: Listing, x: Any, w: Any) -> list[tuple[str, list[int], Any]]:
    """The gates, each rotation with its matrix and any other with ``None``.

    Matrices of one kind are made together. Made gate by gate, they take five times as long to compile.
    """
    jnp, matrices = start_jax().numpy, {}
    for name, kind in dict.fromkeys((name, angle[0]) for name, _, angle in listing.gates if angle):
        places = np.array([a[1] for other, _, a in listing.gates if other == name and a[0] == kind])
        half = {"x": x, "w": w}[kind][places] if kind != "fixed" else jnp.asarray(places)
        half, generator = half[:, None, None] / 2, _GENERATORS[name]
        stack = jnp.cos(half) * np.eye(len(generator)) - 1j * jnp.sin(half) * generator
        matrices[name, kind] = iter(jnp.unstack(stack))
    return [(name, qubits, angle and next(matrices[name, angle[0]])) for name, qubits, angle in listing.gates]


def tensorcircuit(listing: Listing) -> Callable[..., Any]:
    """The values of one row, as a function of its angles and the weights that JAX can trace.

    Layers stay unrolled. In ``lax.scan`` they would compile sooner, but run several times more slowly.
    """
    jnp, n = start_jax().numpy, listing.n_qubits
    import tensorcircuit as tc

    tc.set_backend("jax")

    def row(x: Any, w: Any) -> Any:
        circuit = tc.Circuit(n)
        for name, qubits, matrix in with_matrices(listing, x, w):
            if matrix is None:
                getattr(circuit, name)(*qubits)
            else:
                circuit.any(*qubits, unitary=matrix.reshape([2, 2] * len(qubits)))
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
        for name, qubits, matrix in with_matrices(listing, x, w):
            if matrix is None:
                pennylane_gate(name)(wires=qubits)
            else:
                qml.QubitUnitary(matrix, wires=qubits)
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
