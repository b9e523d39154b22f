"""Dates, durations and frames given from Python."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxsrgm as srgm
from jaxsrgm import DataError, FaultData, read

WEEKS = pd.date_range("2024-01-07", periods=3, freq="W")
HOURS = pd.to_timedelta([6, 36, 60], unit="h")
CONTAINERS = [
    lambda index: index,
    pd.Series,
    list,
    np.asarray,
    lambda index: list(np.asarray(index)),
    lambda index: index.as_unit("ns"),
    lambda index: index.to_pytimedelta() if index.dtype.kind == "m" else index.to_pydatetime(),
    lambda index: pl.Series(np.asarray(index.as_unit("us"))),
    lambda index: pa.chunked_array([pa.array(index)]),
]


def test_weekly_dates_give_the_fit_of_week_numbers():
    counts = srgm.datasets.load("tandem-1").counts
    data = FaultData.from_counts(counts, pd.date_range("2024-01-07", periods=20, freq="W"))
    assert srgm.fit(data, "exp").params["omega"] == pytest.approx(112.48, abs=0.005)


@pytest.mark.parametrize("container", CONTAINERS)
def test_dates_and_durations_of_each_library(container):
    weekly = FaultData.from_counts([4, 9, 2], container(WEEKS))
    assert (weekly.times.tolist(), weekly.unit, weekly.calendar.origin) == (
        [1, 2, 3],
        "week",
        datetime(2024, 1, 1),
    )
    for data in (
        FaultData.from_counts([4, 9, 2], container(HOURS)),
        FaultData.from_times(container(HOURS)),
        FaultData.from_times(container(WEEKS[0] + HOURS)),
        FaultData.from_mixed([1, 0, 2], container(WEEKS[0] + HOURS), [0, 1, 0], start=WEEKS[0]),
    ):
        assert (data.times.tolist(), data.unit) == ([0.25, 1.5, 2.5], "day")


@pytest.mark.parametrize(
    ("index", "unit", "origin"),
    [
        (WEEKS, "week", datetime(2024, 1, 1)),
        (WEEKS.date, "week", datetime(2024, 1, 1)),
        (pd.period_range("2024-01-02", periods=3, freq="W-MON"), "week", datetime(2024, 1, 2)),
        (pd.period_range("2024-01", periods=3, freq="M"), "month", datetime(2024, 1, 1)),
        (pd.date_range("2024-01-31", periods=3, freq="ME"), "month", datetime(2024, 1, 1)),
        (
            pd.date_range("2024-03-18", periods=3, freq="7D", tz="Europe/London"),
            "week",
            datetime(2024, 3, 18),
        ),
    ],
)
def test_a_series_brings_its_dates(index, unit, origin):
    series = pd.Series([4, 9, 2], index)
    for data in (FaultData.from_counts(series), FaultData.from_counts(series[::-1]), read(series)):
        assert (data.times.tolist(), data.counts.tolist()) == ([1, 2, 3], [4, 9, 2])
        assert (data.unit, data.calendar.origin) == (unit, origin)


def test_periods_shorter_than_a_day():
    data = FaultData.from_counts([4, 9, 2], pd.date_range("2024-01-01 06:00", periods=3, freq="6h"))
    assert (data.times.tolist(), data.calendar.origin) == ([0.25, 0.5, 0.75], datetime(2024, 1, 1))


def test_failure_dates_are_placed_as_in_a_file():
    days = [date(2024, 1, 5), date(2024, 1, 3), date(2024, 1, 5)]
    assert (
        FaultData.from_times(days).checksum == read(pd.DataFrame({"created": days}), period="exact").checksum
    )
    data = FaultData.from_times(days, end=date(2024, 1, 10), start="2024-01-01")
    assert (data.times.tolist(), data.end) == ([2.5, 4.5, 4.5], 10)


def test_the_end_may_be_a_date_or_a_duration():
    assert FaultData.from_times(HOURS, end=timedelta(days=4)).end == 4
    assert FaultData.from_times(HOURS, end=np.timedelta64(96, "h")).end == 4
    weekly = FaultData.from_counts([4, 9, 2], WEEKS)
    assert weekly.until("2024-01-28").end == weekly.until(timedelta(weeks=4)).end == 4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: FaultData.from_counts(WEEKS), "must be a number, not a date"),
        (lambda: FaultData.from_counts(pd.Series(WEEKS.tz_localize("UTC"))), "must be a number, not a date"),
        (lambda: FaultData.from_counts([1, 2, 3], WEEKS[[0, 1, 1]]), "Row 3: the date 2024-01-14.* repeats"),
        (lambda: FaultData.from_counts([1, 2], WEEKS), "2 rows.*3 values"),
        (lambda: FaultData.from_counts(pl.DataFrame({"a": [1], "b": [2]})), "use `read`"),
        (lambda: FaultData.from_times(WEEKS.insert(1, pd.NaT)), "Row 2"),
        (lambda: FaultData.from_times([date(2024, 1, 1), 5]), "Row 2: 5 is not a date"),
        (lambda: FaultData.from_times(WEEKS, start="2024-02-01"), "before the start"),
        (lambda: FaultData.from_times([1, 2], end=date(2024, 1, 1)), "the times are not dates"),
        (lambda: FaultData.from_times([1, 2], end=timedelta(days=3)), "no fixed unit"),
        (lambda: FaultData.from_mixed([1, 1, 1], WEEKS, [0, 0, 1]), "`start` must say"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(DataError, match=message):
        build()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch])
def test_frames_of_each_library(frame):
    assert (
        read(frame({"week": WEEKS.date.tolist(), "bugs": [4, 9, 2]})).checksum
        == FaultData.from_counts([4, 9, 2]).checksum
    )
    timed = read(frame({"failure time (h)": HOURS.to_pytimedelta().tolist()}))
    assert (timed.times.tolist(), timed.unit) == ([0.25, 1.5, 2.5], "day")
    issues = {"created": WEEKS.to_pydatetime().tolist(), "labels": [["ui", "bug"], None, ["bug"]]}
    assert read(frame(issues)).faults == 2


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.integers(1, 50), min_size=2, max_size=12),
    st.integers(0, 9),
    st.sampled_from(["counts", "times", "mixed"]),
)
def test_a_frame_keeps_the_end(values, extra, kind):
    times = np.cumsum(values)
    data = {
        "counts": FaultData.from_counts(values, times),
        "times": FaultData.from_times(times),
        "mixed": FaultData.from_mixed(values, times, np.arange(len(values)) % 2),
    }[kind].until(times[-1] + extra)
    assert read(data.to_frame()).checksum == data.checksum
    assert ("end" in data.to_frame()) == bool(extra)
