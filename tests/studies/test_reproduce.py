"""The studies on a user's series, with a user's seeds and settings."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wilcoxon

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting import fitted_model
from qiskit_loadforecast.studies import reproduce
from qiskit_loadforecast.studies._config import StudyConfig
from qiskit_loadforecast.studies.cqga import DEFAULTS
from qiskit_loadforecast.studies.cqga._example import Example
from qiskit_loadforecast.studies.cqga._figures import plot_cumulative_error
from qiskit_loadforecast.studies.cqga._runs import Backtests, Protocol
from qiskit_loadforecast.studies.hqgru._claims import judge_accuracy
from qiskit_loadforecast.studies.qcnn._runs import MODEL_I, DayForecasts

HOURS = qlf.datasets.load("england_wales").resample("h").mean().tail(29 * 24)
YEARS = pd.DataFrame(
    {"sales": 100 * 1.05 ** np.arange(26) + np.random.default_rng(0).normal(size=26)},
    pd.date_range("1990", periods=26, freq="YS"),
)


def test_a_file_from_the_command_line(qlf_command, tmp_path):
    path, out = tmp_path / "=my meter.csv", tmp_path / "out"
    HOURS.assign(other=1.0).to_csv(path)
    options = ["--target", "demand_mw", "--quick", "--set", "n_qubits=3"]
    result = qlf_command("reproduce", "qcann", path, *options, "--out", out)
    assert result.status == 0 and "n_qubits=3" in result.out and "tracebase" not in result.out
    errors = pd.read_csv(out / "errors.csv", index_col=[0, 1]).loc["my_meter"]
    part = HOURS.iloc[len(HOURS) // 4 :, 0]
    changes = part.diff().iloc[round(0.7 * len(part)) :]
    assert errors.loc["naive", "test MAE"] == pytest.approx(changes.abs().mean(), abs=0.01)
    assert (out / "fits_my_meter.png").exists()


def test_each_network_takes_the_settings_that_it_has():
    study = reproduce("hqgru", HOURS, quick=True, hidden_size=4, n_qubits=2, lags=3)
    counts = study.tables["table_1"]["parameters"]
    assert counts["GRU"] == str(3 * 4 * (1 + 4 + 2) + 5)
    assert counts["HQGRU"] == str((5 * 2 + 2) + (4 * 2 + 2) + 3 * (2 * 4 + 4) + 3 * 3 + 5)
    assert "percent of the peak" in study.data and "Busan" not in study.data


def test_the_days_of_another_series():
    study = reproduce("qcnn", HOURS, quick=True, population=4)
    days = study.tables["table_2_svm"].index.unique("day")
    load = HOURS.iloc[:, 0]
    naive = np.mean([100 * (load.diff().abs() / load).loc[day].mean() for day in days])
    assert len(days) == 4
    assert float(study.tables["mean_mape"].loc["naive", "default settings"]) == pytest.approx(naive, abs=0.01)
    assert all(claim.held is None for claim in study.claims)
    assert "of the first seed's 96 networks" in study.claims[1].evidence


@pytest.mark.parametrize(("tolerance", "reached"), [(1.0, 24), (0.0, 0)])
def test_networks_that_reach_the_stopping_error_are_counted(tolerance, reached):
    runs = DayForecasts(
        HOURS.iloc[:, 0], StudyConfig([], [0], {"tolerance": tolerance, "population": 4}, quick=True)
    )
    assert runs.count_converged(["2000-08-20"], MODEL_I) == (reached, 24)


def test_a_lead_in_r2_alone_is_no_lead():
    def fits(rmse, mae):
        return [
            SimpleNamespace(scores={"r2": 0.99, "rmse": rmse + seed / 1e4, "mae": mae + seed / 1e4})
            for seed in range(3)
        ]

    paper = {
        "HQGRU": fits(0.04, 0.03),
        "L-QLSTM": fits(0.05, 0.04),
        "GRU": fits(0.05, 0.02),
        "LSTM": fits(0.05, 0.04),
    }
    assert [claim.held for claim in judge_accuracy(paper, paper)] == [None, False, True]


@pytest.fixture(scope="module")
def annual():
    config = StudyConfig.from_arguments(DEFAULTS, YEARS, [7], {}, quick=True)
    return Backtests.from_protocol(Protocol("sales", "", YEARS, 5, 5), config)


def test_each_test_year_is_refitted_with_the_chosen_parameters(annual):
    last = annual.tests[0].forecasters["svr-cqga"]
    assert last.seed == 7
    assert last.regressor_.parameters_ == pytest.approx(annual.searches["svr-cqga"][0].parameters_)
    assert list(fitted_model(last).history.index.year[[0, -1]]) == [
        1999,
        2014,
    ]  # As many as the 16 training years.
    assert list(annual.tests[0].predictions["timestamp"].unique()) == list(YEARS.index[-5:])


def test_wilcoxons_test_is_one_tailed(annual):
    errors = qlf.evaluation.absolute_errors(annual.tests[0].predictions)
    reference = wilcoxon(errors["svr-cqga"], errors["svr-qpso"], alternative="less").pvalue
    ours = Example(annual)._one_tailed("svr-qpso")[0]
    assert ours == pytest.approx(reference) if reference < 0.5 else ours >= 0.5


def test_four_test_years_cannot_refute_a_claim_of_significance():
    config = StudyConfig.from_arguments(DEFAULTS, YEARS, [7], {}, quick=True)
    claim = Example(Backtests.from_protocol(Protocol("sales", "", YEARS, 4, 4), config)).claims()[-1]
    assert claim.held is None and "4 test values" in claim.evidence


def test_annual_errors_are_plotted_by_year(annual):
    plot = plot_cumulative_error(annual)
    plot.render()
    labels = {label.get_text() for label in plot.axes[0].get_xticklabels()}
    assert labels - {"2010", "2016"} == set(map(str, range(2011, 2016)))  # Those two lie beyond the axis.
    assert len(plot.axes[0].lines) == 6


def test_a_series_of_ones_own_has_no_published_columns():
    study = reproduce("cqga", YEARS.head(15), quick=True)
    assert list(study.tables) == ["sales_parameters", "sales_errors", "sales_tests"]
    assert not any("published" in column for table in study.tables.values() for column in table)


def test_only_an_unchanged_data_set_is_the_papers(need_data):
    need_data("gefcom2014")
    data = qlf.datasets.load("gefcom2014")
    sources = StudyConfig.from_arguments(
        DEFAULTS, [data, data.tail(500), data.tail(400)], 4, {}, quick=False
    ).sources
    assert [source.usual for source in sources] == [True, False, False]
    assert len({source.label for source in sources}) == 3


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("qcann", {"n_qubit": 3}, "Did you mean 'n_qubits'"),
        ("qcann", {"seed": 3}, "Give seeds"),
        ("qcann", {"seeds": [1, 1]}, "none twice"),
        ("qcann", {"seeds": 0}, "at least 1"),
        ("qcann", {"data": {"a": HOURS}}, "many series"),
        ("qcann", {"data": []}, "one series or more"),
        ("hqgru", {"data": [HOURS, HOURS]}, "takes one series, not 2"),
        ("hqgru", {"data": 0 * HOURS}, "zero throughout"),
        ("qcnn", {"data": HOURS.tail(100)}, "needs 28 days"),
        ("cqga", {"data": YEARS.head(6)}, "too few|lags|short"),
    ],
)
def test_mistakes_are_named(name, arguments, message):
    with pytest.raises(qlf.InputError, match=message):
        reproduce(name, **{"data": HOURS, **arguments})
