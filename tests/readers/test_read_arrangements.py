"""Tables arranged for the eye, and refusals whose advice must lead to the right reading."""

import io
import re
import shlex
from datetime import datetime

import pandas as pd
import pytest
import typer
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from jaxsrgm import DataError, FaultData, read
from jaxsrgm.cli.input_options import Reader, with_input

COUNTS = [9, 12, 7, 3]
RULE = "-" * 24


def file(rows):
    return io.StringIO(rows.replace(" / ", "\n") + "\n")


@pytest.mark.parametrize(
    "rows",
    [
        f"J9 / -- /  / {RULE} / Data Format: Failure-count data / {RULE} / Column1: Time Interval / "
        f"Column2: Number of Failures / {RULE} /  /   1\t9 /   2\t12 /   3\t7 /   4\t3",
        f"From [Abc91], a system of 870,000 lines. / {RULE} /   T(i)   C(i)     T(i)   C(i) / "
        "  Days            Days / "
        f"{RULE} /     1     9        4    31 /     2    21 /     3    28",
        f"{RULE} /  T(i) in minutes  C(i) /  (CPU time) / {RULE} /  1   9 /  2  21 /  3  28 /  4  31",
        "We counted the failures of each week over time / Week Failures / 1 9 / 2 12 / 3 7 / 4 3 / "
        "Testing ended after 4 weeks, with 31 failures.",
        "Week    Number of failures / ====    ================== / "
        "1   9 / 2   12 / 3   7 / 4   3 / ==== / Total 31",
        "A long, winding story. / " * 70
        + "week;bugs / 1;9 / 2;12 / 3;7 / 4;3 /  / Remarks / None so far, we think",
        "| Week | Bugs | / |---:|:---| / | 1 | 9 | / | 2 | 12 | / | 3 | 7 | / | 4 | 3 |",
        " week | bugs / ------+----- /  1 | 9 /  2 | 12 /  3 | 7 /  4 | 3 / (4 rows)",
        "Week,Bugs,,Week,Bugs,,Week,Bugs / 1,9,,3,7,,4,3 / 2,12",
        "Week,Bugs,Week,Bugs / 1,9,2,12 / 3,7,4,3",
        "Week,Bugs,Bugs,Week,Remark / 1,9,7,3,x / 2,12,3,4,y",
        "Bugs,Week,Bugs,Week / 7,3,9,1 / 3,4,12,2",
        "Week,Bugs,Week.1,Bugs.1 / 51,9,1,7 / 52,12,2,3",
        "Date,Bugs,Date,Bugs / 2024-01-05,9,2024-01-19,7 / 2024-01-12,12,2024-01-26,3",
        "Defects by week /  / Week,1,2,3,4,Total / Defects,9,12,7,3,31",
        ",Jan,Feb,Mar,Apr / Found,9,12,7,3",
        "Metric;2024-01-05;2024-01-12;2024-01-19;2024-01-26 / Cumulative defects;9;21;28;31",
        "Week 1 2 3 4 / Number of failures 9 12 7 3",
        "Week,1,2 / Bugs,9,12 /  / Week,3,4 / Bugs,7,3",
        "Bugs,9,12,7,3",
        "Jan,Feb,Mar,Apr / 9,12,7,3",
        "Week 1;Week 2;Week 3;Week 4 / 9;12;7;3",
        "Col 1 = week, Col 2 = failures / 1 9 / 2 12 / 3 7 / 4 3",
        "* Column 1: Test week / * Column 2: Cumulative number of faults / 1, 9 / 2, 21 / 3, 28 / 4, 31",
        "Notes on the failures by week / Week Failures Build / 1 9 a / 2 12 a / 3 7 b / 4 3 b",
        "Week,Bugs / 1,9 / 2,12 / Page 1 of 2 / \ufeffWeek,Bugs / 3,7 / 4,3 / Page 2 of 2",
        "Report / Week,Bugs / 1,9 / 2,12 / Report / Bugs,Week / 7,3 / 3,4",
        "Report / Week Bugs / 1 9 / 2 12 / \fReport / Week Bugs / 3 7 / 4 3",
        'week,note,bugs / 1,"a \\"b, c\\"",9 / 2,"5\\" disk",12 / 3,"C:\\\\",7 / 4,"x\\", y",3',
        'week,note,bugs / 1,"C:\\",9 / 2,"a ""b""",12 / 3,,7 / 4,,3',
        "Week,Bugs / 52,9 / 53,12 / 1,7 / 2,3",
        "Week,Bugs / CW 2,3 / CW 1,7 / CW 52,12 / CW 51,9",
        "Period,Bugs / 51,9 / 52,12 / 1,7 / 2,3",
        "Year,Week,Bugs / 2024,51,9 / 2024,52,12 / 2025,1,7 / 2025,2,3",
        "Week,Bugs / 202451,9 / 202452,12 / 202501,7 / 202502,3",
        "Month,Bugs / 11,9 / 12,12 / 1,7 / 2,3",
        "Month,Bugs / November,9 / December,12 / January,7 / February,3",
        "Month,Bugs / Apr,3 / Mar,7 / Feb,12 / Jan,9",
        "Mois;Anomalies / déc.;9 / janv.;12 / févr.;7 / mars;3",
        "月,不具合数 / 4月,9 / 5月,12 / 6月,7 / 7月,3",
    ],
)
def test_arrangements_of_the_same_counts(rows):
    data = read(file(rows))
    assert (data.times.tolist(), data.counts.tolist()) == ([1, 2, 3, 4], COUNTS)


@pytest.mark.parametrize(
    "rows",
    [
        "Month,Bugs / Dec-24,9 / Jan-25,12",
        "Monat;Fehleranzahl / Dez 2024;9 / Januar 2025;12",
        "Year,Month,Bugs / 2024,Dec,9 / 2025,Jan,12",
        "Month,Bugs / 202412,9 / 202501,12",
        "Month,Bugs / 2024年12月,9 / 2025年1月,12",
    ],
)
def test_months_with_a_year_have_a_calendar(rows):
    data = read(file(rows), cumulative=False)
    assert (data.calendar.origin, data.unit, data.times.tolist()) == (datetime(2024, 12, 1), "month", [1, 2])


def test_one_of_several_series_across_the_columns():
    rows = "Component,Jan,Feb,Mar,Apr / UI,9,12,7,3 / Core,3,2,3,1"
    with pytest.raises(DataError, match=r"`UI`, `Core`\. Name one with --column"):
        read(file(rows))
    assert read(file(rows), columns={"faults": "UI"}).counts.tolist() == COUNTS
    assert read(pd.DataFrame([COUNTS], ["Defects"], [1, 2, 3, 4])).counts.tolist() == COUNTS


def test_a_missing_month_is_noted():
    data = read(file("Month,Bugs / Jan,9 / Feb,4 / Apr,5 / May,1"))
    assert (data.times.tolist(), "Some months have no row" in " ".join(data.notes)) == ([1, 2, 4, 5], True)


def test_a_handbook_file_with_two_tables():
    data = read(
        file(
            f"Data Format 1: Time-between-failures data / (time unit in seconds) / {RULE} / "
            f"Column1: Failure Number / Column2: Time-To-Failure / {RULE} / 1\t30 / 2\t5 / 3\t65 /  / "
            f"{RULE} / Column1: Time Period / Column2: Number of Failures / {RULE} / 1\t2 / 2\t1"
        )
    )
    assert (data.times.tolist(), data.unit) == ([30, 35, 100], "second")
    assert "Read only the first table. Another begins at line 12." in data.notes


@pytest.mark.parametrize(
    "rows",
    [
        f"Column1: Week / Column2: Failures / {RULE} / 1 many / 2 12 / 3 7",
        "A made-up test run / Week  Failures / 1  9? / 2  12 / 3  7",
        "A made-up test run / Week  Failures / 1  9 / 2  12 / 3  lost / 4  1",
        "Week,Bugs / 1,9 / 2,12 / three,7",
        "Week,1,2,3 / Bugs,9,,7",
        "Week,Bugs / 1,9 / 2,12 / 30,7 / 4,3",
    ],
)
def test_a_flawed_row_is_never_skipped_as_prose(rows):
    with pytest.raises(DataError):
        read(file(rows))


def test_joined_exports_with_different_columns():
    data = read(
        file(
            "Key,Labels,Type,Created / A-1,x,Bug,2025-03-03 / A-2,x,Task,2025-03-04 / "
            "Key,Labels,Labels,Type,Created / A-3,x,duplicate,Bug,2025-03-05 / A-4,x,y,Bug,2025-03-06"
        )
    )
    assert data.counts.tolist() == [1, 0, 0, 1]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.integers(1, 99), min_size=3, max_size=70),
    st.integers(0, 51),
    st.integers(2, 30),
    st.sampled_from(["across", "blocks", "pages"]),
    st.sampled_from(",;\t"),
)
def test_any_weeks_in_any_arrangement(counts, offset, height, arrangement, separator):
    rows = [[str((offset + at) % 52 + 1), str(count)] for at, count in enumerate(counts)]
    header, parts = ["Week", "New bugs"], [rows[at : at + height] for at in range(0, len(rows), height)]
    lines = {
        "across": list(zip(header, *rows, strict=True)),
        "blocks": [
            header * len(parts),
            *([c for part in parts for row in part[at : at + 1] for c in row] for at in range(height)),
        ],
        "pages": [row for part in parts for row in (header, *part)],
    }[arrangement]
    data = read(io.StringIO("\n".join(map(separator.join, lines))))
    assert data.checksum == FaultData.from_counts(counts).checksum


app = typer.Typer()


@app.command()
@with_input
def show(reader: Reader):
    data = reader.load("-")
    print(data.cumulative.astype(int).tolist(), data.end)


@pytest.mark.parametrize(
    ("rows", "advice", "reading"),
    [
        ("week,bugs / 1,5 / 2,12 / 3,14", "--cumulative", "[5, 12, 14] 3.0"),
        ("week,bugs / 1,5 / 2,12 / 3,14", "--per-period", "[5, 17, 31] 3.0"),
        ("week,found,fixed / 1,5,1 / 2,2,2 / 3,4,3", "--column cumulative_corrected=fixed", "[5, 7, 11] 3.0"),
        ("time / 3 / 10 / 30", "--gaps", "[1, 2, 3] 43.0"),
        ("hours,bugs / 8,5 / 8,3", "--gaps", "[5, 8] 16.0"),
        ("hours,bugs / 8,5 / 6,3 / 9,1", "--gaps", "[5, 8, 9] 23.0"),
        ("Day,Defect / 12,1 / 15,2 / 15,3", "--totals", "[1, 2, 3] 15.0"),
        ("sprint,bugs / 7,5 / 8,2 / 9,4 / 1,1 / 2,0", "--column time=", "[5, 7, 11, 12, 12] 5.0"),
        ("sprint,bugs / Alpha,4 / Beta,2", "--column time=", "[4, 6] 2.0"),
        ("T,FC,CFC / 1,2,2 / 2,3,6", "--column period_faults=FC", "[2, 5] 2.0"),
        ("Week,Bugs,Week,Bugs / 1,9,1,5 / 2,4,2,3 / 3,1", "--column time=1", "[9, 13, 14] 3.0"),
        ("Week,Bugs,Week,Bugs / 1,9,1,5 / 2,4,2,3 / 3,1", "--column time=3", "[5, 8] 2.0"),
        ("Date,Bug / 2024-01-01,107 / 2024-01-02,102", "--column faults=", "[1, 2] 2.0"),
        ("T;FC / 950;1 / 1.250;0", "--decimal ,", "[1, 1] 1250.0"),
        ("date,bugs / 01/02/2024,5 / 02/02/2024,3", "--day-first", "[5, 8] 2.0"),
        ("date,bugs / 24-01-15,5 / 24-01-16,3", "--year-first", "[5, 8] 2.0"),
        ("date,bugs / 24/01/05,5 / 24/01/12,3 / 24/01/19,1", "--year-first", "[5, 8, 9] 3.0"),
        ("Created / 2025-01-14 17:30 IST", "--timezone Asia/Kolkata", "[1] 0.5"),
        (
            "Issue Type,Created / Virhe X,2025-01-14 / Task,2025-01-14",
            "--where 'Issue Type=Virhe X'",
            "[1] 1.0",
        ),
        ("Type,Created / Task,2025-01-14", "--keep-all", "[1] 1.0"),
    ],
)
def test_following_the_advice_gives_the_right_reading(rows, advice, reading):
    with pytest.raises(DataError, match=re.escape(advice) + r"(?![\w-])"):
        CliRunner().invoke(app, [], input=file(rows).read(), catch_exceptions=False)
    result = CliRunner().invoke(app, shlex.split(advice), input=file(rows).read(), catch_exceptions=False)
    assert result.output.strip() == reading


def test_a_bugzilla_list_is_told_which_column_to_add():
    header, row = (
        "bug_id,product,bug_status,resolution,changeddate",
        "7,App,RESOLVED,FIXED,2025-03-09 10:00:00",
    )
    with pytest.raises(DataError, match=r"add the column `Opened` \(`opendate`\)"):
        read(file(f"{header} / {row}"))
    assert read(file(f"{header},opendate / {row},2025-03-03 10:00:00")).calendar.origin == datetime(
        2025, 3, 3
    )
