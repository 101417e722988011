"""Each paper's protocol and published figures, shared by the notebooks and ``qlf reproduce``."""

from collections.abc import Iterable, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from qiskit_loadforecast._errors import check_choice
from qiskit_loadforecast._progress import warning_once
from qiskit_loadforecast.evaluation import Plot
from qiskit_loadforecast.studies._config import Given, StudyConfig
from qiskit_loadforecast.studies._result import Claim, Study

__all__ = ["Claim", "Study", "diagrams", "reproduce"]


def reproduce(
    name: str,
    data: "Given | Sequence[Given] | None" = None,
    *,
    seeds: int | Iterable[int] | None = None,
    quick: bool = False,
    **settings: Any,
) -> Study:
    """Run a paper's protocol, and judge its claims.

    Args:
        name: ``"qcann"``, ``"hqgru"``, ``"qcnn"`` or ``"cqga"``.
        data: A Series or DataFrame, a file, or a data set's name; for ``qcann`` and ``cqga`` also a list of
            them. By default the public series that come nearest to the paper's.
        seeds: The seeds, or how many. A verdict on a model that draws random numbers needs three.
        quick: Cut the run down to seconds and one seed, which shows only that it works.
        **settings: Arguments of ``Forecaster`` for the paper's models, in place of the paper's own. Each
            model takes those that it has. Yardsticks and rows with default settings stay as they are.

    Returns:
        The tables, the figures and the verdicts.
    """
    paper = _paper(name)
    with warning_once(by_kind=True):
        return paper.run(StudyConfig.from_arguments(paper.DEFAULTS, data, seeds, settings, quick=quick))


def diagrams(name: str) -> dict[str, Plot]:
    """Our drawings of a paper's schematic figures. They need no data, and are among its study's figures.

    Args:
        name: ``"qcann"``, ``"hqgru"``, ``"qcnn"`` or ``"cqga"``.

    Returns:
        The figures by name.
    """
    return _paper(name).diagrams()


def _paper(name: str) -> ModuleType:
    return import_module(f"{__name__}.{check_choice('study', name, ('qcann', 'hqgru', 'qcnn', 'cqga'))}")
