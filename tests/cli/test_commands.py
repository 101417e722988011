import io
import json

import numpy as np
import pandas as pd
import pytest

import qiskit_loadforecast as qlf
from tests.series import load_series


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    frame = load_series(20, tz="UTC").rename_axis("time").to_frame()
    frame.to_csv("load.csv")
    frame.assign(north=frame["load"] * 2, **{"=south": 1.0}).rename(columns={"load": "east"}).to_csv(
        "wide.csv"
    )


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_forecast_prints_what_the_library_gives_in_the_files_zone(qlf_command, tmp_path):
    result = qlf_command(
        "forecast", "load.csv", "--tz", "Asia/Tokyo", "--epochs", 1, "--level", "80,95", "--plot", "f.png"
    )
    printed = table(result.out)
    assert list(printed) == ["timestamp", "forecast", "lower_80", "upper_80", "lower_95", "upper_95"]
    assert printed["timestamp"][0] == "2021-01-24T09:00:00+09:00"
    expected = qlf.Forecaster(epochs=1).fit(qlf.read("load.csv", tz="Asia/Tokyo")).predict(level=[80, 95])
    np.testing.assert_allclose(printed.iloc[:, 1:], expected)
    assert "backend: aer" in result.err
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_model_remembers_its_columns_and_settings(qlf_command):
    reading = ["--target", "north", "--covariates", "east"]
    model = ["--model", "linear", "--horizon", 6, "--set", "alpha=0.5", "--set", "clean=false"]
    assert qlf_command("train", "wide.csv", *reading, *model, "-o", "m.qlf").status == 0
    direct = qlf_command("forecast", "wide.csv", *reading, *model).out
    assert qlf_command("forecast", "wide.csv", "--load", "m.qlf").out == direct
    assert len(table(qlf_command("forecast", "wide.csv", "--load", "m.qlf", "--horizon", 2).out)) == 2
    assert qlf.load("m.qlf").regressor_.alpha == 0.5
    assert (
        "forecasts 6 steps, not 7"
        in qlf_command("forecast", "wide.csv", "--load", "m.qlf", "--horizon", 7).err
    )
    assert "past the first cutoff" in qlf_command("backtest", "wide.csv", "--load", "m.qlf").out


def test_backtest_json_agrees_with_its_predictions(qlf_command, tmp_path):
    outputs = ["--json", "--predictions", "p.csv", "--report", "r.html"]
    result = qlf_command("backtest", "load.csv", "--epochs", 1, "--test-steps", 48, "--level", 80, *outputs)
    metrics, rows = json.loads(result.out)["metrics"], pd.read_csv("p.csv")
    assert [row["model"] for row in metrics] == ["hybrid", "qcann", "linear", "seasonal-naive", "naive"]
    assert list(rows) == ["model", "cutoff", "timestamp", "actual", "forecast", "lower_80", "upper_80"]
    errors = (rows["actual"] - rows["forecast"]).abs().groupby(rows["model"], sort=False).mean()
    np.testing.assert_allclose([row["mae"] for row in metrics], errors)
    assert "load.csv" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_many_series_put_the_id_first_and_a_rerun_skips(qlf_command):
    command = ["forecast", "wide.csv", "--target", "all", "--model", "linear", "--jobs", 1]
    first, second = qlf_command(*command), qlf_command(*command)
    assert first.status == 0
    assert list(table(first.out)) == ["id", "timestamp", "forecast"]
    assert list(table(first.out)["id"].unique()) == ["east", "north", "'=south"]
    assert second.out == first.out
    assert "Skipped 3 of 3" in second.err
    assert qlf_command("train", *command[1:], "-o", "all.qlf").status == 0
    assert qlf_command("forecast", "wide.csv", "--target", "all", "--load", "all.qlf").out == first.out


def test_one_bad_series_is_named_and_the_rest_are_written(qlf_command):
    rows = pd.concat({"good": load_series(20), "stub": load_series(1)}, names=["meter", "time"])
    rows.to_csv("long.csv")
    command = ["long.csv", "--id", "meter", "--model", "linear", "--jobs", 1]
    result = qlf_command("forecast", *command, "-o", "out.csv")
    assert result.status == 1
    assert "Series stub failed: The series is too short" in result.err
    assert set(pd.read_csv("out.csv")["id"]) == {"good"}
    summary = json.loads(qlf_command("backtest", *command, "--json", "--report", "r.html").out)
    assert [one["id"] for one in summary["series"]] == ["good"]
    assert list(summary["failures"]) == ["stub"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("forecast absent.csv", "absent.csv"),
        ("forecast load.csv --model qcan", "Did you mean 'qcann'"),
        ("forecast load.csv --level high", "percentages"),
        ("forecast load.csv --set depth", "NAME=VALUE"),
        ("forecast load.csv --set n_qubits=many", "n_qubits must be"),
        ("forecast load.csv --horizon 5000", "too short"),
        ("forecast load.csv --holidays XX --model linear", "No holidays"),
        ("forecast load.csv -o load.csv", "would be lost"),
        ("forecast load.csv -o load.csv/out.csv", "Cannot write"),
        ("forecast load.csv --plot f.xyz", "picture format"),
        ("forecast load.csv --load wide.csv", "not a model file"),
        ("forecast load.csv --load m.qlf --lags 3", "cannot change a saved model"),
        ("forecast load.csv --model linear --backend fake_fez", "no circuit"),
        ("forecast load.csv --backend quantum", "quantum"),
        ("forecast wide.csv --target east --future-covariates north", "'north' is missing for 2021-01-24T00"),
        ("forecast wide.csv --target all --jobs 0", "jobs must be"),
        ("backtest load.csv --test-steps 9999", "none to train on"),
        ("reproduce everything", "Unknown study"),
    ],
)
def test_a_mistake_ends_with_status_2_and_one_message(qlf_command, command, message):
    result = qlf_command(*command.split())
    assert (result.status, result.out) == (2, "")
    assert result.err.count("Error:") == 1
    assert message in result.err.splitlines()[-1]


def test_models_lists_names_and_settings(qlf_command):
    lines = [line.split(maxsplit=1) for line in qlf_command("models").out.splitlines()]
    assert [name for name, _ in lines] == qlf.models.names()
    assert "epochs=None\n    Epochs of the profile" in qlf_command("models", "hybrid").out
    assert "(preset=paper: 10)" in qlf_command("models", "qcann").out


def test_the_demo_beats_the_seasonal_naive_forecast(qlf_command, tmp_path):
    result = qlf_command("demo", "--out", "demo")
    rows = {
        line.split()[0]: line.split()
        for line in reversed(result.out.splitlines())
        if line.endswith(("aer", "classical"))
    }
    assert rows["qcann"][-1] == "aer"
    assert float(rows["qcann"][1]) < float(rows["seasonal-naive"][1]) / 2
    forecast = pd.read_csv("demo/forecast.csv")
    assert forecast["timestamp"][0].startswith("2000-08-28T00:00")
    assert forecast["forecast"].between(15_000, 42_000).sum() == 48
    assert (tmp_path / "demo" / "forecast.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("command", "flag"), [("forecast", "-o"), ("train", "-o"), ("backtest", "--predictions")]
)
def test_a_weather_file_is_never_overwritten(qlf_command, tmp_path, command, flag):
    weather = tmp_path / "weather.csv"
    weather.write_text("kept")
    outcome = qlf_command(command, tmp_path / "meter.csv", "--weather", weather, flag, weather)
    assert outcome.status == 2 and "also an input" in outcome.err
    assert weather.read_text() == "kept"
