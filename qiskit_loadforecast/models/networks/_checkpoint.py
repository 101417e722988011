"""Checkpoints: the state of training after an epoch, as JSON and arrays."""

import hashlib
import json
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor

from qiskit_loadforecast._errors import ForeignCheckpoint
from qiskit_loadforecast._files import read_state, write_state
from qiskit_loadforecast._progress import log
from qiskit_loadforecast._typing import Array, StrPath
from qiskit_loadforecast.models._contract import WindowRegressor

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

_KIND = "checkpoint"
_VERSION = 1
_INTERVAL_SECONDS = 1.0
_LATER_SETTINGS = ("ansatz", "input_range")
"""Unless they are set, a fingerprint leaves them out, as those of earlier releases do."""


class Checkpoint:
    """One file that holds each stage of one fit. ``fingerprint`` stands for the fit's data and settings."""

    def __init__(self, path: StrPath, fingerprint: str) -> None:
        self._path = Path(path)
        self._fingerprint = fingerprint
        self._written = -float("inf")
        self._stages: dict[str, Any] = {}
        if self._path.exists():
            header, arrays = read_state(path, _KIND, _VERSION)
            if header["fingerprint"] != fingerprint:
                raise ForeignCheckpoint(
                    f"The checkpoint {path} belongs to other data or settings. Name another file, or delete "
                    "it to start again."
                )
            self._stages = _decode(header["stages"], arrays)
            log.info("Resuming from %s.", path)

    def stored(self, stage: str) -> dict[str, Any] | None:
        """What :meth:`store` last wrote for ``stage``."""
        return self._stages.get(stage)

    def store(self, stage: str, state: dict[str, Any], *, final: bool = False) -> None:
        """Write ``state``, unless the last write was a moment ago and more are to come."""
        if not final and time.monotonic() - self._written < _INTERVAL_SECONDS:
            return
        arrays: dict[str, Array] = {}
        self._stages[stage] = state
        header = {"fingerprint": self._fingerprint, "stages": _encode(self._stages, arrays)}
        write_state(self._path, _KIND, _VERSION, header, arrays)
        # Tensors in `state` are live; a later stage must not change what an earlier one stored.
        self._stages = _decode(header["stages"], arrays)
        self._written = time.monotonic()


def fingerprint_of(regressor: WindowRegressor, data: Sequence[Array], executor: "Executor | None") -> str:
    """Stands for the data and the settings. Rounding hides last-digit differences between machines."""
    settings = {
        name: value
        for name, value in regressor.get_params().items()
        if name != "checkpoint" and not (name in _LATER_SETTINGS and value is None)
    }
    if executor is not None:
        settings["backend"] = [executor.name, getattr(executor, "shots", None)]
    digest = hashlib.sha256(
        json.dumps([type(regressor).__name__, settings], sort_keys=True, default=_describe).encode()
    )
    for array in data:
        digest.update(np.round(array * 1e4).astype(np.int64).tobytes())
    return digest.hexdigest()


def _describe(setting: Any) -> str:
    """A setting that JSON cannot hold, in words that are the same in every process."""
    return getattr(setting, "__qualname__", None) or str(setting)


def _encode(value: Any, arrays: dict[str, Array]) -> Any:
    """Turn nested containers into JSON, moving tensors to ``arrays`` and keeping integer keys."""
    if isinstance(value, Tensor):
        name = str(len(arrays))
        arrays[name] = value.detach().numpy()
        return {"tensor": name}
    if isinstance(value, Mapping):
        return {"items": [[key, _encode(item, arrays)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_encode(item, arrays) for item in value]
    return value


def _decode(value: Any, arrays: Mapping[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if "tensor" in value:
        return torch.tensor(arrays[value["tensor"]])
    return {key: _decode(item, arrays) for key, item in value["items"]}
