"""From whatever a user passes as a model to a regressor of the contract."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from sklearn.base import clone, is_classifier

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast.models._contract import WindowRegressor
from qiskit_loadforecast.models._scikit import ScikitRegressor
from qiskit_loadforecast.models._spec import ModelSpec
from qiskit_loadforecast.models._table import MODELS


@dataclass(frozen=True)
class Choice:
    """A model as a user chose it: its name in tables, how it sees a series, and an unfitted regressor."""

    name: str
    spec: ModelSpec
    template: WindowRegressor

    def build(self, parameters: Mapping[str, Any]) -> WindowRegressor:
        """A new regressor with these parameters, which shares nothing with the user's object."""
        return type(self.template)(**clone(dict(parameters), safe=False))


def choose_model(model: Any) -> Choice:
    """Take a name, a regressor of the contract, a torch module, or anything with ``fit`` and ``predict``."""
    if isinstance(model, str):
        spec = MODELS[check_choice("model", model, MODELS)]
        return Choice(model, spec, spec.regressor_class()())
    if isinstance(model, type):
        raise InputError(f"{model.__name__} is a class. Pass an instance of it: {model.__name__}(...).")
    if isinstance(model, WindowRegressor):
        return _of_the_contract(model)
    name = type(model).__name__
    if "torch" in sys.modules and isinstance(model, sys.modules["torch"].nn.Module):
        from qiskit_loadforecast.models.networks import ModuleRegressor

        return Choice(name, ModelSpec(), ModuleRegressor(model))
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        circuit = " Put a circuit into qlf.models.CircuitRegressor." * hasattr(model, "num_qubits")
        raise InputError(
            f"A model is a name such as 'qcann', a scikit-learn regressor or a torch module, not "
            f"{name}.{circuit}"
        )
    if hasattr(model, "__sklearn_tags__") and is_classifier(model):
        raise InputError(f"{name} is a classifier. A forecast needs a regressor.")
    return Choice(name, ModelSpec(), ScikitRegressor(model))


def _of_the_contract(regressor: WindowRegressor) -> Choice:
    """An instance of a named model's class sees a series as that model does, and keeps its own parameters."""
    kind, own = type(regressor).__name__, regressor.get_params(deep=False)
    named = [
        (name, spec)
        for name, spec in MODELS.items()
        if spec.regressor.endswith(f".{kind}") and isinstance(regressor, spec.regressor_class())
    ]
    if not named:
        return Choice(kind, ModelSpec(), regressor)
    alike = (
        pair for pair in named if all(own.get(key, value) == value for key, value in pair[1].defaults.items())
    )
    name, spec = next(alike, named[-1])
    inputs = {key: value for key, value in spec.defaults.items() if key not in own}
    return Choice(name, replace(spec, defaults=inputs), regressor)
