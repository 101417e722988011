import re

import pytest

from qiskit_loadforecast import InputError
from qiskit_loadforecast.reading.formats import _green_button
from tests.reading.samples import assert_reads_as, make_series, notes_of, read_text, zipped

USED, SENT = (make_series(steps=48, tz="UTC", seed=seed).round() for seed in (0, 1))


def entry(kind, inner, **links):
    tags = "".join(
        f'<link rel="{rel.rstrip("_")}" href="https://u.example/{to}"/>' for rel, to in links.items()
    )
    return f'<entry>{tags}<content><{kind} xmlns="http://naesb.org/espi">{inner}</{kind}></content></entry>\n'


def block(series, extra="", **links):
    step = int((series.index[1] - series.index[0]).total_seconds())
    readings = "".join(
        f"<IntervalReading><cost>9</cost>{extra}<timePeriod><duration>{step}</duration><start>"
        f"{time.timestamp():.0f}</start></timePeriod><value>{value:.0f}</value></IntervalReading>\n"
        for time, value in series.items()
    )
    return entry("IntervalBlock", f"<interval><start>0</start></interval>{readings}", **links)


def reading_type(uom=72, power=0, flow=1, **links):
    inner = f"<flowDirection>{flow}</flowDirection><powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
    return entry("ReadingType", f"{inner}<uom>{uom}</uom>", **links)


def feed(*entries):
    return f'<?xml version="1.0"?>\n<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def linked(*channels):
    """The types come last and in reverse, so that only the links can tell whose they are."""
    entries, types = [], []
    for at, (series, kind) in enumerate(channels):
        own = f"Point/1/Reading/{at}"
        entries += [entry("MeterReading", "", self=own, related=f"{own}/Block", related_=f"Type/{at}")]
        entries += [block(half, up=f"{own}/Block") for half in (series[:24], series[24:]) if len(half)]
        types.insert(0, reading_type(**kind, self=f"Type/{at}"))
    return feed(entry("UsagePoint", "", self="Point/1"), *entries, *types)


PLAIN = feed(reading_type(), block(USED))


@pytest.mark.parametrize("power", [-3, 0, 3])
def test_the_multiplier_and_the_unit(power):
    summary = entry("UsageSummary", "<powerOfTenMultiplier>6</powerOfTenMultiplier><uom>38</uom>")
    frame = read_text(feed(summary, block(USED), reading_type(power=power)))
    assert_reads_as(frame, USED * 10.0**power)
    assert "in Wh" in notes_of(frame)


def test_prefixes_and_archives():
    assert_reads_as(read_text(re.sub(r"<(/?)(?=\w)", r"<\1ns1:", PLAIN)), USED)
    members = {"usage.xml": PLAIN, "customer.xml": feed(), "view.html": "<html>", "style.xslt": "<x/>"}
    assert_reads_as(read_text(zipped(members)), USED)


def test_channels_follow_their_links():
    daily = USED.resample("D").sum()
    text = linked((SENT, {"uom": 169}), (SENT, {"flow": 19, "power": -1}), (daily, {}), (USED, {}))
    frame = read_text(text, freq="1h")
    assert_reads_as(frame, USED)
    assert all(name in notes_of(frame) for name in ("'gas' in therm", "'received'", "'delivered daily'"))
    assert_reads_as(read_text(text, select="channel=delivered-received"), USED - SENT / 10)


def test_two_meters_are_two_series():
    text = feed(reading_type(), *(entry("UsagePoint", "") + block(each) for each in (USED, SENT)))
    with pytest.raises(InputError, match="--id 'meter'"):
        read_text(text, freq="1h")
    assert_reads_as(read_text(text, select="meter=2"), SENT)


def test_local_time_and_quality():
    clock = entry("LocalTimeParameters", "<dstOffset>3600</dstOffset><tzOffset>-28800</tzOffset>")
    estimated = block(USED[40:], "<ReadingQuality><quality>8</quality></ReadingQuality>")
    frame = read_text(feed(clock, reading_type(), block(USED[:40]), estimated))
    assert_reads_as(frame, USED)
    assert str(frame.index.tz) == "America/Los_Angeles" and "Kept 8 readings" in notes_of(frame)


@pytest.mark.parametrize("entity", ['"1"', 'SYSTEM "{path}"'])
def test_entities_are_refused(entity, tmp_path):
    (path := tmp_path / "number").write_text("1")
    doctype = f"<!DOCTYPE feed [<!ENTITY x {entity.format(path=path.as_uri())}>]><feed"
    with pytest.raises(InputError, match="document type"):
        read_text(PLAIN.replace("<feed", doctype).replace("<value>", "<value>&x;"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN[:2000], "cannot be read as Green Button"),
        (PLAIN.replace("<value>", "<value>x"), "line 3"),
        (feed(reading_type()), "without interval readings"),
        (feed(reading_type(power=999), block(USED)), "no power of ten"),
        (feed(reading_type(), "<a>" * 99), "nested"),
    ],
    ids=range(5),
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_the_limit(monkeypatch):
    monkeypatch.setattr(_green_button, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="the limit for Green Button"):
        read_text(PLAIN)
