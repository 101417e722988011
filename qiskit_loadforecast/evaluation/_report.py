"""One self-contained HTML page about a backtest."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files

import pandas as pd
from jinja2 import Environment, StrictUndefined

from qiskit_loadforecast import __version__
from qiskit_loadforecast.evaluation._scores import MEASURES
from qiskit_loadforecast.evaluation._style import Plot

_TERMS = {
    **{measure.heading: measure.meaning for measure in MEASURES.values()},
    "in ": "An interval's column gives the percentage of actual values inside it.",
    "aer": "An aer backend is a simulator.",
    "fake_": "A fake backend simulates the noise of a device.",
    "classical": "A classical model runs no circuit.",
}
"""By the start of a heading, or of a backend's name."""


@dataclass(frozen=True)
class Section:
    """What the page says about one series.

    Attributes:
        table: The models' measures, as text.
        plots: By the words that describe each to a reader who cannot see it.
        circuits: Text drawings, each with a caption for every model that has that circuit.
    """

    title: str
    protocol: str
    findings: Sequence[str]
    table: pd.DataFrame
    plots: Mapping[str, Plot]
    data_notes: Sequence[str]
    circuits: Mapping[str, Sequence[str]]


def _terms(sections: Sequence[Section]) -> list[str]:
    """The meanings of the measures and backends that the tables show."""
    shown = [str(word) for one in sections for word in (*one.table.columns, *one.table["backend"])]
    return [text for start, text in _TERMS.items() if any(w.startswith(start) for w in shown)]


def render_report(title: str, sections: Sequence[Section], failures: Mapping[str, str]) -> str:
    """The page. All text is escaped, and it loads nothing from elsewhere."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["png"] = lambda plot: b64encode(plot.render()).decode()
    template = environment.from_string((files(__package__) / "report.html").read_text(encoding="utf-8"))
    return template.render(
        title=title, sections=sections, failures=failures, terms=_terms(sections), version=__version__
    )
