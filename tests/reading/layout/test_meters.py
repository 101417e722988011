"""Status columns, other fuels, and names under a preamble."""

import numpy as np
import pytest

from qiskit_loadforecast import InputError
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, write_rows

SERIES = make_series()
MARKED = np.isin(np.arange(120), range(50, 57))


def with_status(name, usual, mark):
    return write_rows(SERIES, f"time,kWh,{name}", lambda t, v, n: f"{t},{v},{mark if MARKED[n] else usual}")


@pytest.mark.parametrize(
    "status",
    [
        ("status", "valid", "invalid"),
        ("Quality", "OK", "Missing"),
        ("Is Missing", "False", "True"),
        ("isValid", "1", "0"),
        ("Validatiestatus", "Uitgelezen", "Geen gegevens"),
        ("x", "measured", "not valid"),
        ("Notes", "", "no data"),
    ],
)
def test_invalid_readings_are_gaps(status):
    frame = read_text(with_status(*status))
    assert_reads_as(frame, SERIES.mask(MARKED))
    assert "Left empty 7 readings" in notes_of(frame)


@pytest.mark.parametrize(
    "status",
    [
        ("Quality", "A", "E"),
        ("Estimated", "0", "1"),
        ("Status", "Wahrer Wert", "Ersatzwert"),
        ("NOTES", "", "* This data was estimated"),
        ("Metodo_obtencion", "Real", "Estimada"),
        ("Status", "W", "G"),
    ],
)
def test_estimated_readings_and_unknown_codes_are_counted(status):
    frame = read_text(with_status(*status))
    assert_reads_as(frame, SERIES)
    assert "Kept 7 readings" in notes_of(frame)


@pytest.mark.parametrize("head", ["load,load_status,temp,temp_status", "load,Status,temp,Status"])
def test_a_status_speaks_of_its_own_column(head):
    text = write_rows(
        SERIES, f"time,{head}", lambda t, v, n: f"{t},{v},ok,{n}.5,{'bad' if MARKED[n] else 'ok'}"
    )
    assert_reads_as(read_text(text), SERIES)
    assert read_text(text, target="temp").iloc[:, 0].isna().tolist() == MARKED.tolist()


def test_a_reading_supersedes_its_estimate():
    estimates = write_rows(SERIES[20:90], "time,kWh,status", "{t},1,estimated")
    assert_reads_as(read_text(estimates + write_rows(SERIES, "", "{t},{v},actual")), SERIES)


@pytest.mark.parametrize("remark", ["Meter number,4711", "Until,2024-01-14"])
def test_a_preamble_is_no_header(remark):
    frame = read_text(write_rows(SERIES, f"Customer,Someone\n{remark}\n", "{t},{v}"))
    assert_reads_as(frame, SERIES)
    assert frame.columns[0] == "value"


def test_all_readings_invalid():
    with pytest.raises(InputError, match="every reading as invalid"):
        read_text(with_status("status", "invalid", "missing"))


@pytest.mark.parametrize(
    "head",
    [
        "Gas,Electricity (Low Tariff)",
        "Gas usage (kWh),Electricity (kWh)",
        "Wasserverbrauch,Strom",
        "Usage (m³),Usage (kWh)",
        "water_consumption,water heater kW",
    ],
)
def test_the_target_is_no_other_fuel(head):
    assert_reads_as(read_text(write_rows(SERIES, f"time,{head}", "{t},{n}.5,{v}")), SERIES)


def test_gas_alone_is_read_but_not_beside_an_empty_electricity_column():
    assert_reads_as(read_text(write_rows(SERIES, "time,gas,temp", "{t},{v},{n}.5")), SERIES)
    with pytest.raises(InputError, match=r"'electricity' .* no numbers"):
        read_text(write_rows(SERIES, "time,gas,electricity", "{t},{v},"))


@pytest.mark.parametrize("preamble", ["End,02/07/2024,", "End,02/07/2024,\n", "Meter,A,B\n,,"])
def test_names_take_nothing_from_a_preamble(preamble):
    frame = read_text(write_rows(SERIES, f"{preamble}\ntime,Usage,Usage", "{t},{n},{v}"), target=3)
    assert frame.columns[0] == "Usage (column 3)"


@pytest.mark.parametrize("name", ["Grid.TotW (Avg)", "Grid.TotW", "ROOF"])
def test_any_row_of_a_tall_header_names_the_column(name):
    head = ",SHED,ROOF\n,Meter.TotWh,Grid.TotW (Avg)\n,Analog,Analog\ntime,[Wh],[W]"
    assert_reads_as(read_text(write_rows(SERIES, head, "{t},{n},{v}"), target=name), SERIES)
