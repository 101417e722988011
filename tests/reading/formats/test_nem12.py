import numpy as np
import pandas as pd
import pytest

from qiskit_loadforecast import InputError
from qiskit_loadforecast.reading.formats import _nem12
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text

USED, SENT = (make_series(steps=48 * 3, freq="30min", seed=seed) for seed in (0, 1))


def channel(suffix, series, *, nmi="6001234567", unit="kWh", flag="A", updated="20240201000000"):
    minutes = (series.index[1] - series.index[0]).seconds // 60
    days = [
        f"300,{day:%Y%m%d},{','.join(map(str, values))},{flag},,,{updated},"
        for day, values in series.groupby(series.index.date)
    ]
    return [f"200,{nmi},E1B1,1,{suffix},N1,M1,{unit},{minutes},", *days]


def nem12(*channels):
    return "\n".join(["100,NEM12,202402010000,FROM,TO", *(line for each in channels for line in each), "900"])


BOTH = nem12(channel("B1", SENT), channel("E1", USED), channel("Q1", SENT, unit="KVARH"))


@pytest.mark.parametrize(
    "text",
    [
        BOTH,
        BOTH.split("\n", 1)[1],
        "\n".join(line + "," * (60 - line.count(",")) for line in BOTH.splitlines()),
        BOTH.replace(",", ";").replace(".", ","),
        "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in BOTH.splitlines()),
    ],
    ids=["plain", "no header", "padded", "semicolons", "quoted"],
)
@pytest.mark.parametrize("freq", [None, "30min"])
def test_consumption_is_the_load(text, freq):
    frame = read_text(text, freq=freq)
    assert_reads_as(frame, USED)
    assert frame.columns[0] == "E1 (kWh)" and "--select 'channel=B1'" in notes_of(frame)


def test_other_channels():
    assert_reads_as(read_text(BOTH, select="channel=B1"), SENT)
    assert_reads_as(read_text(BOTH, target="e1-b1"), USED - SENT)
    assert list(read_text(BOTH, target="all")) == ["B1", "E1", "Q1"]
    with pytest.raises(InputError, match="mixes kVArh and kWh"):
        read_text(BOTH, target="E1+Q1")


def test_several_connection_points():
    text = nem12(channel("E1", USED), channel("E1", SENT, nmi="6007654321"))
    with pytest.raises(InputError, match="--id 'NMI'"):
        read_text(text, freq="1h")
    assert_reads_as(read_text(text, id="NMI")["6007654321"], SENT)


def test_market_time_is_converted():
    expected = USED.tz_localize("Australia/Brisbane").tz_convert("Australia/Sydney")
    assert_reads_as(read_text(BOTH, tz="Australia/Sydney"), expected)


def test_qualities():
    lines = channel("E1", USED, flag="V")
    lines[2:2] = ["400,1,10,A,,", "400,11,14,N,,", "400,15,48,S14,9,", "500,O,S01,20240111000000,"]
    frame = read_text(nem12(lines))
    assert_reads_as(frame, USED.mask(np.isin(np.arange(len(USED)), range(10, 14))))
    assert "Left empty 4 readings" in notes_of(frame) and "Kept 34 readings" in notes_of(frame)


def test_a_revised_day_replaces_the_first():
    revised = channel("E1", SENT[:48], updated="20240301000000")
    assert_reads_as(read_text(nem12(revised, channel("E1", USED))), pd.concat([SENT[:48], USED[48:]]))


def test_a_new_meter_with_another_step_and_unit():
    fine = make_series(steps=288 * 4, freq="5min")
    coarse = fine.resample("30min").sum()
    text = nem12(channel("E1", coarse[:96]), channel("E1", fine[576:] * 1000, unit="WH"))
    assert_reads_as(read_text(text), coarse)


def test_channels_of_two_steps_are_added_at_the_longer():
    fine = make_series(steps=96 * 3, freq="15min")
    frame = read_text(nem12(channel("E1", USED), channel("E2", fine)), target="E1+E2")
    assert_reads_as(frame, USED + fine.resample("30min").sum())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOTH.replace("kWh,30", "kWh,15"), "line 3 .* 48 values, and its channel 96"),
        (BOTH.replace("kWh,30", "kWh,0"), "line 2 .* no interval"),
        (BOTH.replace("20240111", "20241311"), "line 4"),
        (BOTH[:700], "line 4"),
        (nem12(["400,1,2,A,,"]), "line 2"),
        (nem12(), "without a day"),
        (BOTH.replace("NEM12", "NEM13"), "NEM13"),
    ],
    ids=range(7),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_the_limit(monkeypatch):
    monkeypatch.setattr(_nem12, "MAX_READINGS", 400)
    with pytest.raises(InputError, match="more than 400 readings"):
        read_text(BOTH)
