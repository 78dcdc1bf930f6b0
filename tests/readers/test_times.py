import pytest

from pulsestream.errors import ConfigError
from pulsestream.readers.times import read_duration, read_time, read_zone

TEN = 1740823200


@pytest.mark.parametrize(
    "raw",
    [
        *(TEN * 10**digits for digits in (0, 3, 6, 9)),
        str(TEN * 1000),
        "2025-03-01T10:00:00",
        "2025-03-01 10:00:00 UTC",
        "2025-03-01t10:00:00.000000000z",
        "2025-03-01T11:00:00+0100",
        "20250301T100000Z",
    ],
)
def test_spellings_of_one_time(raw):
    assert read_time(raw) == TEN


@pytest.mark.parametrize("raw", [None, True, "", "10:00", -1, 1e30, "0001-01-01T00:00:00Z", []])
def test_what_is_no_time(raw):
    assert read_time(raw) is None


def test_a_zone_applies_only_to_times_without_one():
    for zone in read_zone("-05:00"), read_zone("America/New_York"):
        assert read_time("2025-03-01T05:00:00", zone) == TEN
        assert read_time("2025-03-01T10:00:00Z", zone) == TEN


@pytest.mark.parametrize("name", ["Mars/Olympus", "", "../x", "Europe"])
def test_an_unknown_zone_is_named(name):
    with pytest.raises(ConfigError, match="unknown time zone"):
        read_zone(name)


def test_durations():
    assert [read_duration(raw, "x") for raw in (5, "0.5s", "10m", "1d")] == [5, 0.5, 600, 86400]
    for raw in 0, "-1", "soon", True:
        with pytest.raises(ConfigError, match="stale_after"):
            read_duration(raw, "stale_after")
