"""Tables of counts and failure times: what is read, what is asked, and what is refused."""

import io
from datetime import datetime
from pathlib import Path

import pytest

from jaxsrgm import DataError, read
from jaxsrgm.readers import read_groups

SAMPLES = Path(__file__).parents[1] / "samples"


def table(rows: str) -> io.StringIO:
    return io.StringIO(rows.replace(" / ", "\n") + "\n")


@pytest.mark.parametrize(
    ("name", "kind", "times", "cumulative", "end"),
    [
        ("counts.csv", "counts", [519.5, 968, 1430.25, 1893, 2490, 3058], [16, 24, 27, 33, 33, 35], 3058),
        ("times.csv", "times", [3.5, 33, 146.25, 146.25, 1227, 2351.5], [1, 2, 3, 4, 5, 6], 2400),
        ("sfrat-times.csv", "times", [4, 35, 47, 1027, 1287], [1, 2, 3, 4, 5], 1287),
        ("sfrat-counts.csv", "counts", [1, 2, 3, 4, 5], [5, 12, 12, 15, 16], 5),
        ("c-sfrat.csv", "counts", [1, 2, 3, 4], [2, 7, 8, 10], 4),
        ("srats-mixed.csv", "mixed", [5, 25, 35, 75, 100], [1, 4, 5, 6, 6], 100),
        ("casre-counts.dat", "counts", [40, 72, 112, 128], [5, 9, 9, 10], 128),
        ("casre-times.dat", "times", [12, 17, 157, 220], [1, 2, 3, 4], 220),
        ("weekly.csv", "counts", [1, 2, 3, 4, 5], [7, 16, 20, 25, 26], 5),
    ],
)
def test_samples(name, kind, times, cumulative, end):
    data = read(SAMPLES / name)
    assert (data.kind, data.times.tolist(), data.cumulative.tolist(), data.end) == (
        kind,
        times,
        cumulative,
        end,
    )


def test_the_reading_is_one_line():
    assert read(table("T,CFC / 1,4 / 2,9")).reading == (
        "2 periods, 9 faults; `CFC` read as cumulative counts; `T` read as period ends"
    )


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("Week,Bugs / 1,5 / 2,7 / 3,2", {}),
        ("Day,Cumulative defects / 1,5 / 2,12 / 3,14", {}),
        ("Sprint,Defects (cum.) / Sprint 1,5 / Sprint 2,12 / Sprint 3,14", {}),
        ("week,bugs to date / 0,0 / 1,5 / 2,12 / 3,14", {}),
        ("week no.,# of failures,open bugs / 23,5,1 / 24,7,1 / 25,2,3", {}),
        ("week,bugs,total / 1,5,5 / 2,7,12 / 3,2,14", {}),
        ("week,bugs / 1,5 / 2,12 / 3,14", {"cumulative": True}),
        ("week,bugs / 3,2 / 2,7 / 1,5", {}),
        ("time,fault / 1,5 / 1,7 / 1,2", {}),
        ("time,fault / 1,5 / 2,7 / 3,2", {"gaps": False}),
        ("hours,bugs / 1,5 / 1,7 / 1,2", {"gaps": True}),
        ("period,length,faults / 1,1,5 / 2,1,7 / 3,1,2", {}),
        ("start,end,faults / 0,1,5 / 1,2,7 / 2,3,2", {}),
        ("Woche;Fehler / 1;5 / 2;7 / 3;2", {"columns": {"time": "woche", "faults": "Fehler"}}),
        ("1 5 / 2 7 / 3 2", {"columns": {"time": 1, "faults": 2}}),
        ("5 / 7 / 2", {"cumulative": False}),
        ("# time faults / 1 5 / 2 7 / 3 2", {}),
        ("month,bugs / Jan,5 / Feb,7 / Mar,2", {"columns": {"time": None}}),
        ("defects / 5 / 7 / 2", {}),
        ("team,week,bugs / a,1,5 / b,1,9 / a,2,7 / a,3,2", {"where": {"team": "A"}}),
        ("date,found / 2024-02-28,5 / 2024-02-29,7 / 2024-03-01,2", {}),
        ("Month,Created / Jan 2024,5 / Feb 2024,7 / Mar 2024,2", {}),
        ("week_ending,bugs / 45296,5 / 45303,7 / 45310,2", {}),
    ],
)
def test_counts_under_ordinary_headers(rows, options):
    data = read(table(rows), **options)
    assert (data.times.tolist(), data.counts.tolist(), data.corrected) == ([1, 2, 3], [5, 7, 2], None)


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ("Time between failures / 3 / 7 / 20", {}),
        ("Failure,Inter-failure time (h) / 3,20 / 2,7 / 1,3", {}),
        ("Failure no.,Time of failure / 1,3 / 2,10 / 3,30", {}),
        ("failure_time / 30 / 10 / 3", {}),
        ("TBF,cumulative time / 3,3 / 7,10 / 20,30", {}),
        ("date,TBF / 2024-01-03,20 / 2024-01-01,7 / 2024-01-01,3", {}),
        ("FailureTime / 3 h / 10 h / 30 h", {}),
        ("time / 3 / 7 / 20", {"gaps": True}),
        ("3 / 10 / 30", {"gaps": False}),
        ("a,b / 9,3 / 9,7 / 9,20", {"columns": {"gap": "b"}}),
        ("time,fault,type / 3,0,1 / 7,0,1 / 20,0,1", {}),
    ],
)
def test_failure_times_under_ordinary_headers(rows, options):
    data = read(table(rows), **options)
    assert (data.kind, data.times.tolist()) == ("times", [3, 10, 30])


@pytest.mark.parametrize(
    ("rows", "flag"),
    [
        ("week,bugs / 1,5 / 2,12 / 3,14", "--cumulative or --per-period"),
        ("total bugs / " + " / ".join(map(str, [1, 3, 6, 9, 8, 14, 15, 19, 20, 22])), "--cumulative"),
        ("week,found,fixed / 1,5,1 / 2,2,2 / 3,4,3", "cumulative_corrected"),
        ("time / 3 / 10 / 30", "--gaps or --totals"),
        ("time to failure / 3 / 10 / 30", "--gaps or --totals"),
        ("time,fault / 1,5 / 2,7 / 3,2", "--gaps or --totals"),
        ("hours,bugs / 8,5 / 8,3", "--gaps"),
        ("3 / 10 / 30", "--totals"),
        ("1,5 / 2,7", "--column"),
        ("week,open bugs / 1,5 / 2,7", "--column"),
        ("date,Fehler / 2024-01-01,5 / 2024-01-02,7", "--column"),
        ("failure time,count / 3,2 / 9,1", "--column time="),
        ("Date,Bug / 2024-01-01,107 / 2024-01-05,102", "count faults or identify"),
        ("sprint,bugs / 202451,4 / 202452,2 / 202501,1", "--totals"),
        ("sprint,bugs / Alpha,4 / Beta,2", "--column time="),
        ("T;FC / 950;1 / 1.250;2", "--decimal"),
        ("date,bugs / 01/02/2024,5 / 02/02/2024,3", "--day-first"),
        ("date,bugs / 24-01-15,5 / 24-01-16,3", "--day-first"),
    ],
)
def test_doubt_is_met_with_the_option_that_settles_it(rows, flag):
    with pytest.raises(DataError, match=flag):
        read(table(rows))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Title /  / time,faults / 1,3 / 2,-1", "line 5: `faults` is negative"),
        ("time,faults / 1,3 / 2,1.5", "line 3: .*not a whole number"),
        ("time,faults / 1,3 / 2,NaN", "line 3: .*NaN"),
        ("time,faults / 1,3 / 2,", "line 3: .*missing"),
        ("time,faults / 1,3 / 5,1 / 4,1", "line 4: `time` decreases from 5 to 4"),
        ("time,faults / 1,3 / 1,1 / 4,1", "line 3: time 1 repeats"),
        ("time,faults / 1,3 / 2,1 / 3 4", "line 4"),
        ("time,faults / 1,0 / 2,0", "no faults"),
        ("time,faults / 1,5,3 / 2,1", "line 2: there are 3 cells"),
        ("time,faults,corrected / 1,3,0 / 2,1,5", "line 3: .*more faults are corrected"),
        ("failure_time / 5 / 3", "line 3: .*decreases"),
        ("failure_time / 5 / many / 9", "line 3: .*`many`, which is not a number"),
        ("failure_time / 5 h / 9 min", "line 3: .*changes its unit"),
        ("failure_time,end / 5,10 / 7,11", "line 3: .*one value"),
        ("failure_time,end / 5,6 / 7,", "line 2: `end` is 6"),
        ("T,FC,CFC / 1,2,2 / 2,3,6", "line 3: `CFC` and `FC` disagree"),
        ("T,CFC / 1,5 / 2,4", "line 3: .*cannot fall"),
        ("IF,FT / 3,3 / 7,10 / 20,40", "line 4: .*disagree.*--column gap=IF"),
        ("FN,IF / 1,3 / 2,7 / 4,20", "line 4: `FN` goes from 2 to 4"),
        ("Hours / 1 2 8 1 / 3 1 8 1", "line 3: period 3 follows 1"),
        ("date,bugs / 2024-01-01,5 / 2024-01-01,3", "line 3: `date` repeats"),
        ("date,bugs / 13/01/2024,5 / 01/14/2024,3", "line 3: .*day first"),
        ('time,faults,note / 1,3,"oops / 2,1,x', "line 2: a quotation mark"),
    ],
)
def test_errors_name_the_line_and_the_cause(rows, message):
    with pytest.raises(DataError, match=message):
        read(table(rows))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"efort": "E"}}, "Did you mean 'effort'"),
        ({"columns": {"faults": "FCC"}}, "Did you mean `FC`"),
        ({"since": "2024-01-01"}, "--since does not apply"),
        ({"sheet": "A"}, "--sheet does not apply"),
        ({"period": "weak"}, "Did you mean 'week'"),
        ({"cumulative": "yes"}, "True or False"),
        ({"encoding": "klingon"}, "no text encoding"),
        ({"end": 2}, "cannot end at 2"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, message):
    with pytest.raises(DataError, match=message):
        read(SAMPLES / "c-sfrat.csv", **options)


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        ("time,faults / 1,2 / 2,5 / 3,9 / 4,11", "add --cumulative"),
        ("IF,FT / 3000,3 / 7000,10 / 20000,30", "factor of 1000"),
        ("T,FC,E / 1,2,7", "Not used: `E`"),
        ("week,bugs / 23,5 / 24,3 / 26,4 / 27,0", "begins at 23"),
    ],
)
def test_oddities_are_noted(rows, note):
    assert note in " ".join(read(table(rows)).notes)


def test_cumulative_covers_corrections_and_effort():
    data = read(table("time,faults,corrected,effort / 1,4,1,10 / 2,6,5,25"), cumulative=True)
    assert [data.counts.tolist(), data.corrected.tolist(), data.effort.tolist()] == [[4, 2], [1, 4], [10, 15]]


def test_a_severity_filter_on_casre_drops_no_time():
    data = read(SAMPLES / "casre-times.dat", where={"severity": 1})
    assert (data.times.tolist(), data.end, data.unit) == ([12, 157], 220, "second")


def test_dated_counts_carry_a_calendar():
    data = read(SAMPLES / "weekly.csv", since="2024-01-06", until="2024-01-26")
    assert (data.counts.tolist(), data.calendar.date(data.end)) == ([9, 4, 5], datetime(2024, 1, 27))


def test_days_are_summed_into_weeks_and_the_last_keeps_its_length():
    days = " / ".join(f"2024-01-{day:02},{day % 2}" for day in range(1, 11))
    data = read(table(f"date,bugs / {days}"), period="week")
    assert (data.counts.tolist(), data.times.tolist()) == ([4, 1], [1, 10 / 7])


def test_one_bad_group_fails_alone():
    groups = read_groups(table("team,time,faults / a,1,4 / b,1,-2 / a,2,1 / b,2,1"), "team")
    assert (groups["a"].name, groups["a"].counts.tolist()) == ("a", [4, 1])
    assert "line 3" in str(groups["b"])
