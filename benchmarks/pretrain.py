"""Rebuild the weights of the model ``pretrained`` and of its classical twin, on two cores.

    python benchmarks/pretrain.py

It learns from public data of the years before 2019, and from made-up variations of those. The first five
homes are left out, because summaries.py scores them. docs/methods.md credits the data.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import _fleets
import _synthetic as made_up
import numpy as np
import pandas as pd
import torch
from joblib import Parallel, delayed

from qiskit_loadforecast.features import holiday_features
from qiskit_loadforecast.models.networks import seeded
from qiskit_loadforecast.models.pretrained._histories import DAYS, Block
from qiskit_loadforecast.models.pretrained._inputs import build_rows
from qiskit_loadforecast.models.pretrained._network import Examples, MixingNetwork, make_stage, train_network
from qiskit_loadforecast.models.pretrained._regressor import WEIGHTS, write_weights

STEPS_AN_HOUR = {1: 0.72, 2: 0.12, 4: 0.13, 12: 0.03}
DAYS_AHEAD = {1: 0.6, 2: 0.35, 7: 0.05}
KINDS = {
    "real": 0.52,
    "sum": 0.06,
    "opening hours": 0.06,
    "runs": 0.04,
    "heating": 0.16,
    "PV": 0.08,
    "net load": 0.08,
}
"""The share of the forecasts that each has."""
SHOTS = 64
"""In short runs of further training, this noise made forecasts 2.4 times steadier under simulated shots, and
cost 0.4% on earlier months."""
ROWS_A_FORECAST = 12


@dataclass(frozen=True)
class Source:
    table: pd.DataFrame
    holidays: str
    share: float


def sources() -> list[Source]:
    load, pv, _ = (table.iloc[:, 5:] if table.ndim > 1 else table for table in _fleets.homes())
    return [
        Source(_fleets.buildings(range(2013, 2019))[0], "GB-ENG", 0.42),
        Source(_fleets.regions(range(2016, 2019)), "US", 0.38),
        Source(pd.concat([load, load, load - pv, pv.iloc[:, ::3]], axis=1), "US", 0.2),
    ]


def draw(rng: np.random.Generator, shares: dict) -> object:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def make_examples(every: list[Source], seed: int) -> Examples:
    """Forecasts of one kind and step, for some series of one source in the same weeks."""
    rng = np.random.default_rng(seed)
    source = every[rng.choice(len(every), p=[one.share for one in every])]
    parts, ahead, kind = draw(rng, STEPS_AN_HOUR), draw(rng, DAYS_AHEAD), draw(rng, KINDS)
    day, hours = 24 * parts, 24 * (DAYS + 7 + ahead)
    stretch = source.table.iloc[rng.integers(len(source.table) - hours) :][:hours]
    usable = stretch.loc[:, (stretch.count() > 0.7 * hours).to_numpy()].to_numpy().T
    values = usable[rng.integers(len(usable), size=64 if parts < 12 else 24)]
    size = np.nanmean(np.abs(values), axis=1, keepdims=True) + 1e-9
    if kind == "sum":
        values = sum(rng.permutation(values / size) for _ in range(rng.integers(2, 12)))
    values = made_up.finer(rng, values, parts) if parts > 1 else values
    index = pd.date_range(stretch.index[0], periods=hours * parts, freq=f"{60 // parts}min")
    weather = [np.empty((*values.shape, 0))]
    if kind == "opening hours":
        values = made_up.opening_hours(
            rng, values, index, holiday_features(index, source.holidays, [0])[:, 0] > 0
        )
    elif kind == "runs":
        values = made_up.weekly_runs(rng, values, index)
    elif kind == "heating":
        values = made_up.without_weather(rng, values, day) if rng.random() < 0.5 else values
        values, temperature = made_up.heating(rng, values, index)
        weather += [temperature] * (rng.random() < 0.85)
    elif kind in ("PV", "net load"):
        output, radiation = made_up.sunshine(rng, values, index)
        values = output if kind == "PV" else values - made_up.between(rng, 0.3, 4, values) * size * output
        weather += [radiation] * (rng.random() < 0.5)
    if rng.random() < 0.15:  # Covariates that tell nothing.
        weather += [made_up.heating(rng, values, index)[1] for _ in range(rng.integers(1, 4))]
    cutoffs = rng.integers(DAYS * day, (DAYS + 7) * day, len(values)) - 1
    values, series = made_up.with_faults(rng, values, cutoffs, day), np.arange(len(values))
    holidays = source.holidays if rng.random() < 0.6 else None
    rows = build_rows(
        Block(values, np.dstack(weather), index, holidays).histories(series, cutoffs, ahead * day)
    )
    outcomes = values[series[:, None], cutoffs[:, None] + np.arange(1, ahead * day + 1)]
    return Examples.from_rows(rows, outcomes, rng.random(outcomes.shape) < ROWS_A_FORECAST / (ahead * day))


def make_many(every: list[Source], seeds: np.ndarray) -> Examples:
    return Examples.join([make_examples(every, seed) for seed in seeds])


def add_device_noise(_layer: object, _inputs: object, probabilities: torch.Tensor) -> torch.Tensor:
    """Every other row gets the scatter of SHOTS shots, and of correcting a read-out error of 1%."""
    exact = probabilities.detach()
    noise = torch.randn_like(exact) * ((exact * (1 - exact) + 0.02) / SHOTS).sqrt()
    noise[::2] = 0
    return probabilities + noise


def pretrain(examples: Examples, steps: int, *, classical_twin: bool) -> dict[str, np.ndarray]:
    with seeded(0):
        network = MixingNetwork(classical_twin=classical_twin)
    if not classical_twin:
        network.core.quantum.register_forward_hook(add_device_noise)
    rows = np.arange(len(examples))
    stage = make_stage(rows, rows[:0], epochs=steps // 1000, steps=1000, learning_rate=0.006, seed=0)
    losses = train_network(network, examples, stage, None)
    print(f"{'Twin' if classical_twin else 'Q/C-ANN'}: pinball loss {losses[-1, 0]:.4f}", flush=True)
    return {name: value.numpy() for name, value in network.state_dict().items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--batches", type=int, default=3200, help="of 64 forecasts")
    parser.add_argument("--steps", type=int, default=28_000)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    options = parser.parse_args()
    every, parallel = sources(), Parallel(2, mmap_mode="c")
    examples = Examples.join(
        parallel(delayed(make_many)(every, seeds) for seeds in np.array_split(np.arange(options.batches), 8))
    )
    print(f"{len(examples):,} rows", flush=True)
    write_weights(
        options.output,
        *parallel(delayed(pretrain)(examples, options.steps, classical_twin=twin) for twin in (False, True)),
    )


if __name__ == "__main__":
    main()
