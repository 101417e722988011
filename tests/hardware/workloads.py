"""Small pieces of work whose right answers are known."""

import io

import numpy as np
import pandas as pd
import torch
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from qiskit_loadforecast.quantum import Pub, use_executor

ANGLES = np.linspace(0.1, 3.0, 12)
ONE_PACKED_ROW_A_JOB = 3 * 1024
"""With 1,024 shots: one circuit and two for calibration. Each round of ``two_rounds`` then takes two jobs."""


def rotation(angles, parts=1):
    """A pub whose values are the cosines of ``angles``."""
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter("angle"), 0)
    return Pub(circuit, (SparsePauliOp("Z"),), np.reshape(angles, (-1, 1)), parts)


def entangled(angles=(0.2, 2.9)):
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("angle"), 0)
    circuit.cx(0, 1)
    return Pub(circuit, tuple(map(SparsePauliOp, ("IZ", "ZI", "ZZ"))), np.reshape(angles, (-1, 1)))


def one_round(executor, angles=ANGLES):
    return executor.evaluate([rotation(angles)])[0][:, 0]


def two_rounds(executor):
    """The second round's inputs are the first one's results, as in a recurrent model."""
    first = one_round(executor)
    return first, one_round(executor, 1.5 + first)


def assert_right(results):
    """Check the results of ``two_rounds`` to four standard deviations of 1,024 shots."""
    first, second = results
    np.testing.assert_allclose(first, np.cos(ANGLES), atol=0.125)
    np.testing.assert_allclose(second, np.cos(1.5 + first), atol=0.125)


def exact(pub):
    states = [Statevector(pub.circuit.assign_parameters(row)) for row in pub.values]
    return np.array([[state.expectation_value(item).real for item in pub.observables] for state in states])


def forward(module, inputs):
    """The work of one forward pass."""

    def work(executor):
        with use_executor(module, executor), torch.no_grad():
            return module(inputs).numpy()

    return work


def mixed_pubs(rows=4, seed=0):
    """Two circuits in one round. The first needs routing, and has observables in three bases."""
    a, b, c = (Parameter(name) for name in "abc")
    triangle = QuantumCircuit(3)
    triangle.ry(a, 0)
    triangle.rx(b, 1)
    triangle.ry(0.7, 2)
    triangle.cx(0, 1)
    triangle.cx(1, 2)
    triangle.crz(c, 2, 0)
    triangle.ry(0.4, 1)
    observables = (
        *map(SparsePauliOp, ("IIZ", "ZZI", "IXI", "IIY", "YIX")),
        SparsePauliOp(["ZII", "III"], [0.5, 2.0]),
    )
    values = np.random.default_rng(seed).uniform(-3, 3, (rows, 3))
    return [Pub(triangle, observables, values), rotation(ANGLES[:9], parts=3)]


def forecast_of(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))["forecast"].to_numpy()
