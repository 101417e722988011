"""Model files: JSON and arrays, never code. ``docs/reference/file-formats.md`` describes them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from qiskit_loadforecast import __version__
from qiskit_loadforecast._compat import upgrade_model
from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._files import read_state, write_state
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.features import InputPlan, PhysicalBounds, step_offset, zone_name
from qiskit_loadforecast.forecasting._model import FittedModel
from qiskit_loadforecast.forecasting.uncertainty import Accuracy, Calibration
from qiskit_loadforecast.models import (
    from_json,
    pack_regressor,
    prefixed,
    to_json,
    unpack_regressor,
    unprefixed,
)
from qiskit_loadforecast.reading import Fleet

T = TypeVar("T")

_KIND = "model"
_VERSION = 3
_ARRAYS = ("scores", "ages")
_FLEET_FIELDS, _FLEET_ARRAYS = ("ids", "freq", "columns", "zones", "attrs"), ("starts", "offsets", "table")


@dataclass(frozen=True)
class Stored:
    """A fitted forecaster as data: what it was given, and what it learned."""

    arguments: dict[str, Any]
    fitted: FittedModel


@dataclass(frozen=True)
class StoredMany:
    """The forecasters of many series by id, and why the other series have none.

    With a ``fleet``, there is one forecaster for all its series.
    """

    arguments: dict[str, Any]
    series: dict[str, Stored]
    failures: dict[str, str]
    fleet: Fleet | None = None


def write_model(path: StrPath, model: Stored | StoredMany) -> None:
    if isinstance(model, Stored):
        header, arrays = _pack(model)
    else:
        series, arrays = [], {}
        for number, (name, one) in enumerate(model.series.items()):
            header, own = _pack(one)
            series.append({"id": name, **header})
            arrays.update(prefixed(str(number), own))
        header = {"arguments": to_json(model.arguments), "series": series, "failures": model.failures}
        if model.fleet is not None:
            header["fleet"] = to_json({name: getattr(model.fleet, name) for name in _FLEET_FIELDS})
            arrays.update(prefixed("fleet", {name: getattr(model.fleet, name) for name in _FLEET_ARRAYS}))
    write_state(path, _KIND, _VERSION, {"release": __version__, **header}, arrays)


def read_model(path: StrPath, restore: Callable[[Any], T]) -> T:
    """What ``restore`` makes of the file's content. No code in the file is run."""
    header, arrays = read_state(path, _KIND, _VERSION)
    try:
        if "series" not in header:
            return restore(_unpack(header, arrays, header["version"]))
        series = {
            one["id"]: _unpack(one, unprefixed(str(number), arrays), header["version"])
            for number, one in enumerate(header["series"])
        }
        fleet = None
        if described := from_json(header.get("fleet")):
            fleet = Fleet(**described | {"zones": np.array(described["zones"])} | unprefixed("fleet", arrays))
        return restore(StoredMany(from_json(header["arguments"]), series, header["failures"], fleet))
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"The model file {path} is damaged ({error}). Train the model again.") from error


def _pack(model: Stored) -> tuple[dict[str, Any], dict[str, Array]]:
    fitted, history = model.fitted, model.fitted.history
    arguments = to_json(model.arguments)
    regressor, state = pack_regressor(fitted.regressor)
    header = {
        "arguments": arguments,
        **regressor,
        "backend": fitted.backend,
        "inputs": fitted.plan.to_json(),
        "bounds": asdict(fitted.bounds),
        "intervals": {name: value for name, value in vars(fitted.calibration).items() if name not in _ARRAYS},
        "history": {
            "start": history.index[0].isoformat(),
            "zone": zone_name(history.index),
            "unit": history.index.unit,
            "columns": list(history.columns),
            "attrs": to_json(history.attrs),
        },
        "last_trained": fitted.last_trained and fitted.last_trained.isoformat(),
        "held_out": fitted.held_out and asdict(fitted.held_out),
    }
    arrays = {name: array for name in _ARRAYS if (array := vars(fitted.calibration).get(name)) is not None}
    arrays["history"] = history.to_numpy(dtype=float)
    return header, {**arrays, **prefixed("regressor", state)}


def _unpack(header: dict[str, Any], arrays: Mapping[str, Array], version: int) -> Stored:
    if version < _VERSION:
        header, arrays = upgrade_model(header, arrays)
    plan, grid = InputPlan.from_json(header["inputs"]), header["history"]
    start = pd.Timestamp(grid["start"])
    start = start.tz_convert(grid["zone"]) if grid["zone"] else start
    index = pd.date_range(
        start, periods=len(arrays["history"]), freq=step_offset(plan.freq), unit=grid["unit"]
    )
    history = pd.DataFrame(arrays["history"], index=index, columns=grid["columns"])
    history.attrs = from_json(grid["attrs"])
    described = {name: header[name] for name in ("regressor", "parameters")}
    fitted = FittedModel(
        plan=plan,
        regressor=unpack_regressor(described, unprefixed("regressor", arrays), plan.horizon),
        bounds=PhysicalBounds(**header["bounds"]),
        calibration=Calibration(**header["intervals"], scores=arrays["scores"], ages=arrays.get("ages")),
        backend=header["backend"],
        history=history,
        last_trained=header["last_trained"] and pd.Timestamp(header["last_trained"]),
        held_out=header["held_out"] and Accuracy(**header["held_out"]),
    )
    return Stored(from_json(header["arguments"]), fitted)
