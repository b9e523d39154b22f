"""Hours of testing as the effort or as the time, and the advice on unused columns."""

import io
import re
import shlex

import pytest

from jaxsrgm import read
from jaxsrgm.models import choices

FAULTS = [9, 5, 6, 2]


def table(header, hours, faults=FAULTS, periods=(1, 2, 3, 4)):
    rows = (",".join(map(str, row)) for row in zip(periods, hours, faults, strict=True))
    return io.StringIO("\n".join([header, *rows]))


@pytest.mark.parametrize(
    "header",
    [
        *(
            f"Week,{name},Failures"
            for name in (
                *("Test hours", "Testing hours", "Hours tested", "Hours", "Person-hours", "Tester hours"),
                *("Test effort (h)", "Execution hours", "CPU time (s)", "test_hrs", "Hours of testing"),
                *("Test duration (h)", "Test days", "Hours spent per week", "Number of test hours"),
            )
        ),
        "Period,Test hours,Failures",
        "time,Test hours,faults",
        "Woche,Teststunden,Fehleranzahl",
        "Week,Testaufwand (h),Failures",
        "Semaine,Heures de test,Anomalies",
        "Semana,Horas de prueba,Fallos",
        "Semana,Horas de teste,Falhas",
        "Settimana,Ore di test,Difetti",
        "週,テスト時間,バグ数",
        "週,テスト工数,バグ数",
        "周次,测试工时,缺陷数量",
        "Tydzień,Godziny testów,Liczba błędów",
        "Неделя,Часы тестирования,Количество ошибок",
    ],
)
@pytest.mark.parametrize("hours", [[40, 32.5, 0, 45], [40, 30, 20, 10], [40] * 4, [38, 40, 40, 42]])
def test_hours_beside_periods_are_the_effort(header, hours):
    data = read(table(header, hours))
    assert (data.times.tolist(), data.counts.tolist(), data.effort.tolist()) == ([1, 2, 3, 4], FAULTS, hours)


def test_effort_follows_dates_choices_and_running_totals():
    hours, totals, days = [8, 6, 7, 3], [8, 14, 21, 24], [f"2025-03-0{day}" for day in (4, 5, 6, 7)]
    for data in (
        read(table("Date,Test hours,Bugs", hours[::-1], FAULTS[::-1], days[::-1])),
        read(table("Build,Test hours,Bugs", hours), columns={"time": "Build"}),
        read(table("Week,Test hours,Bugs to date", totals, [9, 14, 20, 22])),
        read(table("Week,Test hours,Bugs", hours, [9, 14, 20, 22]), cumulative=True),
        read(table("Week,Cumulative person-hours,Bugs", totals)),
    ):
        assert (data.counts.tolist(), data.effort.tolist()) == (FAULTS, hours)


@pytest.mark.parametrize(
    ("header", "hours", "options"),
    [
        ("Build,Test hours,Failures", [10, 30, 45, 70], {}),
        ("Period,Test hours,Failures", [10, 30, 45, 70], {}),
        ("Week,Cumulative test hours,Failures", [10, 30, 45, 70], {}),
        ("Week,Test hours,Failures", [10, 30, 45, 70], {"columns": {"time": "Test hours"}}),
        ("Period,Test hours,Failures", [10, 20, 15, 25], {"gaps": True}),
    ],
)
def test_hours_that_are_the_time(header, hours, options):
    data = read(table(header, hours), **options)
    assert (data.times.tolist(), data.effort) == ([10, 30, 45, 70], None)


@pytest.mark.parametrize(
    ("header", "hours", "options", "note"),
    [
        ("Week,Test hours,Bugs", [10, 30, 45, 70], {}, "--column cumulative_effort='Test hours'"),
        ("Week,Aufwand,Bugs", [10, "", 45, 7], {}, "only with a number in every row"),
        ("Week,Test hours,Bugs", [10, 3, 45, 7], {"columns": {"effort": None}}, "Not used"),
        ("Week,Test hours,Bugs", [10, 3, 45, 7], {"covariates": "Test hours"}, ""),
        ("Week,Calendar hours,Bugs", [168] * 4, {}, "Not used"),
    ],
)
def test_hours_in_doubt_are_left_alone(header, hours, options, note):
    data = read(table(header, hours), **options)
    assert (data.counts.tolist(), data.effort, note in " ".join(data.notes)) == (FAULTS, None, True)


@pytest.mark.parametrize(
    ("names", "cells", "roles", "covariates"),
    [
        ("Test cases", [30, 12, 25, 8], ["effort"], ["Test cases"]),
        ('"Runs, total"', [3, 12, 25, 80], ["cumulative_effort", "period_effort"], ["Runs, total"]),
        ("Churn", [3, -12, 25, 8], [], ["Churn"]),
        ("Testers", [3] * 4, ["effort"], []),
        ("Runs", [3, "", 5, 1], [], []),
        ("A,,Twice,B", ["1,7,2,5", "4,1,8,5", "2,2,4,1", "3,9,6,0"], ["effort"], ["A", "B"]),
    ],
)
def test_the_advice_on_unused_numbers_works(names, cells, roles, covariates):
    def again(**options):
        return read(table(f"Week,{names},Bugs", cells), **options)

    notes = again().notes
    flags = [shlex.split(note[note.index("--") :]) for note in notes if "--" in note]
    efforts = dict(word.split("=") for words in flags for word in words if re.match(r"\w*effort=", word))
    assert list(efforts) == roles
    for role, name in efforts.items():
        assert again(columns={role: name}).effort[0] == float(str(cells[0]).split(",")[0])
    data = again(covariates=next((words[1] for words in flags if words[0] == "--covariates"), None))
    assert list(data.covariates) == covariates
    choices.check_distinct(data, tuple(covariates))
