"""Real exports and hand-made sheets whose headers say too little, or the wrong thing."""

import csv
import io
import json
import re
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from jaxsrgm import DataError, read, read_groups
from jaxsrgm.cli.input_options import Reader

FOLDER = Path(__file__).parent / "awkward"
EXPECTED = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


def file(rows):
    return io.StringIO(rows.replace(" / ", "\n") + "\n")


def issues(header, *rows, apart=1):
    days = (datetime(2025, 3, 3, 10) + timedelta(days=apart * at) for at in range(len(rows)))
    return file(" / ".join([f"{header},Created", *map("{},{:%F %R}".format, rows, days)]))


def said(data):
    return " ".join([data.reading, *data.notes])


def outcome(data):
    return data.faults, 0 if data.corrected is None else data.corrected.sum()


def advised(message):
    """The `columns` of all --column flags in a message."""
    flags = re.findall(r"--column (\w+=(?:'[^']*'|\w*))", message)
    return dict(shlex.split(flag)[0].split("=") for flag in flags)


@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: row["file"])
def test_right_readings(row):
    if not row["faults"]:
        with pytest.raises(DataError, match=row["must_say"]):
            read(FOLDER / row["file"])
        return
    data = read(FOLDER / row["file"])
    assert outcome(data) == (int(row["faults"]), int(row["corrected"] or 0))
    assert row["must_say"].lower() in said(data).lower()


@pytest.mark.parametrize(
    ("types", "faults"),
    [
        (["UI Defect", "Logic", "Timing"], 3),
        (["Bug", "Crash", "Performance"], 3),
        (["Layout Bug", "Memory Leak", "Network", "Feature Request"], 3),
        (["Bug", "Crash", "Regression", "Story", "Risk", "Regression Test"], 3),
        (["Production Defect", "Story", "Risk"], 1),
        (["Bug", "Risk"], 1),
        (["Bug", "Security"], 1),
        (["Production Bug", "QA Bug", "Research", "Design"], 2),
        (["Software Defect", "Regression", "Task", "Deployment", "Meeting"], 2),
        (["Functional Bug", "Performance", "Usability", "Security", "Documentation"], 4),
    ],
)
def test_kinds_of_fault_and_kinds_of_work(types, faults):
    assert read(issues("Type", *types)).faults == faults


def test_a_type_that_says_nothing_is_named():
    assert "2 `Issue`" in said(read(issues("Work Item Type", "Issue", "Task", "Issue")))


@pytest.mark.parametrize(
    ("header", "rows", "apart", "words"),
    [
        ("Status", ["Open", "In Review"] * 3, 30, "open issues only"),
        ("Key,Resolved", [f"A-{50 * n}," for n in range(1, 7)], 30, "6 of 300 keys"),
        ("Status", ["Done", "Rejected"] * 30, 3, "All 60 issues are closed"),
        ("Key", ["A-1", "B-1"], 1, "several projects"),
        ("Produkt,Projekt", ["x,Kasse", "x,Lager"], 1, "--by Projekt"),
        ("Status", ["Open"] * 6, 1, None),
        ("Status", ["Open"] * 5 + ["Done"], 30, None),
        ("Status", ["Parked"] * 6, 30, None),
        ("Key", [f"A-{n}" for n in range(6)], 30, None),
        ("Project,Type", ["A,Bug", "B,Task"], 1, None),
    ],
)
def test_exports_of_too_little_or_too_much(header, rows, apart, words):
    notes = said(read(issues(header, *rows, apart=apart)))
    assert words in notes if words else not re.search("closed[,.] |pooled", notes)


def test_projects_that_were_chosen_raise_no_note():
    path = FOLDER / "several-projects.csv"
    chosen = [read(path, where={"Project": "Atlas"}), *read_groups(path, "Project").values()]
    assert [(data.faults, "pooled" in said(data)) for data in chosen] == [
        (14, False),
        (13, False),
        (14, False),
    ]


@pytest.mark.parametrize("header", ["id,status,count", "id,title,count"])
def test_the_events_of_an_issue_are_no_faults(header):
    rows = ["7,open,30", "8,open,2", "9,open,11"]
    assert read(issues(header, *rows)).faults == 3
    with pytest.raises(DataError, match="no column says when each was opened"):
        read(file(" / ".join([header, *rows])))


@pytest.mark.parametrize("cell", ["?", "—", "TBD", "open", "未", "0", "9999-12-31 00:00:00", "1900-01-01"])
def test_stand_ins_for_a_resolution_date(cell):
    assert outcome(read(issues("Resolved", *[cell] * 40, "2025-04-12 10:00"))) == (41, 1)


def test_words_in_place_of_dates_are_named():
    assert "for 1 fault: `Yesterday`" in said(read(issues("Resolved", "2025-03-04", "Yesterday")))


def test_other_dates_show_the_order_only_if_they_agree():
    rows = "Created,Due,Seen / 3/4/2025,{},{} / 3/6/2025,,"
    assert read(file(rows.format("18/3/2025", ""))).calendar.origin == datetime(2025, 4, 3)
    for others in (("18/3/2025", "3/18/2025"), ("3.18.25", "")):
        with pytest.raises(DataError, match="--day-first"):
            read(file(rows.format(*others)))


@pytest.mark.parametrize(
    "rows",
    [
        "Seconds / 1 400\t1 / 2 750\t1 / 3 600\t1",
        "Seconds / 1\t400 1 / 2 750 1 / 3\t600\t1",
        "FN IF\tFT / 1 400\t400 / 2 750\t1150 / 3\t600  1750",
        "Failure number\tTime between failures / 1\t400 / 2\t750 / 3  600",
        "IF\tFT / 400\t400 / 750\t1 150 / 600\t1 750",
    ],
)
def test_tabs_mixed_with_spaces(rows):
    assert read(file(rows)).times.tolist() == [400, 1150, 1750]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("number,problem_id,state", ["I1,?,New", "I1,P7,Closed", "I2,?,New"]),
        ("Defect ID,Key,state", [",I1,New", "D7,I1,Closed", ",I2,New"]),
        ("No.,Issue key,state", ["1,I1,New", "2,I1,Closed", "3,I2,New"]),
        ("number,Updated,state", ["I1,2025-03-04,Closed", "I1,2025-03-03,New", "I2,2025-03-03,New"]),
        ("Project,id,state", ["A,1,New", "A,1,Closed", "B,1,New"]),
        ("id,problem_id,state", ["1,P7,Closed", "2,P7,New"]),
    ],
)
@pytest.mark.parametrize("time", ["", " 09:00"])
def test_a_row_for_each_change(header, rows, time):
    lines = [f"{header},opened,closed", *(f"{row},2025-03-03{time},2025-03-03{time}" for row in rows)]
    assert outcome(read(file(" / ".join(lines)))) == (2, 1)


def test_pull_requests_of_old_github_in_any_form():
    links = [{"html_url": None, "diff_url": None}, {"html_url": "x", "diff_url": "y"}, None]
    records = [{"created_at": "2012-01-16T09:00:00Z", "pull_request": each} for each in links]
    frame = pd.DataFrame(records)
    for source in (file(json.dumps(records)), frame, pd.json_normalize(records), file(frame.to_csv())):
        assert read(source).faults == 2


@pytest.mark.parametrize(
    "rows",
    [
        "<issues> / <issue><id>1</id></issue> / </issues>",
        "Warning: no style, sorry / The tree is shown below. / ▼<rss> / <key>1</key> / </rss>",
        '<bugzilla version="5"><bug><id>1</id></bug></bugzilla>',
    ],
)
def test_xml_is_called_xml(rows):
    with pytest.raises(DataError, match="XML"):
        read(file(rows))


def test_tags_in_cells_are_no_xml():
    assert read(file('Created,Text / 2025-03-03,"see / <a> / <b/> / </a>"')).faults == 1
    assert read(file("Text,Created / <b>x</b>,2025-03-03")).faults == 1


@pytest.mark.parametrize(
    "rows",
    [
        *(
            f"No.,{gap},{total} / 1,3,3 / 2,7,10 / 3,20,30"
            for gap, total in [
                ("Time Since Previous Failure (min)", "Cumulative Time (min)"),
                ("Elapsed time since the last failure", "Time since testing began"),
                ("Hours of operation between failures", "Total time to failure"),
                ("Days since the last bug was found", "Time from start of test to failure"),
                ("Time to next failure", "Time between failures (cumulative)"),
                ("Czas od poprzedniej awarii", "Czas narastająco"),
                ("Время между отказами (ч)", "Время отказа"),
                ("Wait", "Odometer"),
            ]
        ),
        "1 3 3 / 2 7 10 / 3 20 30",
        "FN,IF / -, / 1,3 / 2,7 / 3,20 / \x1a / ",
        "Event,MTBF (h) / 1,3 / 2,7 / 3,20",
        "Day,MTTF / 1,3 / 1,7 / 2,20",
    ],
)
def test_failure_times_under_wordy_or_unknown_headers(rows):
    assert read(file(rows)).times.tolist() == [3, 10, 30]


@pytest.mark.parametrize(
    "rows",
    [
        "Week,Number of failures during the week / 1,9 / 2,5 / 3,6",
        "Week,Faults found during testing,Failures last week / 1,9,0 / 2,5,9 / 3,6,5",
        "Week,Failures up to this week / 1,9 / 2,14 / 3,20",
        "Week,Failures,MTBF / 1,9,4.4 / 2,5,8 / 3,6,6.7",
        "Day,Cuml. errs / 1,9 / 2,14 / 3,20",
        "Datum,Fehleranzahl (täglich) / 1,9 / 2,5 / 3,6",
        "Tydzień,Liczba błędów w tygodniu / 1,9 / 2,5 / 3,6",
        "Неделя,Кол-во ошибок / 1,9 / 2,5 / 3,6",
        "周次,缺陷数量（每周） / 1,9 / 2,5 / 3,6",
        "Week,Failures,Week / 1,9,3,6 / 2,5",
        "Week,Failures,,Week / 1,9,,3,6 / 2,5",
        "Week,Failures,Week / 1,9,1 / 2,5,2 / 3,6,3",
    ],
)
def test_counts_under_wordy_or_broken_headers(rows):
    data = read(file(rows))
    assert (data.times.tolist(), data.counts.tolist()) == ([1, 2, 3], [9, 5, 6])


def test_a_named_column_may_say_itself_that_it_is_cumulative():
    assert read(file("Day,cum SPRs / 1,9 / 2,14 / 3,20"), columns={"faults": "cum SPRs"}).faults == 20


@pytest.mark.parametrize(
    ("rows", "cause", "role"),
    [
        ("Week,Failures,Week / 1,9,4 / 2,5,5 / 3,6,6", "comes again", None),
        ("Week,Failures,Week,Faults / 1,9,4,1 / 2,5,5,1 / 3,6,6,1", "comes again", None),
        ("Week,Hits,Sum / 1,9,9 / 2,5,14 / 3,6,20", "running sum", "period_faults"),
        ("Build,Hits,Sum / 1,9,9 / 2,5,14 / 3,6,20", "running sum", "period_faults"),
        ("Date,Bugs / 130,9 / 131,5 / 201,6", "not a date", None),
    ],
)
def test_a_question_whose_advice_gives_the_counts(rows, cause, role):
    with pytest.raises(DataError, match=cause) as refusal:
        read(file(rows))
    columns = advised(str(refusal.value))
    assert read(file(rows), columns={role: columns[role]} if role else columns).counts.tolist() == [9, 5, 6]


def test_unequal_blocks_of_failures():
    rows = "FN,IF,FN / 1,3,4 / 2,7,5 / 3,20,6"
    with pytest.raises(DataError, match="comes again") as refusal:
        read(file(rows))
    assert read(file(rows), columns=advised(str(refusal.value))).times.tolist() == [3, 10, 30]


def test_a_count_beside_an_id_a_status_and_a_date_is_asked_about():
    rows = "id,date,status,count / 1,2025-01-01,open,30 / 2,2025-01-02,open,4 / 3,2025-01-09,closed,7"
    with pytest.raises(DataError, match=r"--per-period.*--column faults="):
        read(file(rows))
    assert (read(file(rows), cumulative=False).faults, read(file(rows), columns={"faults": None}).faults) == (
        41,
        3,
    )


def test_a_cell_that_lists_several_versions_is_pointed_out():
    rows = ["Version", '"1.0, 1.1"', "1.1"]
    groups = read_groups(issues(*rows), "Version")
    assert list(groups) == ["1.0, 1.1", "1.1"]
    for data in (groups["1.1"], read(issues(*rows), where={"Version": "1.1"})):
        assert (data.faults, "such as `1.0, 1.1`" in said(data)) == (1, True)


def test_means_over_periods_are_no_gaps():
    with pytest.raises(DataError, match="Found no column"):
        read(file("Week,MTBF / 1,3 / 2,7 / 3,20"))


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_unix_times_in_a_list_of_issues(scale):
    data = read(file(f"id,status,time / 1,new,{1741000000 * scale} / 2,new,{1741100000 * scale}"))
    assert (data.faults, data.calendar.origin) == (2, datetime(2025, 3, 3))


@pytest.mark.parametrize("header", ["Backlog,Doing,Done", "New,Doing,Gotowe", "Created,Doing,Verified"])
def test_a_date_for_each_state(header):
    assert outcome(read(file(f"{header} / 2025-03-03,2025-03-04,2025-03-05 / 2025-03-06,2025-03-07,"))) == (
        2,
        1,
    )


def test_unused_dates_are_named():
    notes = said(read(issues("Wrapped up,Updated,Version", "2025-03-04,2025-03-04,1.2.24")))
    assert "There are dates in `Wrapped up`. --column resolved=NAME" in notes


@pytest.mark.parametrize(
    ("days", "values", "faults"),
    [
        ([4, 11, 18, 25], [3, 4, 1, 2], 10),
        ([4, 11, 18, 25], [12, 9, 9, 7], 37),
        ([4, 4, 9, 25], [1, 2, 3, 4], 4),
        ([25, 9, 4, 4], [4, 3, 2, 1], 4),
        ([4, 11, 18, 25], [1, 2, 3, 4], None),
        ([4, 9, 11, 25], [4, 3, 2, 1], None),
    ],
)
def test_counts_or_ids(days, values, faults):
    rows = " / ".join(["Datum;Fehler", *map("{}.04.2025;{}".format, days, values)])
    if faults is None:
        with pytest.raises(DataError, match="count faults or identify"):
            read(file(rows))
        assert read(file(rows), cumulative=False).faults == sum(values)
        assert read(file(rows), columns={"faults": None}).faults == len(values)
    else:
        assert read(file(rows)).faults == faults


def test_the_decimal_mark_reaches_the_metrics(tmp_path):
    faults, metrics = str(FOLDER / "metrics" / "faults.csv"), FOLDER / "metrics" / "metrics.csv"
    with pytest.raises(DataError, match=r"--decimal \."):
        Reader().modules(faults, metrics, "module")
    assert Reader({"decimal": "."}).modules(faults, metrics, "module")[1]["LOC"]["cart"] == 12400
    (tmp_path / "m.csv").write_text("module,kLOC\ncart,12.4\n")
    assert Reader({"decimal": ","}).modules(faults, tmp_path / "m.csv", "module")[1] == {
        "kLOC": {"cart": 12.4}
    }


@pytest.mark.parametrize("encoding", ["cp1253", "utf-8", "utf-16"])
def test_the_encoding_reaches_metrics_that_need_it(tmp_path, encoding):
    (tmp_path / "f.csv").write_text("module,time,faults\nΤαμείο,1,5\n", encoding="cp1253")
    (tmp_path / "m.csv").write_text("module,LOC\nΤαμείο,120\n", encoding=encoding)
    groups, metrics = Reader({"encoding": "cp1253"}).modules(
        str(tmp_path / "f.csv"), tmp_path / "m.csv", "module"
    )
    assert list(groups) == list(metrics["LOC"]) == ["Ταμείο"]


def test_faults_and_metrics_in_one_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    sizes = book.create_sheet("sizes")
    for row in (["module", "time", "faults"], ["cart", 1, 5], ["cart", 2, 3]):
        book.active.append(row)
    for row in (["module", "owner", "LOC"], ["cart", "Ann", 120]):
        sizes.append(row)
    book.save(path)
    with pytest.raises(DataError, match="--covariates LOC"):
        Reader({"sheet": "1"}).modules(str(path), path, "module")
    groups, metrics = Reader({"sheet": "1", "covariates": "LOC"}).modules(str(path), path, "module")
    assert (groups["cart"].faults, metrics) == (8, {"LOC": {"cart": 120}})


def test_releases_by_a_column_of_versions():
    rows = ["Affects Version/s,Affects Version/s", "1.1,", "1.1,1.10", "1.10,", ","]
    groups = read_groups(issues(*rows), "Affects Version/s")
    counts = {name: data.counts.tolist() for name, data in groups.items()}
    assert counts == {"1.1": [1, 1, 0, 0], "1.10": [0, 1, 1, 0], "(none)": [0, 0, 0, 1]}
    chosen = read(issues(*rows), where={"Affects Version/s": "1.10"})
    assert (chosen.counts.tolist(), chosen.calendar.origin) == ([1, 1, 0], datetime(2025, 3, 4))


@pytest.mark.parametrize("header", ["Crashes", "Occurrences", "Error Count"])
def test_the_events_of_titled_issues_are_not_faults(header):
    rows = [f"Overflow,{50 - day},2024-01-{day:02} {day:02}:30" for day in (1, 2, 5, 11)]
    data = read(file(" / ".join([f"Title,{header},First Seen", *rows])))
    assert data.faults == 4
    assert f"Not used: `{header}`" in said(data)


def test_weekly_counts_may_have_a_summary():
    rows = [f"2024-01-{day:02},All quiet,{count}" for day, count in ((1, 9), (8, 4), (15, 6), (22, 1))]
    assert read(file(" / ".join(["Reported,Summary,Count", *rows]))).faults == 20


@pytest.mark.parametrize("cell", ["00/00/0000", "00.00.00 00:00", "-1"])
def test_zeros_stand_for_no_resolution_date(cell):
    data = read(file(f"Created,Resolved / 2024-01-01,2024-01-02 / 2024-01-03,{cell} / 2024-01-09,"))
    assert (data.faults, data.corrected.sum()) == (3, 1)


@pytest.mark.parametrize("column", ["project_id", "repository_url"])
def test_projects_of_an_api_are_noted(column):
    assert f"--by {column}" in said(read(file(f"{column},created_at / 5,2024-01-01 / 6,2024-01-03")))


@pytest.mark.parametrize("header", ["Defects found in the week", "Failures in the month", "Weekly Def."])
def test_counts_of_the_period_spelled_out(header):
    assert read(file(f"Period,{header} / 1,9 / 2,4 / 3,6")).counts.tolist() == [9, 4, 6]
