"""Exports of issue trackers. The four samples tell the same story: four faults, two of them corrected."""

import io
from datetime import date, datetime
from pathlib import Path

import pytest

from jaxsrgm import DataError, read
from jaxsrgm.readers import read_groups

SAMPLES = Path(__file__).parents[1] / "samples"
JIRA = SAMPLES / "jira.csv"


def created(*dates: str) -> io.StringIO:
    return io.StringIO("Created\n" + "".join(f'"{when}"\n' for when in dates))


@pytest.mark.parametrize("name", ["jira.csv", "bugzilla.csv", "azure.csv", "github.json"])
def test_each_tracker_gives_the_same_weeks(name):
    data = read(SAMPLES / name, period="week")
    assert (data.counts.tolist(), data.corrected.tolist()) == ([2, 1, 1], [1, 1, 0])
    assert data.times.tolist() == [1, 2, 2.5]
    assert (data.unit, data.calendar.date(data.end)) == ("week", datetime(2024, 3, 21, 12))


def test_what_is_left_out_is_counted():
    notes = " ".join(read(JIRA).notes)
    assert "Left out 4 of 8 issues: 2 not bugs (1 `Story`, 1 `Task`), 1 duplicate, 1 invalid" in notes
    assert read(JIRA, keep_all=True).faults == 8


def test_failure_times_count_from_midnight_before_the_first_fault():
    data = read(JIRA, period="exact")
    assert data.times.tolist() == pytest.approx([9 / 24, 3 + 1 / 96, 8 + 11 / 24, 15.75])
    assert (data.end, data.unit) == (17.5, "day")
    assert "from 2024-03-04" in data.reading


@pytest.mark.parametrize("second", ["2024-03-06", "2024-03-06 10:00"])
@pytest.mark.parametrize("since", [None, "2024-03-04"])
def test_no_failure_falls_at_time_zero(second, since):
    assert read(created("2024-03-04", second), period="exact", since=since).times[0] > 0


def test_since_and_until_set_the_window():
    data = read(JIRA, period="week", since=date(2024, 3, 5), until="2024-03-12")
    assert (data.counts.tolist(), data.times.tolist(), data.corrected) == ([1, 1], [1, 8 / 7], None)


def test_months_are_calendar_months():
    data = read(created("2024-01-20", "2024-01-31", "2024-03-01", "2024-04-15"), period="month")
    assert (data.counts.tolist(), data.end) == ([2, 0, 1, 1], 3.5)


@pytest.mark.parametrize(
    ("where", "faults"),
    [
        ({"priority": "major"}, 2),
        ({"Priority": ["Major", "Blocker"]}, 3),
        ({"Priority!": "Minor"}, 3),
        ({"Component/s": "Editor"}, 2),
        ({"Issue Type": ["Bug", "Story"]}, 5),
    ],
)
def test_filters(where, faults):
    assert read(JIRA, where=where).faults == faults


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"Priority": "Majr"}}, "Did you mean `Major`"),
        ({"where": {"Component/s": "Theme"}}, "No faults are left.*--keep-all"),
        ({"since": "2025-01-01"}, "No faults lie between"),
        ({"until": "03/04/2024"}, "--until must be a date such as"),
        ({"cumulative": True}, "does not apply"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(DataError, match=message):
        read(JIRA, **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-14T15:30:00.000Z",
        "2024-03-14 21:00:00+05:30",
        "2024-03-14 08:30 PDT",
        "14/Mar/24 3:30 PM",
        "14.03.2024 15:30",
        "3/14/24 3:30:00 pm",
        "Thursday, March 14, 2024 3:30 PM",
        "14 March 2024 15:30",
        "45365.645833333",
        "1710430200000",
    ],
)
def test_spellings_of_a_date(spelling):
    data = read(created(spelling))
    assert data.calendar.date(data.end) == datetime(2024, 3, 14, 15, 30)


def test_the_order_of_day_and_month_comes_from_the_whole_column():
    assert read(created("01/02/2024", "03/02/2024", "13/02/2024")).calendar.origin == datetime(2024, 2, 1)
    assert read(created("01/02/2024", "03/02/2024"), day_first=False).calendar.origin == datetime(2024, 1, 2)


def test_a_row_exported_twice_counts_once():
    assert read(io.StringIO("Key,Created\nA-1,2024-03-04\nA-2,2024-03-04\nA-1,2024-03-04\n")).faults == 2


def test_groups_share_the_time_axis():
    groups = read_groups(JIRA, "component/s", period="week")
    good = {name: data for name, data in groups.items() if not isinstance(data, DataError)}
    counts = {name: data.counts.tolist() for name, data in good.items()}
    assert counts == {"Editor": [2, 0, 0], "Export": [1, 0, 1], "(none)": [0, 1, 0]}
    assert len({(data.calendar, data.end) for data in good.values()}) == 1
    assert "No faults are left" in str(groups["Theme"])
