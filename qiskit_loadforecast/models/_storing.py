"""Regressors and their settings as data: JSON values and arrays, never code."""

import os
from base64 import b64decode, b64encode
from collections.abc import Mapping
from importlib import import_module
from io import BytesIO
from typing import Any
from uuid import NAMESPACE_OID, uuid5

import numpy as np
import pandas as pd

from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.models._choice import is_model
from qiskit_loadforecast.models._contract import WindowRegressor


def pack_regressor(regressor: WindowRegressor) -> tuple[dict[str, Any], dict[str, Array]]:
    """A fitted regressor's class and parameters, and what it learned."""
    return to_json(regressor), regressor.get_state()


def unpack_regressor(
    described: Mapping[str, Any], state: Mapping[str, Array], horizon: int
) -> WindowRegressor:
    regressor = from_json(described)
    regressor.horizon_ = horizon
    regressor.set_state(state)
    return regressor


def to_json(value: Any) -> Any:
    """A setting, or an unfitted model, as JSON values. What only code could restore is refused."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {name: to_json(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Index):
        return to_json(value.tolist())
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if type(value) is _built_in(type(value).__name__):
        return {"regressor": type(value).__name__, "parameters": to_json(value.get_stored_params())}
    if is_model(value):
        raise InputError(
            f"A model file holds no code, so it cannot hold a {type(value).__name__}. Keep the forecaster "
            "with joblib.dump, and load only such files as you trust; or use a model of qlf.models, such as "
            "CircuitRegressor."
        )
    return _qiskit_to_json(value)


def from_json(value: Any) -> Any:
    """The inverse of :func:`to_json`; lists come back as tuples."""
    if isinstance(value, list):
        return tuple(from_json(item) for item in value)
    if not isinstance(value, dict):
        return value
    if value.keys() == {"real", "imag"}:
        return complex(value["real"], value["imag"])
    if value.keys() == {"regressor", "parameters"}:
        if (kind := _built_in(value["regressor"])) is None:
            raise ValueError(f"there is no model {value['regressor']}")
        return kind(**from_json(value["parameters"]))
    if len(value) == 1 and value.keys() <= {"qpy", "parameter", "paulis"}:
        return _qiskit_from_json(value)
    return {name: from_json(item) for name, item in value.items()}


def _built_in(name: str) -> type[WindowRegressor] | None:
    models = import_module(__package__)
    return getattr(models, name) if name in models.__all__ and name.endswith("Regressor") else None


def _qiskit_to_json(value: Any) -> Any:
    from qiskit import qpy
    from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit
    from qiskit.circuit.parametertable import ParameterView
    from qiskit.quantum_info import Pauli, PauliList, SparseObservable, SparsePauliOp

    if isinstance(value, Parameter):
        return {"parameter": value.name}
    if isinstance(value, ParameterVector | ParameterView | PauliList):
        return to_json(list(value))
    if isinstance(value, SparseObservable):
        value = SparsePauliOp.from_sparse_observable(value)
    if isinstance(value, Pauli | SparsePauliOp):
        return {"paulis": to_json(SparsePauliOp(value).to_list())}
    if not isinstance(value, QuantumCircuit):
        raise InputError(f"The setting {value!r} cannot be stored. Give it as text or numbers.")
    circuit, file = (
        value.assign_parameters({old: _parameter(old.name) for old in value.parameters}),
        BytesIO(),
    )
    circuit.name, circuit.metadata = "circuit", {}
    try:
        qpy.dump(circuit, file)
    except (qpy.QpyError, TypeError, ValueError) as error:
        raise InputError(
            f"The circuit cannot be stored ({error}). Decompose it into standard gates."
        ) from error
    return {"qpy": b64encode(file.getvalue()).decode()}


def _qiskit_from_json(value: Mapping[str, Any]) -> Any:
    from qiskit import qpy
    from qiskit.quantum_info import SparsePauliOp

    if "parameter" in value:
        return _parameter(value["parameter"])
    if "paulis" in value:
        return SparsePauliOp.from_list(from_json(value["paulis"]))
    try:
        return qpy.load(BytesIO(b64decode(value["qpy"])))[0]
    except Exception as error:  # Qiskit raises whatever its parser first trips over.
        raise ValueError(f"Qiskit cannot read its circuit: {error}") from error


def _parameter(name: str) -> Any:
    """A parameter that is known by its name alone, so that a circuit and a list of its parameters agree."""
    from qiskit.circuit import Parameter

    return Parameter(name, uuid=uuid5(NAMESPACE_OID, name))
