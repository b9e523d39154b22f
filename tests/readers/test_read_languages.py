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


@pytest.mark.parametrize("locale", ["fr", "de", "es", "pt", "ja", "zh", "it", "nl", "pl", "ru"])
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


# The encoding; the headers; the trackers Bug, Feature and Support; and the six states, from New to Rejected.
REDMINE = """\
cp1252 Tracker,Status,Created,Closed; Bug,Feature,Support; New,In Progress,Resolved,Feedback,Closed,Rejected
cp1252 Tracker,Status,Angelegt,Geschlossen am; Fehler,Feature,Unterstützung;
    Neu,In Bearbeitung,Gelöst,Feedback,Erledigt,Abgewiesen
cp1252 Tracker,Statut,Créé,Fermé; Anomalie,Evolution,Assistance;
    Nouveau,En cours,Résolu,Commentaire,Fermé,Rejeté
iso8859-15 Tipo,Estado,Creado,Cerrada; Errores,Tareas,Soporte;
    Nueva,En curso,Resuelta,Comentarios,Cerrada,Rechazada
cp1252 Tracker,Stato,Creato,Chiuso; Segnalazione,Funzione,Supporto;
    Nuovo,In elaborazione,Risolto,Commenti,Chiuso,Rifiutato
iso8859-15 Tipo,Estado,Criado,Fechado; Bug,Funcionalidade,Suporte;
    Novo,Em curso,Resolvido,Feedback,Fechado,Rejeitado
cp1252 Tipo,Situação,Criado em,Concluído; Defeito,Funcionalidade,Suporte;
    Nova,Em andamento,Resolvida,Feedback,Fechada,Rejeitada
cp932 トラッカー,ステータス,作成日,終了日,期日; バグ,機能,サポート; 新規,進行中,解決,フィードバック,終了,却下
gb18030 跟踪,状态,创建于,结束日期,计划完成日期; 错误,功能,支持; 新建,进行中,已解决,反馈,已关闭,已拒绝
big5 追蹤標籤,狀態,建立日期,結束日期,完成日期; 臭蟲,功能,支援; 新建立,實作中,已解決,已回應,已結束,已拒絕
cp1250 Typ zagadnienia,Status,Data utworzenia,Data zamknięcia,Data oddania; Błąd,Zadanie,Wsparcie;
    Nowy,W toku,Rozwiązany,Odpowiedź,Zamknięty,Odrzucony
cp1251 Трекер,Статус,Создано,Закрыта,Срок завершения; Ошибка,Улучшение,Поддержка;
    Новая,В работе,Решена,Нужен отклик,Закрыта,Отклонена
""".replace("\n    ", " ").splitlines()


@pytest.mark.parametrize("language", REDMINE, ids=range(len(REDMINE)))
def test_the_stock_words_of_redmine(language):
    encoding, words = language.split(" ", 1)
    header, trackers, states = (part.split(",") for part in words.split("; "))
    cells = ["2025-03-03 10:00", "2025-03-03 10:00", "2030-01-01"][: len(header) - 2]  # and a due date
    rows = [header, *([tracker, state, *cells] for tracker in trackers for state in states)]
    for code in (encoding, "utf-8"):
        data = read(io.BytesIO("\n".join(map(";".join, rows)).encode(code)))
        assert (data.faults, data.corrected.sum()) == (5, 2)
        assert not any("nknown" in note or "No type" in note for note in data.notes)


# The headers; Bug and other types; To Do, In Progress, Done; Done, Won't Do, Duplicate, Cannot Reproduce.
JIRA = """\
Vorgangstyp,Status,Lösung,Erstellt,Erledigt; Bug,Aufgabe,Unteraufgabe,Verbesserung,Neue Funktion;
    Zu erledigen,In Arbeit,Fertig; Fertig,Wird nicht gemacht,Duplikat,Nicht reproduzierbar
Type de ticket,État,Résolution,Création,Résolue; Bug,Tâche,Sous-tâche,Amélioration,Nouvelle fonctionnalité;
    À faire,En cours,Terminé(e); Terminé,Ne sera pas fait,Doublon,Impossible à reproduire
Tipo de Incidencia,Estado,Resolución,Creada,Resuelta; Error,Tarea,Subtarea,Historia,Mejora,Nueva función;
    Tareas por hacer,En curso,Finalizada; Listo,No se hará,Duplicado,No se puede reproducir
Tipo ticket,Stato,Risoluzione,Creati,Risolti; Bug,Task,Sottotask,Miglioramento,Nuova funzione;
    Da completare,In corso,Completata; Completato,Non verrà fatto,Duplicato,Impossibile riprodurre
Tipo de item,Status,Resolução,Criado,Resolvido; Bug,Tarefa,Subtarefa,História,Melhoria,Nova função;
    Tarefas pendentes,Em andamento,Concluído; Itens concluídos,Não será feito,Duplicado,Não reproduzível
課題タイプ,ステータス,解決状況,作成日,解決日; バグ,タスク,サブタスク,ストーリー,エピック,改善,新機能;
    作業前,進行中,完了; 完了,対応しない,重複,再現不可
问题类型,状态,解决结果,创建日期,已解决; 故障,任务,子任务,故事,长篇故事,改进,新功能;
    待办,正在进行,已完成; 完成,不做,重复,无法再现
Typ zgłoszenia,Status,Rozwiązanie,Utworzono,Rozwiązane; Błąd,Zadanie,Podzadanie,Epik,Ulepszenie,Nowa funkcja;
    Do zrobienia,W toku,Gotowe; Gotowe,Nie zostanie zrobione,Duplikat,Nie można odtworzyć
Тип задачи,Статус,Решение,Создано,Дата решения; Баг,Задача,Подзадача,История,Эпик,Новая функция;
    К выполнению,В работе,Готово; Готово,Не будет выполнено,Дубликат,Не воспроизводится
""".replace("\n    ", " ").splitlines()


@pytest.mark.parametrize("language", JIRA, ids=range(len(JIRA)))
def test_the_stock_words_of_jira(language):
    header, types, (*undone, done), resolutions = (part.split(",") for part in language.split("; "))
    ends = [*((state, "") for state in undone), *((done, resolution) for resolution in resolutions)]
    rows = [header, *([kind, *end, "2025-03-03", "2025-03-03"] for kind in types for end in ends)]
    data = read(io.StringIO("\n".join(map(",".join, rows))))
    assert (data.faults, data.corrected.sum()) == (4, 1)
    assert not any("Unknown" in note for note in data.notes)
    with pytest.raises(DataError, match=r"No faults are left(?!.*No type is known)"):
        read(io.StringIO("\n".join(",".join(row) for row in rows if row[0] != types[0])))
