"""A call that runs circuits, as a run directory keeps it. See ``docs/reference/file-formats.md``."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd

from qiskit_loadforecast._compat import upgrade_request
from qiskit_loadforecast._errors import InputError
from qiskit_loadforecast._files import read_state, write_state
from qiskit_loadforecast.features import step_offset, zone_name
from qiskit_loadforecast.forecasting._frames import as_frame
from qiskit_loadforecast.forecasting._request import ForecastRequest
from qiskit_loadforecast.models import to_json

_KIND, _VERSION = "run request", 2
_FILE = "request.safetensors"
_UNCHANGED_SHARE = 0.8  # A meter may revise its latest values, or fill a gap.


@runtime_checkable
class _SavesCalls(Protocol):
    """An executor that may have a run directory."""

    def save_call(self, call: Any) -> None: ...


@dataclass(frozen=True)
class SavedCall:
    """A call, with all that it needs but a backend.

    Attributes:
        call: ``fit``, ``fine_tune``, ``predict``, ``sample``, ``backtest`` or ``backtest_many``.
        data: One series, or many by id.
        models: The forecasters by name. For ``fit``, only their arguments are kept.
        keywords: The call's other arguments.
        steps: How many steps of a forecast to give, if not all.
        later_fits: A backtest's refits and twins, by their place in it.
    """

    call: str
    data: Any
    models: Mapping[str, Any]
    keywords: Mapping[str, Any]
    steps: int | None = None
    later_fits: Mapping[tuple[Any, ...], Any] = field(default_factory=dict)

    @classmethod
    def forecast(cls, data: Any, model: Any, request: ForecastRequest, steps: int | None = None) -> Self:
        return cls(request.method, data, {model.name: model}, request.keywords(), steps)

    def save_with(self, executor: Any) -> None:
        """Let an executor that has a run directory keep this call there, before it does the work."""
        if isinstance(executor, _SavesCalls):
            from qiskit_loadforecast.hardware import ResumableCall

            executor.save_call(ResumableCall(self._save, self._follows))

    def _save(self, folder: Path) -> None:
        frames, fitted = self._frames(), [*self.models.values(), *self.later_fits.values()]
        for number, model in enumerate(() if self.call == "fit" else fitted):
            model.save(model_path(folder, number))
        header = {
            **self._question(),
            "later_fits": list(self.later_fits),
            "series": [_describe(name, frame) for name, frame in frames.items()],
        }
        arrays = {str(number): frame.to_numpy(dtype=float) for number, frame in enumerate(frames.values())}
        write_state(folder / _FILE, _KIND, _VERSION, header, arrays)

    def _follows(self, folder: Path) -> bool:
        """Whether ``folder`` holds this call, with the same arguments and settings, on earlier data."""
        try:
            header, earlier = read_call(folder)
            same = all(header[name] == value for name, value in self._question().items())
        except InputError:
            return False
        pairs = [(earlier[name], frame) for name, frame in self._frames().items() if name in earlier]
        changed = not all(old.equals(new) for old, new in pairs)
        return same and changed and all(_continues(old.iloc[:, 0], new.iloc[:, 0]) for old, new in pairs)

    def _frames(self) -> dict[str | None, pd.DataFrame]:
        if not isinstance(self.data, Mapping):
            return {None: as_frame(self.data)}
        frames: dict[str | None, pd.DataFrame] = {}
        for name, data in self.data.items():
            with suppress(InputError):  # The call reports such a series as failed.
                frames[str(name)] = as_frame(data)
        return frames

    def _question(self) -> dict[str, Any]:
        """All that the call asks, apart from its data, as it reads back from JSON."""
        models = {name: to_json(model.get_params()) for name, model in self.models.items()}
        asked = {"call": self.call, "models": models, "keywords": to_json(self.keywords), "steps": self.steps}
        return json.loads(json.dumps(asked))


class SavedModels(dict[str, Any]):
    """The forecasters of a saved call by name, with its :attr:`SavedCall.later_fits`."""

    def __init__(self, models: Mapping[str, Any], later_fits: Mapping[tuple[Any, ...], Any]) -> None:
        super().__init__(models)
        self.later_fits = later_fits


def model_path(folder: Path, number: int) -> Path:
    return folder / f"model-{number}.qlf"


def read_call(folder: Path) -> tuple[dict[str, Any], dict[str | None, pd.DataFrame]]:
    """The description of the call in ``folder``, and its series by id; a single one has the id ``None``."""
    header, arrays = read_state(folder / _FILE, _KIND, _VERSION)
    header, frames = upgrade_request(header) if header["version"] == 1 else header, {}
    for number, series in enumerate(header["series"]):
        start, values = pd.Timestamp(series["start"]), arrays[str(number)]
        start = start.tz_convert(series["zone"]) if series["zone"] else start
        index = pd.date_range(
            start,
            periods=len(values),
            freq=step_offset(series["freq"]),
            unit=series["unit"],
            name=series["index"],
        )
        frames[series["id"]] = pd.DataFrame(values, index, series["columns"])
        frames[series["id"]].attrs = series["attrs"]
    return header, frames


def _describe(name: str | None, frame: pd.DataFrame) -> dict[str, Any]:
    index, attrs = frame.index, {}
    for key, value in frame.attrs.items():
        with suppress(InputError):
            attrs[str(key)] = to_json(value)
    grid = {
        "start": index[0].isoformat(),
        "zone": zone_name(index),
        "freq": index.freqstr,
        "unit": index.unit,
    }
    return {"id": name, **grid, "index": to_json(index.name), "columns": list(frame.columns), "attrs": attrs}


def _continues(old: pd.Series, new: pd.Series) -> bool:
    old, new = old.dropna(), new.dropna()
    if (old.index.tz is None) != (new.index.tz is None) or new.index[-1] < old.index[-1]:
        return False
    new = new.reindex(old.index).dropna()  # pandas 2 intersects regular indexes rightly only in nanoseconds.
    old = old.reindex(new.index)
    telling = (old != 0) | (new != 0)  # Any two solar plants agree at night.
    return bool(telling.any() and np.isclose(old, new)[telling].mean() >= _UNCHANGED_SHARE)
