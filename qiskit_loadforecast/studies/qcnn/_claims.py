"""The claims of Zhang (2017), judged with the paper's settings."""

import numpy as np

from qiskit_loadforecast.phase_space import DimensionEstimate
from qiskit_loadforecast.studies._result import Claim
from qiskit_loadforecast.studies._verdicts import about_other_data, is_lowest, ranking
from qiskit_loadforecast.studies.qcnn._days import Days
from qiskit_loadforecast.studies.qcnn._published import DELAY, DIMENSION, ERRORS, WEEKS
from qiskit_loadforecast.studies.qcnn._runs import MODEL_I, NEIGHBOURS, PAPER, WITHOUT_SEED, DayForecasts


def judge_embedding(estimate: DimensionEstimate) -> Claim:
    return about_other_data(f"The load embeds with m = {DIMENSION} and delay {DELAY}.", f"Here: {estimate}")


def judge_models(runs: DayForecasts, days: list[str], converged: dict[str, tuple[int, int]]) -> list[Claim]:
    """Rankings by the mean MAPE of the four days. Each says how far its first model's training got."""
    first, second, third, fourth, svm = ERRORS
    (untrained,) = runs.mape(days, NEIGHBOURS, PAPER)

    def judge(text: str, model: str, *rivals: str) -> Claim:
        by_seed = {name: runs.mape(days, name, PAPER) for name in (model, *rivals)}
        mape = {name: own[0] if name in WITHOUT_SEED else own for name, own in by_seed.items()}
        reached, networks = converged[model]
        beats_all = all(untrained < np.min(own) for own in mape.values())
        evidence = (
            f"Mean MAPE: {ranking(mape)}. The neighbours' mean change, which needs no training, has "
            f"{untrained:.2f}{' and beats them all' if beats_all else ''}. Within our budget, {reached} of "
            f"the first seed's {networks} networks of Model {model} reach the paper's stopping error."
        )
        return Claim(text, is_lowest(model, mape), evidence)

    return [
        judge("Model I is the most accurate network.", first, second, third, fourth),
        judge("Quantum neurons (Model II) beat back-propagation (Model IV).", second, fourth),
        judge("Chaotic neurons (Model III) beat Models II and IV.", third, second, fourth),
        judge("Model I beats the SVM.", first, svm),
    ]


def judge_days(runs: DayForecasts, days: Days) -> list[Claim]:
    def mape(day: str) -> float:
        return float(np.median(runs.mape([day], MODEL_I, PAPER)))

    daily = [mape(day) for week in days.weeks.values() for day in week]
    limit = max(error for week in WEEKS.values() for error, _ in week)
    return [
        about_other_data(
            "Model I errs more in summer and winter than in spring and autumn.",
            f"Here its MAPE is {', '.join(f'{mape(day):.2f}% on {day}' for day in days.singles.values())}.",
        ),
        about_other_data(
            f"Model I keeps its daily MAPE within {limit:.2f}% through both weeks.",
            f"Here it ranges from {min(daily):.2f}% to {max(daily):.2f}%.",
        ),
    ]
