"""Angles, instants and lengths of time: each text gives its one meaning, or is refused."""

from datetime import UTC, datetime, timedelta

import pytest

from beamloop.models.support.angles import degrees
from beamloop.models.support.durations import seconds
from beamloop.scenarios import InputError, load
from beamloop.scenarios.loading import parse_value
from beamloop.scenarios.readers.times import parse_datetime, seconds_into_run

SIZE = 40 + 30 / 60 + 15 / 3600


@pytest.mark.parametrize(
    ("sign", "texts"),
    [
        (1, ["40d30m15s", "40d 30m 15 s", "40°30m15s", "40d30m15sN", "N40D30M15S", "40 deg 30 min 15 sec", "40-30-15"]),
        (1, ["40:30:15", "40 30 15 North", "n 40°30.25'", "40°30'15''", "+40,5041667"]),
        (-1, ["-40d30m15s", "40d30m15S", "40d30m15sS", "40d30m15s s", "S40d30m15s", "40°30'15\"s", "40 30 15s"]),
        (-1, ["40-30-15.0 S", "40.5041667s", "\N{MINUS SIGN}40.5041667°", "40d30.25mS", "40°30'15s"]),
    ],
)
def test_angles(sign, texts):
    assert {text: degrees(text, "NS") for text in texts} == pytest.approx(dict.fromkeys(texts, sign * SIZE))


@pytest.mark.parametrize(
    "text", ["40D30M15S", "40d30s", "40d30'15s", "40-41", "40-", "40 -30", "0030.5N", "-40S", "40E", "40 61", "40.5 30"]
)
def test_doubtful_angles_are_refused(text):
    with pytest.raises(ValueError, match=r"should|ambiguous|together"):
        degrees(text, "NS")


def test_a_sign_holds_for_minutes_under_one_degree():
    assert degrees("-0 30", "EW") == -0.5


def test_keys_take_angles_as_files_do():
    assert (
        load("demo", {"constellation.shells.0.inclination_deg": "53°30'"}).constellation.shells[0].inclination_deg
        == 53.5
    )
    with pytest.raises(InputError, match="no hemisphere"):
        load("demo", {"constellation.shells.0.inclination_deg": "53S"})


@pytest.mark.parametrize(
    "text",
    [
        *("1h30m", "1.5 hours", "90 minutes", "01:30:00", '"1:30:00"', "PT1H30M", "1 hour and 30 mins", "1H 30M"),
        *("1,5 h", "5.4e3s", "0 days 01:30:00", "5400", "90m", "1 hr, 30 min"),
    ],
)
def test_lengths_of_time(text):
    assert load("demo", {"time.duration": parse_value(text)}).time.duration == 5400


@pytest.mark.parametrize("text", ["01:30", "1h30", "3M", "P1M", "1 month", "1,500s", "", "P", "1h 00:30:00", "1:75:00"])
def test_doubtful_lengths_of_time_are_refused(text):
    with pytest.raises(ValueError, match=r"should be|ambiguous"):
        seconds(text)


@pytest.mark.parametrize(
    ("expected", "texts"),
    [
        ("2026-03-04T12:30", ["2026-03-04 12:30:00 UTC", "2026-03-04T14:30+02", "20260304T1230Z", "2026-063T12:30"]),
        ("2026-03-04T12:30", ["4 Mar 2026 12:30:00.000", "March 4th, 2026 at 12:30 PM", "2026-03-04 14:30 UTC+2"]),
        ("2026-03-04T12:30", ["Wed, 04 Mar 2026 12:30:00 GMT", "1772627400", "1772627400000", "2026-03-04 12.30.00"]),
        ("2026-03-04T12:30", ["2026-03-04 13:30 Europe/Paris", "2026-03-04_12:30", "2026-03-04 07:30 -0500"]),
        ("2026-03-04", ["2026/03/04", "2026-3-4", "20260304", "2026-W10-3", "2026-03-03T24:00", "2026-03-04 12am"]),
        ("2026-03-04T09:30", ["2026-03-04 9:30", "04-Mar-2026 9:30 a.m."]),
        ("2026-03-03T22:00", ["2026-03-04+02:00", "3/3/2026 22:00"]),
        ("2026-03-25", ["25/03/2026", "3/25/2026", "25.03.2026"]),
    ],
)
def test_instants(expected, texts):
    found = {text: load("demo", {"time.start": parse_value(text)}).time.start for text in texts}
    assert found == dict.fromkeys(texts, datetime.fromisoformat(expected).replace(tzinfo=UTC))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("03/04/2026", "ambiguous"),
        ("2026-03-04 12.30", "ambiguous"),
        ("2026-03-04-05:00", "ambiguous"),
        ("2026-03-04 12:30 CST", "ambiguous"),
        ("2026-10-25 02:30 Europe/Paris", "clocks change"),
        ("2026030412", "ambiguous"),
        ("2026-03-04T12:30.5", "should be"),
        ("2026-02-30", "no day"),
        ("2026-366", "no day"),
        ("2026-03-04 25:00", "no such time"),
        ("2026-03-04 13:00 pm", "no such time"),
        ("2026-03", "should be"),
        ("04/03/26", "ambiguous"),
        ("0001-01-01T00:00+02:00", "should be"),
    ],
)
def test_doubtful_instants_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_datetime(text)


@pytest.mark.parametrize("text", ["00:41", "0:41:00", "41min", "41 minutes", "2460", "00:11Z", "2026/3/5 0:11 UTC"])
def test_flags_count_from_the_runs_start(text):
    assert seconds_into_run(text, datetime(2026, 3, 5, tzinfo=UTC) - timedelta(minutes=30)) == 2460
