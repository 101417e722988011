"""Three public fleets of hourly series, each a frame on the local clock with a column a series.

Each comes from one commit of a GitHub repository, whose hash stands for a checksum. git fetches the files
once, into ``fleets/`` in the data sets' folder. docs/methods.md credits the data.
"""

import json
import subprocess
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from _regions import REGIONS, data_folder

ZONES = {
    "America/Chicago": "AEC AECI MISO SOCO SPA SWPP TVA",
    "America/Denver": "EPE IPCO NWMT PACE PNM PSCO WACM WAUW",
    "America/Los_Angeles": "AVA BANC CHPD CISO DOPD GCPD IID LDWP NEVP PACW PGE PSEI SCL TIDC TPWR",
    "America/Phoenix": "AZPS SRP TEPC WALC",
}
"""The other regions keep New York's time."""


def checkout(repository: str, commit: str, paths: Iterable[str]) -> Path:
    """The folder that holds these ``paths``, which may have wildcards, as they were at ``commit``."""
    folder = data_folder() / "fleets" / commit
    if not (folder / "complete").exists():
        folder.mkdir(parents=True, exist_ok=True)
        for command in (
            ["init", "--quiet"],
            ["config", "remote.origin.url", f"https://github.com/{repository}"],
            ["sparse-checkout", "set", "--no-cone", *paths],
            ["fetch", "--quiet", "--depth=1", "--filter=blob:none", "origin", commit],
            ["checkout", "--quiet", commit],
        ):
            subprocess.run(["git", "-C", folder, *command], check=True)
        (folder / "complete").touch()
    return folder


def buildings(years: range) -> tuple[pd.DataFrame, pd.Series]:
    """The University of Cambridge's buildings, whose zeros are gaps, and the temperature at Bedford."""
    loads, weather = "building_data/processed_data", "aux_data/MetOffice Weather Data/processed_data/bedford"
    folder = checkout(
        "EECi/Cambridge-Estates-Building-Energy-Archive",
        "97b8a6b79a66296f54bf4f0c74c23b7d6b541bae",
        [f"{loads}/*/electricity/201?.csv", weather],
    )

    def read(path: Path) -> pd.Series:
        files = [file for year in years if (file := path / f"{year}.csv").exists()]
        parts = [pd.read_csv(file, index_col=0, parse_dates=True).iloc[:, 0] for file in files]
        return pd.concat(parts) if parts else pd.Series(dtype=float, index=pd.DatetimeIndex([]))

    found = {
        path.name.rpartition("_")[2]: read(path / "electricity")
        for path in sorted((folder / loads).glob("UCam*"))
    }
    table = pd.DataFrame(found).asfreq("h")
    return table.where(table != 0).dropna(axis=1, how="all"), read(folder / weather).reindex(table.index)


def regions(years: range) -> pd.DataFrame:
    """The demand of 50 US regions, with its real faults."""
    files = "data/release_2020_Oct/original_eia_files"
    folder = checkout(
        "truggles/EIA_Cleaned_Hourly_Electricity_Demand_Data",
        "b80145df5f92aba56c52ed45281831b93543fb3b",
        [files],
    )
    columns = {}
    for name in REGIONS.split():
        rows = pd.read_csv(
            folder / files / f"{name}.csv", index_col=0, parse_dates=True, na_values=["MISSING", "EMPTY"]
        )
        zone = next((zone for zone, names in ZONES.items() if name in names.split()), "America/New_York")
        local = rows["demand (MW)"].tz_localize("UTC").tz_convert(zone).tz_localize(None)
        columns[name] = local[~local.index.duplicated()]
    return pd.DataFrame(columns).asfreq("h")[str(years[0]) : str(years[-1])]


def homes() -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """The load and the PV output of 17 homes in Fontana, and the temperature. The year 2016-17 is assumed."""
    files = "data/datasets/citylearn_challenge_2022_phase_all"
    folder = checkout(
        "intelligent-environments-lab/CityLearn", "b8bad3141f5efca1a78ed94090af1820b541e467", [files]
    )
    schema = json.loads((folder / files / "schema.json").read_text(encoding="utf-8"))["buildings"]
    hours = pd.date_range("2016-08-01", periods=8736, freq="h")

    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / files / f"{name}.csv").iloc[1 : len(hours) + 1].set_axis(hours)

    rows = {name: read(name) for name in schema}
    kilowatts = {name: home["pv"]["attributes"]["nominal_power"] for name, home in schema.items()}
    return (
        pd.DataFrame({name: one["non_shiftable_load"] for name, one in rows.items()}),
        pd.DataFrame({name: one["solar_generation"] * kilowatts[name] / 1000 for name, one in rows.items()}),
        read("weather")["outdoor_dry_bulb_temperature"],
    )
