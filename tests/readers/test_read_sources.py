"""Kinds of source, files as people save them, and the limits."""

import io
import json
import zipfile
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from jaxsrgm import DataError, FaultData, read
from jaxsrgm.common import limits
from jaxsrgm.readers import read_groups

COLUMNS = {"time": [519.5, 968, 1430.25], "faults": [16, 1208, 3]}
EXPECTED = FaultData.from_counts(COLUMNS["faults"], COLUMNS["time"]).checksum
CLEAN = "time,faults\n519.5,16\n968,1208\n1430.25,3\n"


def workbook(**sheets: list[list[object]]) -> io.BytesIO:
    book, file = openpyxl.Workbook(), io.BytesIO()  # its first sheet stays empty
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", "|"),
        CLEAN.replace("\n", ",\n") + ",,\n",
        CLEAN + "Total,1227\n",
        CLEAN + ",1227\n",
        CLEAN + "Generated at noon by a tool\n",
        CLEAN.replace("faults\n", "faults\nhours,-\n"),
        f"```csv\n{CLEAN}```\n",
        f"Defects\nExported:,2024-01-05\n\n{CLEAN}",
        " Time (h) , FAULTS \n519.5 , 16\n\n968 , 1208\n1430.25 , 3",
        "sep=;\ntime;faults\n519,5;16\n968;1.208\n1.430,25;3\n",
        "time\tfaults\n519,5\t16\n968\t1\xa0208\n1\xa0430,25\t3\n",
        'time,faults\n519.5,16\n968,"1,208"\n"1,430.25",3\n',
        json.dumps(COLUMNS),
        f"// exported today\n{json.dumps(COLUMNS)}",
        *(pd.DataFrame(COLUMNS).to_json(orient=form) for form in ("records", "columns", "split")),
        pd.DataFrame(COLUMNS).to_json(orient="records", lines=True),
        pd.DataFrame(COLUMNS).to_csv(),
    ],
)
def test_untidy_files_give_the_clean_result(content):
    assert read(io.BytesIO(content.encode())).checksum == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert read(io.BytesIO(f"Qualité\n{CLEAN}".encode(encoding))).checksum == EXPECTED


def test_a_named_encoding_gives_the_right_names():
    content = io.BytesIO("team,FC\n表示,3\n".encode("cp932"))
    assert list(read_groups(content, "team", encoding="cp932")) == ["表示"]


def test_one_column_with_decimal_commas():
    assert read(io.StringIO("failure_time\n5,5\n7\n9,25\n")).times.tolist() == [5.5, 7, 9.25]


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    data = read("-")
    assert (data.name, data.checksum) == ("standard input", EXPECTED)


def test_data_frames():
    frame = pd.DataFrame(COLUMNS)
    assert read(frame).checksum == read(frame.set_index("time")).checksum == EXPECTED
    weekly = pd.Series([4, 9, 2], pd.date_range("2024-01-07", periods=3, freq="W", tz="UTC"), name="bugs")
    assert read(weekly.to_frame()).unit == "week"
    with pytest.raises(DataError, match=r"row 2: .*NaN"):
        read(pd.DataFrame({"failure_time": [1, np.nan, 3]}))


def test_workbooks():
    rows = [
        ["Report"],
        [],
        [None, "Date", "Bugs"],
        [None, date(2024, 1, 5), 4],
        [None, date(2024, 1, 6), "2"],
    ]
    assert read(workbook(Data=rows)).counts.tolist() == [4, 2]
    assert read(workbook(Notes=[["Hello"]], Data=rows), sheet="data").faults == 6
    with pytest.raises(DataError, match="--sheet: `Notes`, `Data`"):
        read(workbook(Notes=[["Hello"]], Data=rows))
    with pytest.raises(DataError, match="Did you mean `Data`"):
        read(workbook(Data=rows), sheet="Dta")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"time,faults\n", "no rows"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls"),
        (bytes(range(256)), "not text"),
        (b"<html><table>", "HTML"),
        (b'[{"time": 1,\n', "line 1: the JSON is not valid"),
        pytest.param(b"[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_files_that_are_no_table(content, message):
    with pytest.raises(DataError, match=message):
        read(io.BytesIO(content))


def test_sources_that_cannot_be_opened(tmp_path):
    for source in (tmp_path, tmp_path / "missing.csv", "nul\0", [1, 2, 3], None):
        with pytest.raises(DataError):
            read(source)


def test_control_characters_never_reach_a_message():
    with pytest.raises(DataError) as caught:
        read(io.StringIO("time,faults\n1,\x1b[2J\u202e\n2,1\n"))
    (group,) = read_groups(io.StringIO("team,FC\n\x1b[31m,3\n"), "team")
    assert (str(caught.value) + group).isprintable()


def test_the_row_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 500)
    assert read(io.StringIO("FC\n" + "1\n" * 500)).rows == 500
    for rows in (501, 5000):
        for source in (io.StringIO("FC\n" + "1\n" * rows), pd.DataFrame({"FC": [1] * rows})):
            with pytest.raises(DataError, match="limit of 500"):
                read(source)


def test_the_size_limit(tmp_path, monkeypatch):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(DataError, match="limit of 256 MB"):
        read(tmp_path / "sparse.csv")

    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * (2**20 + 1))
    for source in (tmp_path / "packed.xlsx", io.BytesIO(b"1" * (2**20 + 1))):
        with pytest.raises(DataError, match="limit of 1 MB"):
            read(source)
