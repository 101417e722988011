"""What a model name stands for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from qiskit_loadforecast.models._contract import WindowRegressor

RAW_INPUTS = {"relative": False, "calendar": False, "clean": False}
"""The input settings of a model that sees the series just as it is."""


@dataclass(frozen=True)
class ModelSpec:
    """A regressor and its settings.

    A setting is a parameter of the regressor, or one of the inputs that a ``Forecaster`` builds for it:
    ``lags``, ``relative``, ``calendar``, ``clean``, ``scale_range`` and ``validation``.

    Attributes:
        regressor: ``family.Class``, a name that a part of this package offers, imported on first use.
            Empty for a user's own model.
        memory: Sets the default lags: ``"week"``, the longest season that the data allow; ``"day"``, the
            shortest; ``"season"``, the regressor's ``season``; or a number of steps.
        defaults: Settings that differ from the regressor's and the forecaster's own.
        paper: The settings of the model's paper, chosen by ``preset="paper"``.
        without_circuit: The name of the model that is left when the circuit is taken out.
        summary: What ``qlf models`` and the reference say of the model, in one line.
    """

    regressor: str = ""
    memory: str | int = "week"
    defaults: Mapping[str, Any] = field(default_factory=dict)
    paper: Mapping[str, Any] | None = None
    without_circuit: str | None = None
    summary: str = ""

    def regressor_class(self) -> type[WindowRegressor]:
        family, name = self.regressor.split(".")
        return getattr(import_module(f"qiskit_loadforecast.models.{family}"), name)
