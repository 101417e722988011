"""Model files: JSON and arrays, never code. ``docs/file-formats.md`` describes them."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeVar

import pandas as pd

from qiskit_loadforecast import __version__
from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._files import read_state, write_state
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.features import InputPlan, Limits, step_offset, zone_name
from qiskit_loadforecast.forecasting._calibration import Calibration
from qiskit_loadforecast.forecasting._fitted import Fitted
from qiskit_loadforecast.models import (
    MODELS,
    from_json,
    pack_regressor,
    prefixed,
    to_json,
    unpack_regressor,
    unprefixed,
)

T = TypeVar("T")

_KIND = "model"
_VERSION = 2


@dataclass(frozen=True)
class Stored:
    """A fitted forecaster as data: what it was given, what it learned, and the end of its series."""

    arguments: dict[str, Any]
    fitted: Fitted
    history: pd.DataFrame


@dataclass(frozen=True)
class StoredMany:
    """The forecasters of many series by id, and why the other series have none."""

    arguments: dict[str, Any]
    series: dict[str, Stored]
    failures: dict[str, str]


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
    write_state(path, _KIND, _VERSION, {"release": __version__, **header}, arrays)


def read_model(path: StrPath, restore: Callable[[Stored | StoredMany], T]) -> T:
    """What ``restore`` makes of the file's content. No code in the file is run."""
    header, arrays = read_state(path, _KIND, _VERSION)
    try:
        if "series" not in header:
            return restore(_unpack(header, arrays))
        series = {
            one["id"]: _unpack(one, unprefixed(str(number), arrays))
            for number, one in enumerate(header["series"])
        }
        return restore(StoredMany(from_json(header["arguments"]), series, header["failures"]))
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"The model file {path} is damaged ({error}). Train the model again.") from error


def _pack(model: Stored) -> tuple[dict[str, Any], dict[str, Array]]:
    fitted, history = model.fitted, model.history
    arguments = to_json(model.arguments)
    regressor, state = pack_regressor(fitted.regressor)
    header = {
        "arguments": arguments,
        **regressor,
        "backend": fitted.backend,
        "inputs": fitted.plan.to_json(),
        "limits": asdict(fitted.limits),
        "intervals": {name: value for name, value in vars(fitted.calibration).items() if name != "scores"},
        "history": {
            "start": history.index[0].isoformat(),
            "zone": zone_name(history.index),
            "unit": history.index.unit,
            "columns": list(history.columns),
        },
    }
    arrays = {"history": history.to_numpy(dtype=float), "scores": fitted.calibration.scores}
    return header, {**arrays, **prefixed("regressor", state)}


def _unpack(header: Mapping[str, Any], arrays: Mapping[str, Array]) -> Stored:
    arguments = from_json(header["arguments"])
    plan = InputPlan.from_json(header["inputs"])
    # Format 1 has names of models alone, and no class beside them.
    kind = header.get("regressor") or MODELS[arguments["model"]].regressor.rpartition(".")[2]
    described = {"regressor": kind, "parameters": header["parameters"]}
    regressor = unpack_regressor(described, unprefixed("regressor", arrays), plan.horizon)
    limits = Limits(**header["limits"])
    calibration = Calibration(**header["intervals"], scores=arrays["scores"])
    fitted = Fitted(plan, regressor, limits, calibration, header.get("backend"))
    history = header["history"]
    start = pd.Timestamp(history["start"])
    start = start.tz_convert(history["zone"]) if history["zone"] else start
    index = pd.date_range(
        start, periods=len(arrays["history"]), freq=step_offset(plan.freq), unit=history["unit"]
    )
    return Stored(arguments, fitted, pd.DataFrame(arrays["history"], index=index, columns=history["columns"]))
