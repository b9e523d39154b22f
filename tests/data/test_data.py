"""FaultData's own checks, and the calendar."""

from datetime import datetime

import numpy as np
import pytest

from jaxsrgm import DataError, FaultData
from jaxsrgm.common import limits
from jaxsrgm.data.calendar import Calendar

counts, times, mixed = FaultData.from_counts, FaultData.from_times, FaultData.from_mixed


@pytest.mark.parametrize(
    ("build", "arguments", "message"),
    [
        (counts, ([3, -1, 2],), "Row 2.*negative"),
        (counts, ([3, 1.5],), "Row 2.*1.5.*whole"),
        (counts, ([3, np.nan],), "Row 2.*NaN"),
        (counts, ([np.inf],), "Row 1.*infinite"),
        (counts, ([3, "many"],), "Row 2.*not a number"),
        (counts, ([0, 0],), "no faults"),
        (counts, ([],), "no rows"),
        (counts, ([[1, 2], [3, 4]],), "shape"),
        (counts, ([1, 2], [1]), "2 rows.*1 values"),
        (counts, ([1, 2, 3], [1, 5, 4]), "Row 3.*decreases"),
        (counts, ([1, 2], [4, 4]), "Row 2.*repeats"),
        (counts, ([1, 2], [0, 4]), "Row 1.*no length"),
        (counts, ([1, 2], None, [0, 4]), "Row 2.*corrected"),
        (counts, ([1, 2], None, None, [1, -1]), "Row 2.*effort"),
        (counts, ([limits.MAX_FAULTS + 1],), "limit"),
        (times, ([5, 3],), "Row 2.*decreases"),
        (times, ([0, 0],), "time 0"),
        (times, ([1, 5], 4), "cannot end at 4"),
        (times, ([1, 5], np.nan), "finite"),
        (times, (np.ones(limits.MAX_ROWS + 1),), "limit"),
        (mixed, ([1, 1], [1, 2], [0, 2]), "Row 2.*0 or 1"),
        (mixed, ([1, 1], [1, 1], [1, 0]), "Row 2.*no length"),
    ],
)
def test_bad_data_is_refused_with_row_and_cause(build, arguments, message):
    with pytest.raises(DataError, match=message):
        build(*arguments)


def test_kinds_and_sizes():
    sets = [counts([2, 0, 1]), times([1, 1, 4], end=9), mixed([2, 0], [3, 5], [0, 1])]
    found = [(data.kind, data.rows, data.faults, data.end) for data in sets]
    assert found == [("counts", 3, 3, 3), ("times", 3, 3, 9), ("mixed", 2, 3, 5)]


def test_head_ends_observation_at_its_last_row():
    data = counts([2, 3, 1], [5, 8, 20], corrected=[1, 1, 4]).head(2)
    assert (data.end, data.cumulative.tolist(), data.corrected.tolist()) == (8, [2, 5], [1, 1])
    with pytest.raises(DataError, match="no faults"):
        counts([0, 3]).head(1)


def test_data_do_not_follow_the_callers_array():
    values = np.array([1.0, 2.0])
    data = times(values)
    values[0] = 0.5
    assert data.times[0] == 1


def test_checksum_follows_the_numbers_only():
    assert counts([1, 2]).checksum == counts([1.0, 2.0], [1, 2]).checksum
    assert counts([1, 2]).checksum != counts([1, 2]).until(3).checksum


@pytest.mark.parametrize("unit", ["day", "week", "month"])
def test_calendar_maps_both_ways(unit):
    calendar = Calendar(datetime(2024, 1, 31), unit)
    for time in (0, 0.25, 1, 13.5):
        assert calendar.time(calendar.date(time)) == pytest.approx(time)
    assert calendar.date(np.inf) is None
