"""What a study returns, and how it is printed and saved."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from qiskit_loadforecast._files import write_atomically
from qiskit_loadforecast._typing import StrPath
from qiskit_loadforecast.evaluation import Plot


@dataclass(frozen=True)
class Claim:
    """A claim of a paper, whether this run bore it out, and why.

    Attributes:
        text: The claim.
        held: ``None`` if the run is inconclusive: the seeds' spread covers the lead, there are fewer than
            three seeds, or these data cannot test the claim.
        evidence: The figures behind the verdict.
    """

    text: str
    held: bool | None
    evidence: str

    @property
    def verdict(self) -> str:
        """``"held"``, ``"did not hold"`` or ``"inconclusive"``."""
        return {True: "held", False: "did not hold", None: "inconclusive"}[self.held]

    def __str__(self) -> str:
        return f"{self.verdict.capitalize()}: {self.text} {self.evidence}"


@dataclass(frozen=True)
class Study:
    """One run of a paper's protocol.

    Attributes:
        title: The paper, by author and year.
        data: Which data stand in for the paper's.
        differences: Which settings differ from the paper's.
        tables: Published figures, ours and the naive forecast's, by a name that suits a file.
        figures: Plots, by a name that suits a file.
        claims: The paper's claims, judged from this run's numbers.
        quick: Whether the run was cut down so far that it shows only that the code works.
    """

    title: str
    data: str
    differences: list[str]
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Plot]
    claims: list[Claim]
    quick: bool

    def setting(self) -> str:
        """The data and the settings that differ from the paper's, as text."""
        warning = ["Quick run: the numbers show only that the code works."] if self.quick else []
        differences = [f"- {difference}" for difference in self.differences]
        return "\n".join([*warning, f"Data: {self.data}", "", "Differences from the paper:", *differences])

    def verdicts(self) -> str:
        """Which of the paper's claims held, as text."""
        return "\n".join(f"- {claim}" for claim in self.claims)

    def __str__(self) -> str:
        tables = [
            f"{name}\n{table.to_string(float_format='{:.4g}'.format)}" for name, table in self.tables.items()
        ]
        return "\n\n".join([self.title, self.setting(), *tables, f"Claims:\n{self.verdicts()}"])

    def save(self, directory: StrPath) -> None:
        """Write ``summary.txt``, a CSV file for each table and a PNG file for each figure.

        Args:
            directory: The folder to write to.
        """
        folder = Path(directory)
        write_atomically(folder / "summary.txt", f"{self}\n")
        for name, table in self.tables.items():
            write_atomically(folder / f"{name}.csv", table.to_csv())
        for name, figure in self.figures.items():
            figure.save(folder / f"{name}.png")


def spread(values: Iterable[float], digits: int = 2) -> str:
    """Results over seeds as ``median (lowest-highest)``; one result stands alone."""
    results = np.array(list(values))
    median = f"{np.median(results):.{digits}f}"
    return (
        median if len(results) == 1 else f"{median} ({results.min():.{digits}f}-{results.max():.{digits}f})"
    )
