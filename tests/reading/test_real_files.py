"""Real exports, where they are present. The rows and sums were stated with the files."""

import pytest

import qiskit_loadforecast as qlf

EXPORTS = [
    ("entsoe_total_load_bg_2019.csv", {"target": 3, "tz": "CET"}, 8760, 37497832),
    ("smard_stromverbrauch_2025.csv", {"target": 3}, 672, 9169216.75),
    ("kma_asos_hourly_cp949.csv", {"target": 4}, 672, -1664.1),
    ("kpx_national_demand_2025_cp949.csv", {}, 8760, 565048560),
    ("gefcom2012_temperature_history.csv", {}, 8784, 514132),
    ("ercot_native_load_2019.xlsx", {"target": "ERCOT", "tz": "America/Chicago"}, 8760, 383845049.08),
    ("pjm_duq_dst_2014.csv", {"tz": "America/New_York"}, 673, 1005086),
    ("green_button_pge_2018.csv", {"target": "USAGE", "tz": "America/Los_Angeles"}, 864, 416.45),
    ("enedis_linky_2020.csv", {}, 672, 1423042),
    ("homewizard_cumulative_kwh.csv", {"target": 2, "cumulative": True}, 671, 198.105),
    ("ukdale_style_channel_1.dat", {"freq": "1min"}, 94, 53354.22),
]


@pytest.mark.parametrize(("name", "options", "rows", "total"), EXPORTS)
def test_exports(shared, name, options, rows, total):
    values = qlf.read(shared / "exports" / name, **options).iloc[:, 0]
    assert (len(values), values.count()) == (rows, rows)
    assert values.sum() == pytest.approx(total, abs=0.005)
    if "tz" in options:
        assert "--tz" in " ".join(
            qlf.read(shared / "exports" / name, **{**options, "tz": None}).attrs["notes"]
        )


def test_an_irregular_register_is_accounted_for(shared):
    path = shared / "exports" / "home_assistant_history.csv"
    days, hours = (qlf.read(path, cumulative=True, freq=freq)["state"] for freq in ("1D", "1h"))
    assert days.count() == len(days) == 49
    assert days.sum() + hours[:"2023-01-01"].sum() + hours["2023-02-20":].sum() == pytest.approx(
        652.59, abs=0.01
    )


def test_every_published_file_is_taken(shared):
    for path in sorted((shared / "data").glob("*.csv")):
        if path.name.startswith("gefcom"):
            with pytest.raises(qlf.InputError, match="no separators"):
                qlf.read(path)
            assert len(qlf.read(path, start="2011-12-01 01:00", freq="h")) == 744
        elif "regions" in path.name:
            assert len(qlf.read(path, target="all")) == 50
        else:
            assert len(qlf.read(path)) >= 20
