"""Dates, time zones and headers in many languages."""

import io
from datetime import datetime

import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxsrgm import DataError, read


def moment(text, header="Created", **options):
    data = read(io.StringIO(f'{header}\n"{text}"\n'), **options)
    return data.calendar.date(data.end)


@pytest.mark.parametrize(
    "text",
    [
        "14/mars/25 3:30 PM",
        "vendredi 14 mars 2025 à 15h30",
        "14/Mrz/25 15:30",
        "Freitag, 14. März 2025 um 15:30 Uhr",
        "14.03.2025, 16:30 MEZ",
        "14/mar/25 3:30 p. m.",
        "14 de marzo de 2025, 15:30",
        "sexta-feira, 14 de março de 2025 às 15:30",
        "2025年3月14日 15:30",
        "2025年3月14日(金) 15時30分",
        "14/3月/25 3:30 午後",
        "14/三月/25 3:30 下午",
        "2025/3/14 下午3:30:00",
        "2025년 3월 14일 오후 3:30",
        "14 марта 2025 г., 15:30",
        "Fri Mar 14 2025 16:30:00 GMT+0100 (Central European Standard Time)",
        "Sat Mar 15 2025 00:30:00 GMT+0900 (日本標準時)",
        "Fri, 14 Mar 2025 15:30:00 GMT",
        "Fri Mar 14 08:30:00 PDT 2025",
        "Fri Mar 14 16:30:00 +0100 2025",
        "Fri Mar 14 16:30:00 2025 +0100",
        "3/14/2025, 9:00:00 PM GMT+5:30",
        "2025-03-14 16:30:00 +0100 CET",
        "2025-03-14 17:30 EET",
        "2025-03-15 02:30 AEDT",
        "2025-03-14 11:30 America/New_York",
        "2025-03-14T16:30:00+01:00[Europe/Paris]",
        "March 14, 2025 at 8:30 AM Pacific Daylight Time",
        "2025-03-14 11:30 (Eastern Time)",
    ],
)
def test_spellings_of_one_moment(text):
    assert moment(text) == datetime(2025, 3, 14, 15, 30)


@pytest.mark.parametrize("locale", ["fr", "de", "es", "pt", "ja", "zh", "it", "nl", "ru"])
@pytest.mark.parametrize("form", ["long", "full", "dd/MMM/yy"])
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(st.dates(datetime(2000, 1, 1).date(), datetime(2030, 1, 1).date()))
def test_dates_as_each_language_writes_them(locale, form, day):
    assert moment(f"{format_date(day, form, locale)} 12:00") == datetime(day.year, day.month, day.day, 12)


@pytest.mark.parametrize(
    ("name", "zone", "hour"),
    [
        ("CST", "America/Chicago", 18),
        ("CST", "Asia/Shanghai", 4),
        ("IST", "Asia/Jerusalem", 10),
        ("AST", "Asia/Riyadh", 9),
        ("SGT", "+08:00", 4),
    ],
)
def test_an_ambiguous_or_unknown_zone_is_asked_for(name, zone, hour):
    with pytest.raises(DataError, match=f"`{name}`.*--timezone {zone if '/' in zone else ''}"):
        moment(f"2025-01-14 12:00 {name}")
    assert moment(f"2025-01-14 12:00 {name}", timezone=zone) == datetime(2025, 1, 14, hour)


def test_a_zone_must_exist():
    with pytest.raises(DataError, match="Did you mean 'Asia/Kolkata'"):
        moment("2025-01-14 12:00 IST", timezone="Asia/Kolkatta")


def test_japanese_dates_begin_with_the_year():
    assert moment("25/03/14 15:30", header="作成日") == datetime(2025, 3, 14, 15, 30)


@pytest.mark.parametrize(
    ("header", "bug", "task", "fixed", "duplicate"),
    [
        (
            "Clé de ticket,Type de ticket,Résolution,Date de création,Résolue",
            "Bogue",
            "Récit",
            "Corrigé",
            "Doublon",
        ),
        ("Vorgangsschlüssel,Vorgangstyp,Lösung,Erstellt,Erledigt", "Fehler", "Aufgabe", "Fertig", "Duplikat"),
        (
            "Clave de incidencia,Tipo de Incidencia,Resolución,Creada,Resuelta",
            "Error",
            "Tarea",
            "Listo",
            "Duplicado",
        ),
        (
            "Chave da item,Tipo de item,Resolução,Criado em,Resolvido",
            "Erro",
            "Tarefa",
            "Concluído",
            "Duplicado",
        ),
        ("課題キー,課題タイプ,解決状況,作成日,解決日", "バグ", "タスク", "完了", "重複"),
        ("问题关键字,问题类型,解决结果,创建日期,已解决", "故障", "任务", "完成", "重复"),
        ("#,Tracker,Statut,Créé,Fermé", "Anomalie", "Evolution", "Résolu", "Rejeté"),
        ("Ticket,Item type,Disposition,Filed on,Date of closure", "Bug", "Task", "Fixed", "Dupe"),
    ],
)
def test_tracker_headers(header, bug, task, fixed, duplicate):
    story = [(bug, fixed), (task, fixed), (bug, duplicate), (bug, "")]
    rows = [f"A-{n},{kind},{verdict},2025-03-0{n},2025-03-0{n}" for n, (kind, verdict) in enumerate(story, 1)]
    data = read(io.StringIO("\n".join([header, *rows]).removesuffix("2025-03-04")))
    assert (data.counts.tolist(), data.corrected.tolist()) == ([1, 0, 0, 1], [1, 0, 0, 0])


@pytest.mark.parametrize(
    "header",
    [
        "Semaine,Nombre de défauts",
        "KW,Anzahl Fehler",
        "Semana,Número de errores",
        "週,不具合件数",
        "周次,缺陷数量",
        "Test week,Problems identified",
        "Week #,Failures/week",
        "Interval,Failures in the interval",
        "Work week,No. of SW defect(s)",
        "Week,Defect arrivals",
    ],
)
def test_other_wordings_of_counts(header):
    data = read(io.StringIO(f"{header}\n1,5\n3,7\n4,2\n"))
    assert (data.times.tolist(), data.counts.tolist()) == ([1, 3, 4], [5, 7, 2])


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("トラッカー,作成日\nバグ", "cp932"),
        ("问题类型,创建日期\n缺陷", "gbk"),
        ("Type,Création\nDéfaut", "cp1252"),
    ],
)
def test_the_code_pages_of_these_languages(content, encoding):
    assert read(io.BytesIO(f"{content},2025-03-03\nTask,2025-03-04\n".encode(encoding))).faults == 1


def test_a_stray_byte_spoils_no_header():
    assert (
        read(io.BytesIO("Clé,État,Création,Résumé,Priorité\nA-1,,2025-03-03,".encode() + b"\xff")).faults == 1
    )


def test_a_synonym_gives_way_to_the_usual_word():
    assert read(io.StringIO("week,Tag,Data,incidents,bugs\n1,v1,x,9,5\n2,v2,y,1,3\n")).faults == 8
