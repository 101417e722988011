"""The base of every regressor that is a torch network."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from qiskit_loadforecast._errors import check_choice, check_count, check_number
from qiskit_loadforecast._progress import building
from qiskit_loadforecast._resources import check_memory
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.features import Windows
from qiskit_loadforecast.models._contract import Split, WindowRegressor, executor_of
from qiskit_loadforecast.models.networks import _training
from qiskit_loadforecast.models.networks._backends import (
    building_for_any_backend,
    quantum_layers,
    running_on,
    stage_for_backend,
    tune_copy,
)
from qiskit_loadforecast.models.networks._checkpoint import Checkpoint, fingerprint_of
from qiskit_loadforecast.models.networks._training import TrainingStage, TrainingState

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qiskit_loadforecast.quantum import Executor

_SAMPLE_WINDOWS = 4096
_KEPT_CELLS = 12_000_000
"""Inputs of up to this many numbers are built once; larger ones, batch by batch."""
_BYTES_A_WEIGHT = 24
"""With its gradient, Adam's two moments and the best epoch's copy."""
_BYTES_A_GATE = 2000
_REFIT_SHARE = 0.25
"""The pass over all windows gets this share of the epochs, and of the learning rate."""


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralRegressor(WindowRegressor):
    """A network and the settings of its training. A subclass builds the network and may change defaults.

    Args:
        epochs: Passes over the training windows. With L-BFGS, an epoch is 20 iterations.
        epoch_size: At most this many windows, drawn anew, make an epoch. ``None`` takes all.
        batch_size: Windows a step; ``None`` takes all, as L-BFGS always does.
        optimizer: ``"adam"`` or ``"lbfgs"``.
        learning_rate: The learning rate of Adam.
        schedule: ``"cosine"`` decay of the learning rate, or ``"constant"``.
        weight_decay: Adam's decoupled decay of the weight matrices.
        loss: ``"mse"`` for the squared error, or ``"mae"`` for the absolute error.
        patience: Stop after this many epochs without a lower validation loss. ``None`` never stops early.
            Either way the best epoch's weights are kept.
        validation_fraction: The latest share of the windows that ``fit`` holds out. A ``Forecaster`` uses its
            own ``validation`` instead.
        refit: Finish with a short pass over all windows, so that the latest ones are learned too.
        standardize: Bring inputs and outputs to zero mean and unit variance.
        train_shots: Train with the noise of this many shots, to prepare for a device. ``None`` trains on
            exact values.
        train_readout_error: Train with this probability of a misread bit. ``None`` trains without.
        checkpoint: A file that is rewritten as epochs finish. If it exists, training resumes from it.
        seed: Fixes the first weights, the order of the windows and the noise.

    Attributes:
        network_: The torch module.
        losses_: ``(epochs, 2)``: the training and validation loss of each epoch.
    """

    epochs: int = 30
    epoch_size: int | None = None
    batch_size: int | None = 64
    optimizer: str = "adam"
    learning_rate: float = 0.01
    schedule: str = "cosine"
    weight_decay: float = 0.0
    loss: str = "mse"
    patience: int | None = 10
    validation_fraction: float = 0.15
    refit: bool = True
    standardize: bool = True
    train_shots: int | None = None
    train_readout_error: float | None = None
    checkpoint: StrPath | None = None
    seed: int = 0

    @abstractmethod
    def _build(self, shapes: Sequence[tuple[int, ...]], horizon: int) -> nn.Module:
        """A network from inputs of these shapes (less the batch axis) to ``(batch, horizon)``."""

    @abstractmethod
    def _inputs(self, windows: Windows) -> tuple[Array, ...]:
        """The network's arguments. Each is standardised along its last axis."""

    def _size(self, n_inputs: int, horizon: int) -> tuple[int, int]:
        """Roughly how many weights and gates the network will have, worked out without building it."""
        return 0, 0

    def _solve(self, batches: _training.Batches, rows: Array) -> None:
        """Set what the network learns in closed form from ``rows``, before a stage's epochs."""

    def _fit_network_share(self, batches: _training.Batches, rows: Array) -> None:
        """Weigh the trained network's parts by how they do on the held-out ``rows``."""

    def _unweighted(self) -> AbstractContextManager[Any]:
        """Set aside, for further training, the weights that :meth:`_fit_network_share` gave."""
        return nullcontext()

    @property
    def n_parameters_(self) -> int:
        """How many numbers the network learns."""
        return sum(weight.numel() for weight in self.network_.parameters())

    def fit_windows(self, windows: Windows, y: Array, executor: "Executor | None") -> None:
        fraction = check_number("validation_fraction", self.validation_fraction, 0, 0.5)
        self.fit_held_out(windows, y, Split.chronological(len(y), y.shape[1], fraction), executor)

    def fit_held_out(self, windows: Windows, y: Array, split: Split, executor: "Executor | None") -> Array:
        stage = self._stage(split)
        if executor is not None:
            stage = stage_for_backend(stage, executor, self.get_params())
        sample = np.random.default_rng(stage.seed).permutation(split.train)[:_SAMPLE_WINDOWS]
        inputs = self._inputs(windows[sample])
        self.scaling_ = self._learn_scaling(inputs, y[sample])
        self._create_network([np.array(block.shape[1:]) for block in inputs], y.shape[1])
        batches = self._batches(windows, y)
        checkpoint = None
        if self.checkpoint is not None:
            checkpoint = Checkpoint(
                self.checkpoint, fingerprint_of(self, (y, split.train, *inputs), executor)
            )
        with _training.one_thread(), running_on(self.network_, executor):
            self._solve(batches, split.train)
            self.losses_ = self._run_stage("fit", stage, batches, checkpoint)
            self._fit_network_share(batches, split.valid)
            held_out = self.predict_windows(windows[split.probe], executor) if len(split.probe) else y[:0]
            if self.refit and len(split.valid):
                self._solve(batches, np.arange(len(y)))
                final = replace(
                    self._stage(Split(np.arange(len(y)), np.arange(0))),
                    epochs=max(round(len(self.losses_) * _REFIT_SHARE), 1),
                    learning_rate=stage.learning_rate * _REFIT_SHARE,
                )
                with self._unweighted():
                    self._run_stage("refit", final, batches, checkpoint)
        return held_out

    def fine_tuned(
        self, windows: Windows, y: Array, executor: "Executor | None", *, epochs: int, learning_rate: float
    ) -> Self:
        """Train a copy further. Each step takes all the windows together.

        Args:
            windows: The inputs of ``n`` forecasts.
            y: ``(n, horizon)``: the values that followed them, scaled as the windows are.
            executor: Where circuits run; ``None`` leaves that to the model.
            epochs: The number of Adam steps.
            learning_rate: The learning rate of Adam.

        Returns:
            The trained copy.
        """
        stage, tuned = self._stage(Split(np.arange(len(y)), np.arange(0))), copy(self)
        tuned.network_ = tune_copy(
            self.network_, self._batches(windows, y), stage, executor, epochs, learning_rate
        )
        return tuned

    @torch.no_grad()
    def predict_windows(self, windows: Windows, executor: "Executor | None") -> Array:
        chunks = windows.chunks(_SAMPLE_WINDOWS // 4 if executor is None else executor.max_rows)
        with _training.one_thread(), running_on(self.network_, executor):
            outputs = torch.cat([self.network_(*self._tensors(chunk)) for chunk in chunks])
        return outputs.numpy() * self.scaling_["spread.y"] + self.scaling_["mean.y"]

    def get_state(self) -> dict[str, Array]:
        return {
            "losses": self.losses_,
            **{f"shape.{number}": shape for number, shape in enumerate(self.input_shapes_)},
            **self.scaling_,
            **{f"network.{name}": value.numpy() for name, value in self.network_.state_dict().items()},
        }

    def set_state(self, state: Mapping[str, Array]) -> None:
        self.losses_ = state["losses"]
        self.scaling_ = {
            name: value for name, value in state.items() if name.startswith(("mean.", "spread."))
        }
        shapes = [state[name] for name in sorted(state) if name.startswith("shape.")]
        self._create_network(shapes, len(state["mean.y"]))
        weights = {name: torch.tensor(state[f"network.{name}"]) for name in self.network_.state_dict()}
        self.network_.load_state_dict(weights)

    def get_circuit(self) -> "QuantumCircuit | None":
        return quantum_layers(self.network_)[0].circuit if self.runs_circuits() else None

    def _weight_decay(self) -> float:
        return self.weight_decay

    def _stage(self, split: Split) -> TrainingStage:
        def count(name: str) -> int | None:
            return None if getattr(self, name) is None else check_count(name, getattr(self, name))

        return TrainingStage(
            train=split.train,
            valid=split.valid,
            epochs=check_count("epochs", self.epochs),
            epoch_size=count("epoch_size"),
            batch_size=count("batch_size"),
            optimizer=check_choice("optimizer", self.optimizer, _training.OPTIMIZERS),
            learning_rate=check_number("learning_rate", self.learning_rate, 0),
            schedule=check_choice("schedule", self.schedule, _training.SCHEDULES),
            weight_decay=check_number("weight_decay", self._weight_decay(), 0),
            loss=_training.LOSSES[check_choice("loss", self.loss, _training.LOSSES)],
            patience=count("patience"),
            seed=check_count("seed", self.seed, minimum=0),
        )

    def _create_network(self, shapes: Sequence[Array], horizon: int) -> None:
        self.input_shapes_ = shapes
        sizes = [tuple(shape.tolist()) for shape in shapes]
        weights, gates = self._size(sum(shape[-1] for shape in sizes), horizon)
        sizing = [name for name in ("n_qubits", "hidden_size", "depth") if name in self.get_params()]
        check_memory(_BYTES_A_WEIGHT * weights + _BYTES_A_GATE * gates, " or ".join(sizing))
        with _training.seeded(self.seed), building(), building_for_any_backend(self.uses_circuits):
            self.network_ = self._build(sizes, horizon).eval()

    def _learn_scaling(self, inputs: Sequence[Array], y: Array) -> dict[str, Array]:
        scaling = {}
        for name, block in [*enumerate(inputs), ("y", y)]:
            axes = tuple(range(block.ndim - 1))
            mean, spread = block.mean(axes), block.std(axes)
            if name == "y":  # One spread for all leads, so that the loss weighs them alike.
                spread = np.full_like(spread, spread.mean())
            if not self.standardize:
                mean, spread = np.zeros_like(mean), np.ones_like(spread)
            constant = spread <= 1e-9 * np.abs(mean)
            scaling[f"mean.{name}"], scaling[f"spread.{name}"] = mean, np.where(constant, 1.0, spread)
        return scaling

    def _standardized(self, name: object, block: Array) -> Tensor:
        scaled = (block - self.scaling_[f"mean.{name}"]) / self.scaling_[f"spread.{name}"]
        return torch.from_numpy(scaled.astype(np.float32))

    def _tensors(self, windows: Windows) -> tuple[Tensor, ...]:
        return tuple(self._standardized(*numbered) for numbered in enumerate(self._inputs(windows)))

    def _batches(self, windows: Windows, y: Array) -> _training.Batches:
        if len(y) * sum(int(shape.prod()) for shape in self.input_shapes_) > _KEPT_CELLS:
            return lambda rows: (self._tensors(windows[rows]), self._standardized("y", y[rows]))
        chunks = [self._tensors(chunk) for chunk in windows.chunks(_SAMPLE_WINDOWS)]
        inputs, targets = (
            [torch.cat(blocks) for blocks in zip(*chunks, strict=True)],
            self._standardized("y", y),
        )

        def batch(rows: Array) -> tuple[tuple[Tensor, ...], Tensor]:
            index = torch.from_numpy(rows)
            return tuple(block.index_select(0, index) for block in inputs), targets.index_select(0, index)

        return batch

    def _run_stage(
        self, name: str, stage: TrainingStage, batches: _training.Batches, checkpoint: Checkpoint | None
    ) -> Array:
        network, progress = self.network_, TrainingState()
        optimizer = _training.make_optimizer(network, stage)
        if checkpoint and (stored := checkpoint.stored(name)):
            network.load_state_dict(stored["network"])
            optimizer.load_state_dict(stored["optimizer"])
            progress = TrainingState(stored["losses"], stored["best"])

        def store(*, final: bool = False) -> None:
            if checkpoint:
                state = {
                    "network": network.state_dict(),
                    "optimizer": optimizer.state_dict(),
                    **vars(progress),
                }
                checkpoint.store(name, state, final=final)

        with ExitStack() as noise:

            def renew_noise(epoch: int) -> None:
                noise.close()
                noise.enter_context(running_on(network, self._noisy_executor(epoch)))

            _training.train(
                network,
                batches,
                stage,
                optimizer=optimizer,
                progress=progress,
                before_epoch=renew_noise,
                after_epoch=store,
            )
        store(final=True)
        return np.array(progress.losses)

    def _noisy_executor(self, epoch: int) -> "Executor | None":
        """Seeded by the epoch, so that a resumed run meets the same noise."""
        options: dict[str, Any] = {"shots": self.train_shots, "readout_error": self.train_readout_error}
        if all(value is None for value in options.values()) or self.get_params().get("classical_twin"):
            return None
        seed = int(np.random.SeedSequence([self.seed, epoch]).generate_state(1)[0])
        return executor_of(self, "aer", {**options, "seed": seed})
