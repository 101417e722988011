"""The two blends: the default, and ``auto``."""

from dataclasses import dataclass
from typing import Any, ClassVar

from qiskit_loadforecast.models.blends._blend import CANDIDATES, Blend


@dataclass(kw_only=True, eq=False, repr=False)
class AutoRegressor(Blend):
    """Weighs hybrid and classical models by their held-out errors, and later by their latest ones.

    Args:
        candidates: Some of ``profile``, ``seasonal``, ``qcann``, ``mlp``, ``mlp-short``, ``mlp-plain``,
            ``gbm``, ``linear``, ``naive`` and ``pretrained``. To err differently from the others,
            ``mlp-short`` sees only the last two days, and ``mlp-plain`` has no linear part either. The first
            two and the last need dates.
        epochs: Epochs of the networks. ``None`` leaves each its own default.
        classical_twin: Put ordinary layers in the place of all circuits.
        seed: Passed to each candidate.

    Attributes:
        weights_: The weight of each model that was kept.
    """

    _name: ClassVar[str] = "auto"

    candidates: tuple[str, ...] = tuple(CANDIDATES)
    epochs: int | None = None
    classical_twin: bool = False
    seed: int = 0

    def _names(self) -> list[str]:
        return list(dict.fromkeys([self.candidates] if isinstance(self.candidates, str) else self.candidates))


@dataclass(kw_only=True, eq=False, repr=False)
class HybridRegressor(Blend):
    """The default: a blend of the profile and the window model ``qcann``, as held-out data decide.

    For steps of 5 minutes to an hour ``pretrained`` is a third member, and for days or more ``seasonal``.

    Args:
        n_qubits: Qubits of the profile and of the window model. ``None`` leaves each its own default.
        hidden_size: Head neurons of the profile and of the window model. ``None`` leaves each its own
            default.
        epochs: Epochs of the profile and of the window model. ``None`` leaves each its own default.
        learning_rate: The learning rate of both networks. ``None`` leaves each its own default.
        weight_decay: The weight decay of both networks. ``None`` leaves each its own default.
        classical_twin: Put ordinary layers in the place of all circuits.
        seed: Fixes all that is random in fitting.

    Attributes:
        members_: The fitted models by name.
        weights_: The mean weight of each.
    """

    _name: ClassVar[str] = "hybrid"

    n_qubits: int | None = None
    hidden_size: int | None = None
    epochs: int | None = None
    learning_rate: float | None = None
    weight_decay: float | None = None
    classical_twin: bool = False
    seed: int = 0

    def _names(self) -> list[str]:
        return ["profile", "qcann", "seasonal", "pretrained"]

    def __getattr__(self, name: str) -> Any:
        """``network_``, ``losses_`` and ``n_parameters_`` are the window model's, if there is one."""
        if name in ("network_", "losses_", "n_parameters_") and "members_" in vars(self):
            return getattr(self.members_.get("qcann") or self.members_["profile"], name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
