"""Which issues count as faults, and which as corrected, in the words of many trackers."""

import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxsrgm import DataError, read, read_groups

DATES = ["2025-03-03 10:00", "2025-03-04 10:00"]


def issues(header, *rows):
    """One issue for each row, all with a resolution date."""
    lines = [f"{row},2025-03-{3 + at:02} 10:00,2025-03-{3 + at:02} 10:00" for at, row in enumerate(rows)]
    return io.StringIO("\n".join([f"{header},Created,Resolved", *lines]))


def outcome(data):
    return data.faults, 0 if data.corrected is None else data.corrected.sum()


@pytest.mark.parametrize(
    ("header", "rows", "counted"),
    [
        ("Work type", ["Bug", "Story", "Bug"], "2 `Bug`"),
        ("Category", ["Bug", "Backend", "Feature"], "1 `Bug`"),
        ("What", ["Defect", "Task", "Epic"], "1 `Defect`"),
        ("Tracker", ["Anomalie", "Evolution", "Assistance"], "1 `Anomalie`"),
        ("Type", ["Fehler", "Aufgabe", "Sonstiges"], "1 `Fehler`"),
        ("Type", ["バグ", "タスク"], "1 `バグ`"),
        ("Type", ["Bug", "Error", "Incident"], "1 `Bug`, 1 `Error`"),
        ("Type", ["Incident", "Task", "Zorp"], "1 `Incident`"),
        ("Type", ["UI", "Logic", "UI"], "2 `UI`, 1 `Logic`. No issue is marked as a bug"),
        ("Labels", ['"ui, bug"', '"bug;not-started"', "ui|feature", ""], "2 `bug`"),
        ("Labels", ["\"['bug', 'ui']\"", "[]", "\"[{'name': 'docs', 'description': 'a bug'}]\""], "1 `bug`"),
        ("Labels", ['"ui, type::feature"', "kind/question", "error handling"], "1 `error handling`"),
        ("Type,Labels", ["ISSUE,bug", "ISSUE,feature", "TASK,bug", "INCIDENT,"], "2 `bug`"),
        ("iid,type,labels", ["1,INCIDENT,bug", "2,INCIDENT,feature"], "1 `bug`"),
        ("Type,Labels", ["Issue,", "Issue,feature", "Task,"], "1 unmarked"),
        ("Type,Labels", ["Bug,", "Task,bug", ",bug"], "1 `Bug`, 1 `bug`"),
        ("Type,Pull Request", ["Bug,https://example.invalid/pull/1", "Bug,"], "2 `Bug`"),
        ("labels/0/name,labels/1/name", ["bug,", "ui,bug", "docs,"], "2 `bug`"),
        ("Labels,Labels.1", ["ui,bug", "bug,duplicate"], "1 `bug`"),
        ("Labels", ["bug not-triaged", "bug duplicate", "not a bug"], "1 `bug`"),
        (
            "labels,url",
            ["bug,https://example.invalid/issues/1", "bug,https://example.invalid/pull/2"],
            "1 `bug`",
        ),
        ("labels,isPullRequest", ["bug,true", "bug,false"], "1 `bug`"),
    ],
)
def test_types(header, rows, counted):
    (note,) = (note for note in read(issues(header, *rows)).notes if note.startswith("Counted as faults"))
    assert f": {counted}" in note
    assert note.count("`, 1") == counted.count("`, 1")


@pytest.mark.parametrize("header", ["Category", "Root cause", "Summary"])
def test_columns_that_are_no_types(header):
    values = ["UI", "Documentation", "Test"] if header == "Category" else ["Defect", "Documentation", "Test"]
    assert read(issues(header, *values)).faults == 3


def test_unknown_types_beside_tasks_are_not_counted():
    with pytest.raises(DataError, match="--where Type=Virhe"):
        read(issues("Type", "Virhe", "Task"))
    data = read(issues("Type", "Virhe", "Task"), where={"Type": "Virhe"})
    assert "Counted as faults, by `Type`: 1 `Virhe`." in data.notes


def test_a_filter_does_not_turn_the_unlabelled_into_bugs():
    with pytest.raises(DataError, match="No faults are left"):
        read(issues("Team,Labels", "a,bug", "b,", "b,ui"), where={"Team": "b"})


def test_labels_in_one_cell_can_be_chosen_and_grouped():
    rows = ["Labels", '"bug,ui"', '"bug,cli"', '"bug,ui,duplicate"']
    assert read(issues(*rows), where={"Labels": "ui"}).faults == 1
    assert read(issues(*rows), where={"Labels": "bug,cli"}).faults == 1
    assert list(read_groups(issues(*rows), "Labels")) == ["bug", "ui", "cli", "duplicate"]


FIXED, UNFIXED, NO_FAULT = (2, 2), (2, 1), (1, 1)


@pytest.mark.parametrize(
    ("header", "word", "expected"),
    [
        *(
            ("Resolution", word, NO_FAULT)
            for word in ("unable to reproduce", "no change required", "Declined")
        ),
        *(("Resolution", word, UNFIXED) for word in ("not fixable", "suspended", "Won’t Fix", "reopened")),
        *(("Status", word, NO_FAULT) for word in ("Rejected", "Can't Reproduce", "Canceled", "Duplicate")),
        *(("Status", word, UNFIXED) for word in ("Obsolete", "Feedback", "To be discussed", "5 - Won't fix")),
        *(
            ("Labels", word, NO_FAULT)
            for word in ('"ui, status: duplicate"', "resolution/invalid", "not a bug")
        ),
        *(("Labels", word, UNFIXED) for word in ("wontfix", '"ui, closed::won\'t fix"')),
        ("Microsoft.VSTS.Common.ResolvedReason", "As Designed", NO_FAULT),
        ("System.Reason", "Copied to Backlog", UNFIXED),
        ("Close reason", "NOT_PLANNED", NO_FAULT),
        ("Résolution", "Impossible à reproduire", NO_FAULT),
        ("Lösung", "Wird nicht behoben", UNFIXED),
        ("解決状況", "重複", NO_FAULT),
        ("Resolution", "Implemented", FIXED),
    ],
)
def test_verdicts(header, word, expected):
    data = read(issues(f"Type,{header}", "Bug,Fixed", f"Bug,{word}"))
    assert outcome(data) == expected
    assert "Unknown" not in " ".join(data.notes)


@pytest.mark.parametrize("header", ["Resolution", "Status"])
def test_unknown_verdicts_are_named(header):
    data = read(issues(header, "Fixed", "Parked", "Parked"))
    assert (outcome(data), "2 `Parked`" in " ".join(data.notes)) == ((3, 3), True)


@pytest.mark.parametrize(
    "header",
    ["Completed", "completedAt", "Date closed", "closed_on", "Microsoft.VSTS.Common.ClosedDate", "Fix date"],
)
def test_names_of_the_resolution_date(header):
    file = f"Date submitted,{header}\n{DATES[0]},{DATES[1]}\n{DATES[1]},\n"
    assert outcome(read(io.StringIO(file))) == (2, 1)


def test_resolution_dates_are_never_lost_in_silence():
    with pytest.raises(DataError, match="`4 Brumaire 2025`, which is not a date"):
        read(io.StringIO(f"Created,Resolved\n{DATES[0]},4 Brumaire 2025\n"))
    data = read(io.StringIO(f"Created,Status,Wrapped up\n{DATES[0]},Done,{DATES[1]}\n"))
    assert "--column resolved=NAME" in " ".join(data.notes)


def test_linears_date_of_cancelling():
    assert read(issues("Status,Canceled", "Done,", f"Binned,{DATES[1]}")).faults == 1


def azure(kind, reason, created):
    fields = {"System.WorkItemType": kind, "System.State": "Closed", "System.Reason": "Verified"}
    common = {"ResolvedReason": reason, "ResolvedDate": created}
    fields |= {f"Microsoft.VSTS.Common.{name}": value for name, value in common.items()}
    return {"fields": fields | {"System.CreatedDate": created}}


def youtrack(kind, state, created):
    fields = [{"name": "Type", "value": {"name": kind}}, {"name": "State", "value": {"name": state}}]
    moment = pd.Timestamp(created).value // 10**6
    return {"$type": "Issue", "created": moment, "resolved": moment, "customFields": fields}


def redmine(kind, state, created):
    return {"tracker": {"name": kind}, "status": {"name": state}, "created_on": created, "closed_on": created}


def graphql(kind, state, created):
    labels = {"nodes": [{"name": kind}, {"name": state}]}
    return {"labels": labels, "state": "CLOSED", "createdAt": created, "closedAt": created}


@pytest.mark.parametrize("record", [azure, youtrack, redmine, graphql])
def test_the_json_of_other_apis(record):
    story = [("Bug", "Fixed"), ("Bug", "Obsolete"), ("Bug", "Duplicate"), ("Feature", "Fixed")]
    records = [record(*issue, f"2025-03-0{day}T10:00:00Z") for day, issue in enumerate(story, start=1)]
    assert outcome(read(io.StringIO(json.dumps({"count": 4, "value": records})))) == (2, 1)


def test_pull_requests_in_frames():
    records = [{"created_at": DATES[0]}, {"created_at": DATES[1], "pull_request": {"url": "x"}}]
    assert read(pd.DataFrame(records)).faults == read(pd.json_normalize(records)).faults == 1


def test_an_issue_that_changed_between_pages_counts_once():
    rows = [f"A-1,Open,{DATES[0]},", f"A-2,Open,{DATES[1]},", f"A-1,Done,{DATES[0]},{DATES[1]}"]
    file = "\n".join(["Key,Status,Created,Resolved", *rows])
    assert outcome(read(io.StringIO(file))) == (2, 1)


TYPES = {"Bug": True, "Erreur": True, "缺陷": True, "Story": False, "Tarea": False, "Zorp": False}
VERDICTS = {"Fixed": (1, 1), "Won't Do": (1, 0), "Duplikat": (0, 0), "works for me": (0, 0), "Parked": (1, 1)}


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from(list(TYPES)), st.sampled_from(list(VERDICTS))), max_size=20))
def test_every_issue_is_counted_or_accounted_for(rows):
    rows = [("Bug", "Fixed"), *rows]
    data = read(issues("Issue Type,Resolution", *map(",".join, rows)))
    faults = [VERDICTS[verdict] for kind, verdict in rows if TYPES[kind]]
    assert outcome(data) == tuple(map(sum, zip(*faults, strict=True)))
    said = " ".join(data.notes)
    assert data.faults == len(rows) or f"Left out {len(rows) - data.faults} of {len(rows)}" in said
    assert all(f"`{kind}`" in said for kind, _ in rows if not TYPES[kind])
