import contextlib
import json

import pytest
from hypothesis import given, settings, strategies as st

from qiskit_loadforecast import InputError
from qiskit_loadforecast.reading.formats import _json
from tests.reading.samples import assert_reads_as, make_series, read_text, zipped

SERIES, OTHER = make_series(steps=48, tz="UTC"), make_series(steps=48, tz="UTC", seed=1) / 7
TIMES = [time.isoformat() for time in SERIES.index]
PAIRS = list(zip(TIMES, SERIES, strict=True))
RECORDS = [{"time": time, "kWh": value} for time, value in PAIRS]
OTHERS = [{"time": time, "kWh": value} for time, value in zip(TIMES, OTHER, strict=True)]
FORMS = {
    "records": RECORDS,
    "deep": {
        "data": {"viewer": {"homes": [{"usage": {"nodes": RECORDS, "updated": TIMES[0]}}]}},
        "errors": [],
    },
    "inner objects": [
        {"span": {"end": TIMES[-1], "start": t}, "energy": {"value": str(v)}} for t, v in PAIRS
    ],
    "pairs": {"values": [[time.timestamp() * 1000, value] for time, value in SERIES.items()]},
    "named arrays": {"columns": ["time", "load", "temp"], "values": [[t, v, v / 9] for t, v in PAIRS]},
    "by time": {"result": {"watts": dict(PAIRS)}},
    "parallel": {"units": {"time": "iso"}, "hourly": {"time": TIMES, "power": list(SERIES)}},
    "by day": [{"date": TIMES[at][:10], "total": at, "readings": RECORDS[at : at + 24]} for at in (0, 24)],
    "list of lists": [RECORDS[:30], RECORDS[30:]],
    "beside a summary": {"bills": [{"date": TIMES[0], "cost": 5}], "intervals": RECORDS},
    "epoch": [{"end_at": int(time.timestamp()), "enwh": value} for time, value in SERIES.items()],
    "with inner lists": [{**record, "tags": [{"a": 1}, {"a": 2}]} for record in RECORDS],
    **{
        f"pandas {orient}": json.loads(SERIES.to_frame("load").to_json(orient=orient, date_format="iso"))
        for orient in ("columns", "index", "table", "split")
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    assert_reads_as(read_text(json.dumps(FORMS[form], indent=1)), SERIES)


def test_lines_and_archives():
    lines = "\r\n".join(map(json.dumps, RECORDS))
    assert_reads_as(read_text(lines), SERIES)
    assert_reads_as(read_text(zipped({"a.json": lines})), SERIES)
    table = SERIES.to_csv(header=["load"])
    assert_reads_as(read_text(zipped({"a.csv": table, "datapackage.json": '{"name": "a"}'})), SERIES)


def test_hours_within_a_dated_day():
    days = [
        {"day": str(day), "hours": [{"hour": time.hour, "usage": value} for time, value in values.items()]}
        for day, values in SERIES.groupby(SERIES.index.date)
    ]
    assert_reads_as(read_text(json.dumps(days)), SERIES.tz_localize(None))


def test_null_and_absent_fields_are_gaps():
    records = [*RECORDS[:5], {"time": TIMES[5], "kWh": None}, {"time": TIMES[6]}, *RECORDS[7:]]
    assert_reads_as(read_text(json.dumps(records)), SERIES.mask(SERIES.index.isin(SERIES.index[5:7])))


@pytest.mark.parametrize(
    ("document", "column"),
    [
        ({"meters": [{"type": "in", "values": RECORDS}, {"type": "out", "values": OTHERS}]}, "type"),
        ({"in": RECORDS, "out": OTHERS}, "list"),
    ],
)
def test_lists_over_the_same_time_are_separate_series(document, column):
    with pytest.raises(InputError, match=f"--select '{column}=in'"):
        read_text(json.dumps(document), freq="1h")
    assert_reads_as(read_text(json.dumps(document), select=f"{column}=in-out"), SERIES - OTHER)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-20], "cut short"),
        ('{"error": "Forbidden"}', "without a list of dated records"),
        ("[" * 100_000, "nested"),
        ('{"a":' * 40 + json.dumps(RECORDS) + "}" * 40, "nested"),
        (json.dumps([{"time": TIMES[0], f"field{at}": 1} for at in range(1100)]), "fields"),
    ],
    ids=range(5),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_the_limit(monkeypatch):
    monkeypatch.setattr(_json, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="the limit for JSON"):
        read_text(json.dumps(RECORDS))


KEYS = st.sampled_from(["time", "value", "columns", "index", "data", "hour", "list", "", *TIMES[:3]])
LEAVES = st.sampled_from([None, True, 1, 2.5, "", "a", "\ud800", 1704844800, *TIMES[:3]])


@settings(max_examples=200)
@given(
    st.lists(
        st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=12)
    )
)
def test_no_document_crashes(document):
    with contextlib.suppress(InputError):
        assert read_text(json.dumps([{}, *document][len(document) % 2 :])).index.freq is not None
