"""Exports that are easy to misread in silence, or to refuse for the wrong cause."""

import csv
import io
import json
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from jaxsrgm import DataError, read
from support import python

FOLDER = Path(__file__).parent / "misread"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text().splitlines()))
START = datetime(2024, 1, 1, 9)


def notes(source, **options):
    return " ".join(read(source, **options).notes)


def records(count, first=0):
    return [{"id": n, "created_at": f"{START + timedelta(hours=7 * n)}"} for n in range(first, first + count)]


def as_json(*values):
    return io.StringIO("\n".join(map(json.dumps, values)))


def dated(days):
    return io.StringIO("Created\n" + "".join(f"{START + timedelta(days=day):%F %R}\n" for day in days))


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_right_readings(row):
    data = read(FOLDER / row["file"], period="exact" if row["file"] == "one-day.csv" else None)
    assert (data.faults, data.rows) == (int(row["faults"]), int(row["rows"]))
    assert data.end == pytest.approx(float(row["end"]), abs=1e-6)
    assert ("" if data.corrected is None else f"{data.corrected.sum():.0f}") == row["corrected"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("github-rest-pull-requests.json", "Left out 3 of 7 issues: 3 pull requests"),
        ("translated-types.csv", "2 not bugs (1 `Historia`, 1 `Tarea`)"),
        ("translated-types.csv", "Counted as faults, by `Issue Type`: 3 `Error`"),
        ("jira-rest-first-page.json", "only 5 of 240 issues"),
        ("one-day.csv", "single period of one day or less"),
    ],
)
def test_what_is_said(name, words):
    assert words in notes(FOLDER / name)


def test_a_list_without_a_bug_is_refused():
    with pytest.raises(DataError, match=r"No faults are left.*2 `Manual Test`, 1 `Test Set`"):
        read(FOLDER / "unknown-types-no-bug.csv")


def test_the_command_says_why_one_day_cannot_be_fitted():
    command = [sys.executable, "-m", "jaxsrgm", "fit", FOLDER / "one-day.csv", "--models", "exp"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert "single period" in done.stderr
    assert "--period exact" in done.stderr


@pytest.mark.parametrize(
    ("pages", "words"),
    [
        ([{"total_count": 90, "incomplete_results": False, "items": records(7)}], "only 7 of 90"),
        ([{"issues": records(7), "total_count": 9, "offset": 0}], "only 7 of 9"),
        ([{"total": 12, "issues": records(7)}, {"total": 12, "issues": records(5, first=4)}], "only 9 of 12"),
        ([{"issues": records(7), "isLast": False, "nextPageToken": "x"}], "more pages follow"),
        ([{"data": {"repository": {"issues": {"totalCount": 8, "nodes": records(7)}}}}], "only 7 of 8"),
        (
            [{"data": {"issues": {"nodes": records(7), "pageInfo": {"hasNextPage": True}}}}],
            "more pages follow",
        ),
        *(([records(cap)], f"exactly {cap:,} issues") for cap in (30, 100, 1000, 5000, 10_000)),
    ],
)
def test_truncated_json(pages, words):
    assert words in notes(as_json(*pages))


@pytest.mark.parametrize("cap", [1000, 5000, 10_000])
def test_text_of_exactly_a_cap(cap):
    assert f"exactly {cap:,} issues" in notes(dated(np.arange(cap) / 10))


@pytest.mark.parametrize(
    "values",
    [
        [records(12), [], records(18, first=12) + records(1, first=30)],
        [[records(12), records(19, first=12), []]],
        [[{"total": 31, "issues": records(12)}, {"total": 31, "issues": records(21, first=10)}]],
        [{"issues": records(12), "isLast": False}, {"issues": records(19, first=12), "isLast": True}],
        [{"bugs": records(31), "faults": []}],
        [{"data": {"search": {"issueCount": 31, "edges": [{"node": record} for record in records(31)]}}}],
        records(31),
    ],
)
def test_whole_sets_of_pages_raise_no_alarm(values):
    data = read(as_json(*values))
    assert data.faults == 31
    assert "jaxsrgm import" not in " ".join(data.notes)


def test_a_long_gap_in_a_busy_series():
    assert "2024-02-29 to 2024-05-30 (91 days). The export may be incomplete" in notes(
        dated([*range(60), *range(150, 200)])
    )
    assert "incomplete" not in notes(dated([*range(60), *range(150, 200)]), until="2024-03-01")


@pytest.mark.parametrize("seed", range(8))
def test_the_quiet_end_of_testing_is_no_gap(seed):
    assert "incomplete" not in notes(dated(np.random.default_rng(seed).exponential(60, 400).tolist()))


@pytest.mark.parametrize(("epoch", "day"), [(None, 45_719), (CALENDAR_MAC_1904, 44_257)])
def test_day_numbers_follow_the_workbooks_epoch(epoch, day):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in (["Created", "Resolved"], [day + 0.5, datetime(2025, 3, 5)], [day + 4.5, str(day + 4.5)]):
        book.active.append(row)
    book.save(file)
    data = read(io.BytesIO(file.getvalue()))
    assert (data.calendar.origin, data.corrected.tolist()) == (datetime(2025, 3, 3), [0, 0, 1, 0, 1])


def test_an_english_file_loads_no_locale_data_and_no_http_client(tmp_path):
    file = tmp_path / "jira.csv"
    file.write_text("Key,Version,Type,Created\nHADOOP-2345,Release 2024,Bug,03/Mar/25 1:00 PM PST\n")
    code = "import sys, jaxsrgm.cli; jaxsrgm.read(sys.argv[1]); print(*sys.modules)"
    assert not {"babel", "httpx", "jax", "pandas"} & set(python(code, file).split())


@pytest.mark.parametrize("word", ["NaN", "inf", "n/a", "NULL", "#N/A", "-Infinity"])
def test_a_missing_first_value_of_a_lone_column_is_refused(word, tmp_path):
    path = tmp_path / "times.csv"
    path.write_text(f"failure_time\n{word}\n21\n32\n40\n")
    with pytest.raises(DataError, match=r"line 2: `failure_time` (is|holds)"):
        read(path)
