"""A forecaster's arguments, turned into a regressor and a plan for its inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qiskit_loadforecast._docstrings import documented
from qiskit_loadforecast._errors import ForeignCheckpoint, InputError, check_choice
from qiskit_loadforecast._progress import log
from qiskit_loadforecast.features import (
    DayAhead,
    InputSettings,
    RecurringGaps,
    choose_covariates,
    choose_season,
    default_horizon,
    extended_index,
    horizon_steps,
    missing_weather,
    observed_length,
    plan_inputs,
    plan_training,
    steps_per_day,
)
from qiskit_loadforecast.forecasting._model import FittedModel, weather_error
from qiskit_loadforecast.models import ModelChoice, WindowRegressor, choose_model
from qiskit_loadforecast.models.pretrained import in_range

if TYPE_CHECKING:
    from qiskit_loadforecast.quantum import Executor

ARGUMENTS = (
    "model",
    "horizon",
    "day_ahead",
    "lags",
    "epochs",
    "seed",
    "holidays",
    "covariates",
    "future_covariates",
    "preset",
)
"""The named arguments of ``Forecaster``. Any other is a setting of the model or of its inputs."""


class ModelConfig:
    """The arguments of a ``Forecaster``, checked.

    Attributes:
        inputs: The settings of the model's inputs: the user's, over the preset's, over the model's.
        parameters: Those of the regressor, likewise.
    """

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.arguments = arguments
        self.choice = choice = choose_model(arguments["model"])
        chosen, paper = setting_defaults(choice), choice.spec.paper
        given = {name: value for name, value in arguments.items() if name not in ARGUMENTS}
        for name in ("lags", "epochs", "seed"):
            if name in chosen and arguments[name] is not None:
                given[name] = arguments[name]
        for name, value in given.items():
            check_choice(f"{choice.name} setting", name, sorted(chosen))
            if isinstance(chosen[name], bool) and value not in (True, False):
                raise InputError(f"{name} must be true or false, not {value!r}.")
        chosen |= choice.spec.defaults
        if arguments["preset"] is not None:
            check_choice("preset", arguments["preset"], ["paper"])
            if paper is None:
                raise InputError(
                    f"{choice.name} comes from no paper, so it has no preset. Leave the preset out."
                )
            chosen |= paper
        chosen |= given
        self.inputs = InputSettings(**{field.name: chosen[field.name] for field in fields(InputSettings)})
        self.parameters = {name: chosen[name] for name in choice.template.get_params(deep=False)}

    @property
    def future_covariates(self) -> list[str] | None:
        """Those that the user named, if any."""
        names = self.arguments["future_covariates"]
        return None if names is None else [names] if isinstance(names, str) else [str(name) for name in names]

    def regressor(self) -> WindowRegressor:
        """A new, unfitted one."""
        return self.choice.build(self.parameters)

    def covariates(self, frame: pd.DataFrame) -> tuple[list[str], list[str]]:
        """The past and the future ones."""
        return choose_covariates(frame, self.arguments["covariates"], self.arguments["future_covariates"])

    def fit(self, frame: pd.DataFrame, executor: "Executor | None", *, adjust: bool = True) -> FittedModel:
        """``adjust`` is as for ``plan_training``."""
        cutoff, horizon = self.span(frame)
        known = frame.iloc[: observed_length(frame.iloc[: cutoff + 1])]
        memory, parameters, season = self.choice.spec.memory, dict(self.parameters), None
        if memory == "season":
            season = parameters["season"] = choose_season(known, parameters["season"])
        past, future = self.covariates(frame)
        training, plan = plan_training(known, self.inputs, future, self.arguments["holidays"], adjust=adjust)
        plan = plan_inputs(
            training,
            plan,
            self.inputs,
            memory=memory,
            season=season,
            horizon=horizon,
            past=past,
            adjust=adjust,
        )
        try:
            model = FittedModel.fit(
                training, plan, self.choice.build(parameters), self.inputs.validation, executor
            )
        except ForeignCheckpoint:
            if not adjust:
                raise
            return self.fit(frame, executor, adjust=False)  # An earlier release may have begun it.
        model.last_trained = training.index[-1]
        model.keep_history(frame, cutoff)
        return model

    def check_weather(self, frame: pd.DataFrame) -> None:
        """Refuse before a fit what a forecast from the end of ``frame`` would refuse after it."""
        cutoff, steps = self.span(frame)
        if (time := self.arguments["day_ahead"]) is not None:
            index = extended_index(frame, cutoff + 1 + steps)
            steps = (
                int(
                    np.flatnonzero(DayAhead.parse(time, frame).next_day(index, np.array([cutoff]), steps))[-1]
                )
                + 1
            )
        gaps = RecurringGaps.fit(frame.iloc[: observed_length(frame), 0])
        if missing := missing_weather(frame, self.covariates(frame)[1], cutoff, steps, gaps, None):
            raise weather_error(missing)

    def default_horizon(self, freq: str, n_steps: int) -> int:
        """The pretrained network needs no training windows, so it forecasts a day from two days of data."""
        pretrained = self.choice.name in ("hybrid", "pretrained", "pooled") and in_range(freq, 1)
        day = steps_per_day(freq) or 0
        return day if pretrained and n_steps >= 2 * day else default_horizon(freq, n_steps)

    def span(self, frame: pd.DataFrame) -> tuple[int, int]:
        """The cutoff and the horizon of a forecast from the end of ``frame``."""
        end, freq = observed_length(frame), frame.index.freqstr
        if self.arguments["day_ahead"] is None:
            return end - 1, horizon_steps(self.arguments["horizon"], freq) or self.default_horizon(freq, end)
        gate = DayAhead.parse(self.arguments["day_ahead"], frame)
        return gate.latest_cutoff(frame, None), gate.horizon(frame.index)


def default_model(preset: str | None, settings: Mapping[str, Any]) -> str:
    """The model of a user who names none. A preset, or a setting of the window model alone, asks for that."""
    own = setting_defaults(choose_model("hybrid"))
    others = ["preset"] if preset is not None else [name for name in settings if name not in own]
    if others and set(settings) <= set(setting_defaults(choose_model("qcann"))):
        log.warning(
            "The default model, hybrid, has no setting %s, so its window model qcann is used alone. That is "
            "usually less accurate. Name qcann to choose it, or leave %s out.",
            others[0],
            others[0],
        )
    return "qcann" if others else "hybrid"


def describe_settings(name: str) -> Iterator[tuple[str, str, str]]:
    """Each setting of a named model, with its default and its meaning."""
    config = ModelConfig(dict.fromkeys(ARGUMENTS) | {"model": name})
    meanings = documented(InputSettings) | documented(type(config.choice.template))
    paper = config.choice.spec.paper or {}
    for setting, value in sorted({**vars(config.inputs), **config.parameters}.items()):
        of_paper = f"  (preset=paper: {paper[setting]})" if paper.get(setting, value) != value else ""
        yield setting, f"{value}{of_paper}", meanings.get(setting, "").replace("``", "`")


def setting_defaults(model: ModelChoice) -> dict[str, Any]:
    """Every setting that ``model`` takes, with the regressor's or the forecaster's own default."""
    return {**vars(InputSettings()), **model.template.get_params(deep=False)}
