"""Zhang (2017): a small model for each forecast point, trained on its nearest earlier phase points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import torch
from torch import Tensor

from qiskit_loadforecast._errors import InputError, check_choice, check_count, check_number
from qiskit_loadforecast._progress import log, progress_bar
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import CLASSICAL, WindowRegressor
from qiskit_loadforecast.models.baselines import KernelMachine
from qiskit_loadforecast.models.local._library import Library, Samples
from qiskit_loadforecast.models.local._networks import HIDDEN_SIZES, Network
from qiskit_loadforecast.models.local._training import (
    mean_squared_errors,
    train_by_gradient,
    train_genetically,
)
from qiskit_loadforecast.nn import fire_quantum, measure_quantum
from qiskit_loadforecast.phase_space import choose_delay, estimate_dimension

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_GENES_AT_ONCE = 200_000
"""Networks are trained in stacks of about this many weights, which stay in the processor's cache."""
_EPOCHS = {"ga": 40, "momentum": 100, "adam": 40}
_GLOBAL_GRADIENT_EPOCHS = 4000
"""On the global scale the neighbours differ little, and descent needs far more steps to tell them apart."""
_LEARNING_RATES = {"momentum": 0.1, "adam": 0.02}
_PAPER_DIMENSION = 7


@dataclass(kw_only=True, eq=False, repr=False)
class LocalRegressor(WindowRegressor):
    """Keeps the training windows, and trains a new small model on the nearest of them for each forecast.

    Args:
        network: The kind of small model.
        dimension: ``m``, the number of inputs; fewer if the window holds fewer. ``"auto"`` estimates it.
        delay: ``tau``, the steps between two inputs, or ``"auto"``.
        neighbours: ``K``, the number of training samples.
        match: Neighbours are near in the ``"point"`` alone, or in the whole ``"window"`` with its calendar
            and covariates.
        scaling: ``"global"`` maps the training data onto [0, 1]. ``"local"`` gives the network steps and
            changes, centred on its neighbours.
        hidden_sizes: The neurons of each hidden layer; ``None`` takes the paper's.
        damping: ``B`` of the chaotic neurons.
        optimizer: ``"ga"``, ``"adam"`` or ``"momentum"``; ``None`` takes the paper's.
        epochs: Generations or gradient steps; ``None`` takes what suits the optimizer and the scaling.
        tolerance: The mean squared error at which a network's training ends.
        population: Candidates in a generation of the genetic algorithm.
        crossover: The probability that two chromosomes are crossed.
        mutation: The probability of a mutation.
        weight_limit: Weights start within plus or minus this; the genetic algorithm keeps them there.
        learning_rate: ``None`` takes 0.1 with ``momentum`` and 0.02 for Adam.
        momentum: The momentum of the optimizer ``"momentum"``.
        sigma: The width of the SVM's kernel.
        C: The SVM's cost of an error.
        epsilon: The half-width of the SVM's tube.
        max_windows: How many of the latest training windows are kept.
        seed: Every forecast point's network draws the same random numbers from it.
    """

    max_held_out: ClassVar[int] = 500
    _networks: ClassVar[tuple[str, ...]]

    network: str
    dimension: int | str = _PAPER_DIMENSION
    delay: int | str = 1
    neighbours: int = 10
    match: str = "window"
    scaling: str = "local"
    hidden_sizes: tuple[int, ...] | int | None = None
    damping: float = 0.1
    optimizer: str | None = None
    epochs: int | None = None
    tolerance: float = 1e-4
    population: int = 20
    crossover: float = 0.9
    mutation: float = 0.1
    weight_limit: float = 1.0
    learning_rate: float | None = None
    momentum: float = 0.9
    sigma: float = 0.15
    C: float = 3.0
    epsilon: float = 0.025
    max_windows: int = 30_000
    seed: int = 0

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        self._check_settings()
        windows, y = windows[-self.max_windows :], y[-self.max_windows :]
        dimension, delay = self._choose_embedding(windows)
        whole = self.match == "window"
        self.library_ = Library.fit(windows, y, dimension=dimension, delay=delay, whole_window=whole)

    def _check_settings(self) -> None:
        """Training waits for the first forecast, but a wrong setting should show when the model is fitted."""
        if self.network in (*HIDDEN_SIZES, "svm") and self.network not in self._networks:
            other = "chaotic" if self.uses_circuits else "qcnn"
            raise InputError(f"network={self.network} is a setting of the model {other}. Choose that model.")
        check_choice("network", self.network, self._networks)
        check_choice("match", self.match, ("window", "point"))
        check_choice("scaling", self.scaling, ("local", "global"))
        check_choice("optimizer", self._optimizer(), _EPOCHS)
        for name, minimum in {"neighbours": 1, "max_windows": 1, "population": 2, "seed": 0}.items():
            check_count(name, getattr(self, name), minimum=minimum)
        self._epochs()
        for name in ("damping", "crossover", "mutation", "momentum"):
            check_number(name, getattr(self, name), 0, 1)
        for name in ("tolerance", "epsilon"):
            check_number(name, getattr(self, name), 0)
        for name in (
            "weight_limit",
            "sigma",
            "C",
            *(() if self.learning_rate is None else ["learning_rate"]),
        ):
            check_number(name, getattr(self, name), 1e-12)
        if self.network != "svm":
            copies = self.population if self._optimizer() == "ga" else 1
            widest = max(self._hidden_sizes())
            fan_in = widest if self.network in ("qcnn", "chaotic") else _PAPER_DIMENSION
            check_memory(8 * 8 * copies * widest * (fan_in + _PAPER_DIMENSION), "population or hidden_sizes")

    def _optimizer(self) -> str:
        return self.optimizer or ("momentum" if self.network == "bp" else "ga")

    def _epochs(self) -> int:
        if self.epochs is not None:
            return check_count("epochs", self.epochs)
        slow = self.scaling == "global" and self._optimizer() != "ga"
        return _GLOBAL_GRADIENT_EPOCHS if slow else _EPOCHS[self._optimizer()]

    def _hidden_sizes(self) -> tuple[int, ...]:
        paper = HIDDEN_SIZES[self.network]
        sizes: Any = paper if self.hidden_sizes is None else np.atleast_1d(self.hidden_sizes).tolist()
        if len(sizes) != len(paper):
            raise InputError(
                f"hidden_sizes of {self.network} must be like {paper}, not {self.hidden_sizes!r}."
            )
        return tuple(check_count("hidden_sizes", size) for size in sizes)

    def _choose_embedding(self, windows: Windows) -> tuple[int, int]:
        series = np.full(np.ptp(windows.rows) + 1, np.nan)  # Windows that were left out become gaps.
        series[windows.rows - windows.rows.min()] = windows.history[windows.rows, -1, 0]
        delay = None if self.delay == "auto" else check_count("delay", self.delay)
        if self.dimension == "auto":
            estimate = estimate_dimension(series, delay=delay, seed=self.seed)
            log.info("%s", estimate)
            dimension, delay = estimate.embedding_dimension or _PAPER_DIMENSION, estimate.delay
        else:
            dimension = check_count("dimension", self.dimension)
        delay = delay or choose_delay(series, max(dimension, 2))
        fits = (windows.lags - 1) // delay + 1
        if fits < dimension and (self.dimension, delay) != (_PAPER_DIMENSION, 1):
            needed = (dimension - 1) * delay + 1
            log.warning("Dimension %d at delay %d needs lags=%d; using %d.", dimension, delay, needed, fits)
        return min(dimension, fits), delay

    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        chunks = windows.chunks(4096 if executor is None else executor.max_rows)
        return np.vstack([self._forecast(chunk, executor) for chunk in chunks])

    def training_errors(self, windows: Windows) -> Array:
        """Train the network of each forecast, to see how far it gets.

        Args:
            windows: The inputs of ``n`` forecasts.

        Returns:
            ``(n,)``: the mean squared error at which each ends its training.
        """
        samples = self._samples(windows)
        network, weights = self._train(samples)
        return mean_squared_errors(network, *_examples(samples), weights).numpy()

    def _samples(self, windows: Windows) -> Samples:
        return self.library_.samples(windows, self.neighbours, local=self.scaling == "local")

    def _forecast(self, windows: Windows, executor: "Executor | None") -> Array:
        samples = self._samples(windows)
        if self.network == "svm":
            return samples.level + samples.scale * self._run_machines(samples)
        network, weights = self._train(samples)
        x = torch.from_numpy(samples.inputs)
        quantum = fire_quantum if executor is None else partial(_measure_last, executor=executor)
        return samples.level + samples.scale * network.run(x, weights, quantum)[:, -1].numpy()

    def _run_machines(self, samples: Samples) -> Array:
        fit = partial(KernelMachine.fit, sigma=self.sigma, C=self.C, epsilon=self.epsilon)
        pairs = zip(samples.inputs, samples.targets, strict=True)
        return np.vstack([fit(x[:-1], y).predict(x[-1:]) for x, y in pairs])

    def _train(self, samples: Samples) -> tuple[Network, Tensor]:
        x, y = _examples(samples)
        network = Network(self.network, x.shape[2], self._hidden_sizes(), y.shape[2], self.damping)
        bounds, method = network.bounds(self.weight_limit), self._optimizer()
        train: Callable[..., Tensor]
        if method == "ga":
            settings = {name: getattr(self, name) for name in ("population", "crossover", "mutation", "seed")}
            train = partial(train_genetically, bounds=bounds, generations=self._epochs(), **settings)
        else:
            rate = self.learning_rate or _LEARNING_RATES[method]
            kind: Any = (
                partial(torch.optim.SGD, momentum=self.momentum) if method == "momentum" else torch.optim.Adam
            )
            start = np.random.default_rng(self.seed).uniform(-bounds, bounds)
            train = partial(
                train_by_gradient, start=start, make_optimiser=partial(kind, lr=rate), epochs=self._epochs()
            )
        size = max(_GENES_AT_ONCE // (len(bounds) * (self.population if method == "ga" else 1)), 1)
        stacks, trained = list(zip(x.split(size), y.split(size), strict=True)), []
        with progress_bar(f"{self.network}: local networks", len(stacks)) as advance:
            for inputs, targets in stacks:
                trained.append(train(network, inputs, targets, tolerance=self.tolerance))
                advance("")
        return network, torch.cat(trained)

    def get_state(self) -> dict[str, Array]:
        return self.library_.state()

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.library_ = Library.restore(state)

    def summary(self) -> str | None:
        columns = self.library_.columns
        if "auto" not in (self.dimension, self.delay) or len(columns) < 2:
            return None
        return f"The phase points have dimension {len(columns)} and delay {columns[1] - columns[0]}."


@dataclass(kw_only=True, eq=False, repr=False)
class QuantumLocalRegressor(LocalRegressor):
    """Zhang's (2017) quantum-inspired Models I (``network="qcnn"``) and II (``"qnn"``).

    The networks are trained as arrays. On a backend, the quantum neurons of the forecast points then run as
    circuits, in two rounds.
    """

    uses_circuits: ClassVar[bool] = True
    _networks: ClassVar[tuple[str, ...]] = ("qcnn", "qnn")

    network: str = "qcnn"

    def backend_name(self, executor: "Executor | None") -> str:
        # Without a backend, the neurons' formula is worked out in torch and no circuit runs.
        return CLASSICAL if executor is None else executor.name

    def get_circuit(self) -> "QuantumCircuit":
        from qiskit_loadforecast.circuits import neuron_circuit

        return neuron_circuit()


@dataclass(kw_only=True, eq=False, repr=False)
class ClassicalLocalRegressor(LocalRegressor):
    """Zhang's (2017) Model III (``network="chaotic"``), Model IV (``"bp"``) and SVM (``"svm"``)."""

    _networks: ClassVar[tuple[str, ...]] = ("chaotic", "bp", "svm")

    network: str = "chaotic"


def _examples(samples: Samples) -> tuple[Tensor, Tensor]:
    """The neighbours' inputs and targets, without the forecast point."""
    return torch.from_numpy(samples.inputs)[:, :-1], torch.from_numpy(samples.targets)


def _measure_last(x: Tensor, theta: Tensor, gamma: Tensor, *, executor: "Executor") -> Tensor:
    """Run the forecast point's neurons as circuits. The samples before it are part of training."""
    trained = fire_quantum(x[:, :-1], theta, gamma)
    return torch.cat([trained, measure_quantum(x[:, -1:], theta, gamma, executor)], dim=1)
