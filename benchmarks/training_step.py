"""One training step of HQGRU and L-QLSTM (6 inputs, 24 steps, 32 cells, 6 qubits), beside their peers.

make benchmark-env && .venv-benchmark/bin/python benchmarks/training_step.py [--threads N]

Every peer has the same weights, and its outputs and gradients are checked against ours before it is timed.
"""

import argparse
import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import pandas as pd
import torch
from _step_peers import PennyLaneCircuit, stock_circuit, with_peer
from _step_timing import time_step, use_threads
from torch import Tensor, nn

from qiskit_loadforecast.circuits import angle_encoding, controlled_rotation_ansatz, convolution_ansatz
from qiskit_loadforecast.models.networks._recurrent import TorchRecurrent
from qiskit_loadforecast.nn import HQGRU, LQLSTM

INPUTS, STEPS, CELLS, QUBITS = 6, 24, 32, 6
TOLERANCE = 1e-5
NETWORKS = {
    "HQGRU": (HQGRU, angle_encoding(QUBITS, axis="x").compose(convolution_ansatz(QUBITS))),
    "L-QLSTM": (LQLSTM, angle_encoding(QUBITS).compose(controlled_rotation_ansatz(QUBITS))),
}


@dataclass(frozen=True)
class Peer:
    """``sample`` maps a batch size to the rows and time steps that are timed; the rest is scaled up."""

    make: Callable[..., nn.Module]
    sample: Callable[[int], tuple[int, int]]


PEERS = {
    "PennyLane default.qubit, backprop": Peer(
        partial(PennyLaneCircuit, device="default.qubit", diff_method="backprop"),
        lambda batch: (batch, STEPS),
    ),
    "PennyLane lightning.qubit, adjoint": Peer(
        partial(PennyLaneCircuit, device="lightning.qubit", diff_method="adjoint"),
        lambda batch: (batch, STEPS if batch == 1 else 1),
    ),
    "PennyLane lightning.qubit, adjoint VJP": Peer(
        partial(PennyLaneCircuit, device="lightning.qubit", diff_method="adjoint", device_vjp=True),
        lambda batch: (batch, STEPS if batch == 1 else 1),
    ),
    "EstimatorQNN + Aer + TorchConnector": Peer(stock_circuit, lambda batch: (1, 1)),
}


def outputs_and_gradients(network: nn.Module, x: Tensor) -> Tensor:
    y = network(x)
    gradients = torch.autograd.grad(y.mean(), list(network.parameters()))
    return torch.cat([values.detach().ravel() for values in (y, *gradients)])


@cache
def time_peer(model: str, name: str, batch: int, steps: int) -> tuple[float, float]:
    """The seconds of a peer's step, and how far its outputs and gradients are from ours."""
    kind, circuit = NETWORKS[model]
    ours, x = kind(INPUTS, CELLS, QUBITS), torch.randn(batch, steps, INPUTS)
    twin = with_peer(ours, circuit, PEERS[name].make)
    theirs, expected = (outputs_and_gradients(network, x[:2, :2]) for network in (twin, ours))
    difference = (theirs - expected).abs().max().item()
    if not difference < TOLERANCE:
        raise SystemExit(f"{name} differs from ours by {difference:.1e} on {model}.")
    return time_step(twin, x, budget=2.5, slow=True), difference


def compare(model: str, batch: int) -> pd.DataFrame:
    ours, x = NETWORKS[model][0](INPUTS, CELLS, QUBITS), torch.randn(batch, STEPS, INPUTS)
    rows = {}
    for name, peer in PEERS.items():
        size, steps = peer.sample(batch)
        seconds, difference = time_peer(model, name, size, steps)
        scale = batch * STEPS / (size * steps)
        note = f"scaled from batch {size}, {steps} time step" if scale > 1 else ""
        rows[name] = (seconds * scale, f"{difference:.0e}", note)
    own = {"ours": ours, "torch.nn.GRU": TorchRecurrent(nn.GRU, INPUTS, CELLS, 1)}
    rows = {name: (time_step(network, x), "", "") for name, network in own.items()} | rows
    table = pd.DataFrame(rows.values(), index=list(rows), columns=["seconds", "difference", "note"])
    table.insert(1, "times ours", table["seconds"] / table.loc["ours", "seconds"])
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description="Time one training step beside its peers.")
    parser.add_argument("--threads", type=int, default=1)
    use_threads(parser.parse_args().threads)
    logging.getLogger("qiskit_machine_learning").setLevel(logging.ERROR)
    torch.manual_seed(0)
    ratios = []
    for model in NETWORKS:
        for batch in (1, 64):
            table = compare(model, batch)
            print(f"{model}, batch {batch}\n{table.to_string(float_format='{:.4g}'.format)}\n", flush=True)
            times = table["times ours"]
            ratios.append((model, batch, 1 / times["torch.nn.GRU"], times.filter(like="PennyLane").min()))
    columns = ["model", "batch", "ours / torch.nn.GRU", "fastest PennyLane / ours"]
    print(pd.DataFrame(ratios, columns=columns).to_string(index=False, float_format="{:.1f}".format))
    print("Targets: HQGRU at most 8 times torch.nn.GRU; both at least 40 times faster than PennyLane.")


if __name__ == "__main__":
    main()
