"""Write random data in each layout and read it back; damage files and expect nothing but DataError."""

import contextlib
import io
from collections import Counter
from datetime import datetime, timedelta
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxsrgm import DataError, FaultData, read

quick = settings(max_examples=30, derandomize=True, deadline=None, database=None)

lengths = st.integers(1, 20_000).map(lambda quarters: quarters / 4)  # exact in binary and in two decimals
periods = st.lists(
    st.tuples(lengths, st.integers(0, 2000), st.integers(0, 1)), min_size=1, max_size=20
).filter(lambda rows: any(count for _, count, _ in rows))
styles = st.tuples(
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([str.lower, str.upper]),
)


def written(header: str, rows, style) -> io.BytesIO:
    (separator, mark), encoding, newline, case = style
    lines = [case(header).split(), *([str(cell).replace(".", mark) for cell in row] for row in rows)]
    return io.BytesIO("".join(separator.join(line) + newline for line in lines).encode(encoding))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("time faults", "end count"),
        ("T FC CFC", "end count total"),
        ("CFC T", "total end"),
        ("hours cumulative_defects", "end total"),
        ("time fault indicator", "length count zero"),
        ("Hours", "number count length zero"),
    ],
)
@quick
@given(periods, styles)
def test_counts(header, columns, rows, style):
    length, count, _ = zip(*rows, strict=True)
    values = {"length": length, "count": count, "end": list(accumulate(length)), "total": accumulate(count)}
    values |= {"number": range(1, len(rows) + 1), "zero": [0] * len(rows)}
    file = written(header, zip(*(values[name] for name in columns.split()), strict=True), style)
    assert read(file).checksum == FaultData.from_counts(count, values["end"]).checksum


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("failure_time", "time"),
        ("FN IF FT", "number gap time"),
        ("time_between_failures", "gap"),
        ("time indicator", "gap one"),
        ("Seconds", "number gap one"),
    ],
)
@quick
@given(st.lists(lengths, min_size=1, max_size=20), styles)
def test_failure_times(header, columns, gaps, style):
    values = {
        "gap": gaps,
        "time": list(accumulate(gaps)),
        "number": range(1, len(gaps) + 1),
        "one": [1] * len(gaps),
    }
    file = written(header, zip(*(values[name] for name in columns.split()), strict=True), style)
    assert read(file).checksum == FaultData.from_times(values["time"]).checksum


@quick
@given(periods)
def test_mixed_data_through_its_own_frame(rows):
    length, count, exact = zip(*rows, strict=True)
    data = FaultData.from_mixed(count, list(accumulate(length)), exact)
    frame = data.to_frame()
    assert read(frame).checksum == read(io.StringIO(frame.to_csv(index=False))).checksum == data.checksum


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%SZ", "%d/%b/%y %I:%M %p", "%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M"]
)
@quick
@given(st.lists(st.integers(0, 200_000).map(lambda n: 2 * n + 1), min_size=1, max_size=30))
def test_trackers(form, minutes):
    minutes = [*minutes, 1]
    start = datetime(2023, 11, 20)
    rows = [f"{key},Bug,{start + timedelta(minutes=at):{form}}" for key, at in enumerate(minutes)]
    data = read(io.StringIO("\n".join(["Key,Type,Created", *rows])), period="week")
    week = 7 * 24 * 60
    assert {at: count for at, count in enumerate(data.counts) if count} == Counter(
        at // week for at in minutes
    )
    assert data.end == pytest.approx(max(minutes) / week)


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[1] / "samples").iterdir()), ids=lambda p: p.name
)
@quick
@given(st.data())
def test_damaged_files_raise_only_data_errors(path, draws):
    content = path.read_bytes()
    pieces = st.sampled_from(
        [b"", b",", b"\n", b'"', b"-", b"0", b"1e999", b"\xff", b"\0", b"99999", b" ", b"["]
    )
    edits = st.tuples(st.integers(0, len(content)), st.integers(0, 12), pieces)
    for at, length, piece in draws.draw(st.lists(edits, min_size=1, max_size=4)):
        content = content[:at] + piece + content[at + length :]
    with contextlib.suppress(DataError):
        read(io.BytesIO(content))
