import pandas as pd
import pytest

import qiskit_loadforecast as qlf
from qiskit_loadforecast.forecasting.backtesting._findings import poor_coverage
from tests.series import load_series


@pytest.mark.parametrize(
    ("coverage", "zeros", "said"),
    [(70, 0, "too narrow here: it held 70%"), (77, 0, None), (95, 0, "too wide"), (95, 12, None)],
)
def test_poor_coverage_is_a_finding(coverage, zeros, said):
    metrics = pd.DataFrame({"mae": 1.0, "coverage_80": coverage, "zeros": zeros}, ["model"])
    assert [said in finding for finding in poor_coverage(metrics)] == [True] * bool(said)


def test_the_page_draws_a_circuit_once_and_explains_only_what_it_shows(tmp_path):
    models = {name: qlf.Forecaster("qcann", n_qubits=3, epochs=1) for name in ("one", "other")}
    qlf.backtest(load_series(12), models).report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<pre>") == 1 and "one: 3 qubits" in page and "other: 3 qubits" in page
    assert "MAPE is" in page and "aer backend" in page
    assert not any(word in page for word in ("NMAE", "Pinball", "interval", "fake"))


def test_a_time_axis_is_stamped_with_its_first_day():
    plot = qlf.backtest(load_series(24, start="2014-01-08"), ["naive"], test_steps=21 * 24).plot(steps=None)
    plot.render()
    assert plot.axes[0].xaxis.get_offset_text().get_text() == "from 11 Jan 2014"
