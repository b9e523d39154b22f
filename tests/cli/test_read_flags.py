"""The reading flags that commands share."""

from pathlib import Path
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from jaxsrgm import DataError
from jaxsrgm.cli.input_options import Reader, with_input

SAMPLES = Path(__file__).parents[1] / "samples"
JIRA = str(SAMPLES / "jira.csv")

app = typer.Typer()


@app.command()
@with_input
def show(data: str, reader: Reader, by: Annotated[str | None, typer.Option()] = None) -> None:
    print(", ".join(reader.groups(data, by)) if by else reader.load(data).reading)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["tandem-1"], "20 periods, 100 faults"),
        (["musa-sys1", "--end", "91208"], "observed to 91208"),
        (["-", "--cumulative"], "2 periods, 7 faults"),
        (["-", "--per-period"], "2 periods, 10 faults"),
        ([str(SAMPLES / "c-sfrat.csv"), "--column", "effort=E"], "`E` read as effort"),
        ([JIRA, "--where", "Priority=Major", "--where", "Priority=Blocker", "--period", "week"], "3 faults"),
        ([JIRA, "--where", "Priority!=Major", "--keep-all"], "5 faults"),
        ([JIRA, "--by", "Priority"], "Major, Minor, Blocker"),
        (["--help"], "Reading the data"),
    ],
)
def test_flags_reach_the_reader(arguments, expected):
    result = CliRunner().invoke(app, arguments, input="week,bugs\n1,3\n2,7\n", catch_exceptions=False)
    assert expected in result.output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tandem1"], "Did you mean 'tandem-1'"),
        (["no/such/file.xlsx"], "no file or bundled data set"),
        (["ntds", "--gaps"], "only --end applies"),
        (["ntds", "--by", "team"], "no column to group by"),
        ([JIRA, "--where", "Priority"], "NAME=VALUE"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(DataError, match=message):
        CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_file_goes_before_a_bundled_set_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ntds").write_text("FC\n3\n")
    assert Reader().load("ntds").faults == 3
