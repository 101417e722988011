"""Turns a model and a user's settings into the parameters of its regressor and of its inputs."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from qiskit_loadforecast._errors import InputError, check_choice
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.features import InputSettings
from qiskit_loadforecast.models import Choice, choose_model

_INPUT_NAMES = [field.name for field in fields(InputSettings)]


def default_model(preset: str | None, settings: Mapping[str, Any]) -> str:
    """The model of a user who names none. A preset, or a setting of the window model alone, asks for that."""
    own = setting_defaults(choose_model("hybrid"))
    others = ["preset"] * (preset is not None) + [name for name in settings if name not in own]
    if others and set(settings) <= set(setting_defaults(choose_model("qcann"))):
        log.info("%s belongs to the window model, so that is the one used: qcann.", others[0])
    return "qcann" if others else "hybrid"


def setting_defaults(model: Choice) -> dict[str, Any]:
    """Every setting that ``model`` takes, with the regressor's or the forecaster's own default."""
    return {**vars(InputSettings()), **model.template.get_params(deep=False)}


def resolve_settings(
    model: Choice, preset: str | None, seed: int, given: Mapping[str, Any]
) -> tuple[InputSettings, dict[str, Any]]:
    """Input settings and regressor parameters: the user's, over the preset's, over the model's."""
    chosen, spec = setting_defaults(model), model.spec
    for name, value in given.items():
        check_choice(f"{model.name} setting", name, sorted(chosen))
        if isinstance(chosen[name], bool) and value not in (True, False):
            raise InputError(f"{name} must be true or false, not {value!r}.")
    if preset is not None and check_choice("preset", preset, ["paper"]) and spec.paper is None:
        raise InputError(f"{model.name} comes from no paper, so it has no preset. Leave the preset out.")
    if "seed" in chosen:
        chosen["seed"] = seed
    chosen |= {**spec.defaults, **(spec.paper if preset and spec.paper else {}), **given}
    inputs = InputSettings(**{name: chosen[name] for name in _INPUT_NAMES})
    return inputs, {name: chosen[name] for name in model.template.get_params(deep=False)}
