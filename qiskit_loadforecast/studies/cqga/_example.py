"""The tables and the claims of one example of Lee and Lin (2017)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from qiskit_loadforecast._typing import Array
from qiskit_loadforecast.evaluation import absolute_errors
from qiskit_loadforecast.studies._result import Claim, spread
from qiskit_loadforecast.studies._verdicts import all_hold, is_lower, is_lowest, ranking
from qiskit_loadforecast.studies.cqga._published import MODELS, REGIONAL
from qiskit_loadforecast.studies.cqga._runs import DEFAULT, Backtests

_CQGA, *_RIVALS = MODELS
_ALPHA = 0.05
_DIGITS = {"sigma": 1, "C": 0, "epsilon": 3}


@dataclass(frozen=True)
class Example:
    runs: Backtests

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of parameters, errors and tests, under the paper's numbers if it has them."""
        tables = {"parameters": self._parameters(), "errors": self._errors(), "tests": self._tests()}
        protocol = self.runs.protocol
        prefixes = (
            [f"table_{n}" for n in protocol.published.tables] if protocol.published else [protocol.name] * 3
        )
        return {f"{prefix}_{name}": tables[name] for prefix, name in zip(prefixes, tables, strict=True)}

    def claims(self) -> list[Claim]:
        """The paper's three claims for each example."""
        runs, name = self.runs, self.runs.protocol.name
        mape = {model: runs.scores(model, "mape") for model in MODELS}
        yardsticks = {model: runs.scores(model, "mape") for model in ("linear", "naive")}
        chaos = {
            plain: is_lower(mape[f"svr-c{plain}"], mape[f"svr-{plain}"]) for plain in ("qga", "qts", "qpso")
        }
        words = {True: "lower", False: "no lower", None: "within the seeds' spread"}
        effects = "; ".join(f"{plain.upper()} is {words[lower]}" for plain, lower in chaos.items())
        # The paper itself excepts CQTS in its first example.
        rivals = [one for one in _RIVALS if (one, runs.protocol.published) != ("svr-cqts", REGIONAL)]
        p_values = {rival: self._one_tailed(rival) for rival in rivals}
        wins = ", ".join(f"{rival} for {(own < _ALPHA).sum()}" for rival, own in p_values.items())
        significant = all_hold(is_lower(own, _ALPHA) for own in p_values.values())
        evidence = f"Of {len(runs.tests)} seeds, Wilcoxon's test finds it better than {wins}."
        if 0.5 ** (steps := len(absolute_errors(runs.tests[0].predictions))) >= _ALPHA:
            significant, evidence = None, f"With {steps} test values, no lead can be significant at 5%."
        return [
            Claim(
                f"{name}: CQGA gives the lowest test MAPE of the six searches.",
                is_lowest(_CQGA, mape),
                f"{ranking(mape | yardsticks)}.",
            ),
            Claim(
                f"{name}: the cat map lowers the test MAPE of each search.",
                all_hold(chaos.values()),
                f"With it, {effects}.",
            ),
            Claim(f"{name}: CQGA is significantly better than its rivals.", significant, evidence),
        ]

    def _parameters(self) -> pd.DataFrame:
        columns, published, searches = {}, self.runs.protocol.published, self.runs.searches.values()
        for name, digits in _DIGITS.items():
            if published:
                columns[f"{name} published"] = [
                    "-" if one is None else f"{one:g}" for one in published.parameters[name]
                ]
            columns[name] = [spread((one.parameters_[name] for one in own), digits) for own in searches]
        columns["validation MAPE"] = [spread(one.history_[-1] for one in own) for own in searches]
        return pd.DataFrame(columns, index=pd.Index(MODELS, name="model"))

    def _errors(self) -> pd.DataFrame:
        models, columns, published = [*MODELS, DEFAULT, "linear", "naive"], {}, self.runs.protocol.published
        for metric in ("mape", "rmse", "mae"):
            if published:
                columns[f"{metric.upper()} published"] = [
                    f"{one:.2f}" for one in published.errors[metric]
                ] + ["-"] * 3
            columns[metric.upper()] = [spread(self.runs.scores(model, metric)) for model in models]
        return pd.DataFrame(columns, index=pd.Index(models, name="model"))

    def _one_tailed(self, rival: str) -> Array:
        """By seed, the p-value of the paper's test that CQGA's errors are lower than the rival's."""
        p_values = []
        for result in self.runs.tests:
            errors = absolute_errors(result.predictions)
            gains = (errors[rival] - errors[_CQGA]).to_numpy()
            half = result.wilcoxon(_CQGA).loc[rival, "p_value"] / 2
            p_values.append(half if np.sign(gains) @ rankdata(np.abs(gains)) > 0 else 1 - half)
        return np.array(p_values)

    def _tests(self) -> pd.DataFrame:
        tests, published, rows = self.runs.tests, self.runs.protocol.published, {}
        for rival in _RIVALS:
            statistics, p_values = np.transpose([result.wilcoxon(_CQGA).loc[rival] for result in tests])
            wins = f"CQGA better for {(self._one_tailed(rival) < _ALPHA).sum()} of {len(tests)}"
            rows[f"Wilcoxon against {rival}"] = [spread(statistics, 0), spread(p_values, 3), wins]
        statistics, p_values = np.transpose([result.friedman() for result in tests])
        found = f"a difference for {(p_values < _ALPHA).sum()} of {len(tests)}"
        rows["Friedman"] = [spread(statistics, 1), spread(p_values, 3), found]
        columns = ["statistic", "two-sided p", "seeds significant at 5%"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("test")
        if published:
            table.insert(
                0, "statistic published", [f"{one:g}" for one in (*published.wilcoxon, published.friedman)]
            )
        return table
