"""The command as a process: interrupts, output that fails, and deprecations."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from jaxsrgm import FaultData
from jaxsrgm.cli import terminal
from support import ROOT, python

needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


def shell(words):
    done = subprocess.run(
        f"'{sys.executable}' -m jaxsrgm {words}", shell=True, capture_output=True, text=True
    )
    return done.returncode, done.stderr


@needs_full
@pytest.mark.parametrize("words", ["models --json", "datasets", "--help", "--version"])
def test_a_full_disk(words):
    message = "Error: Cannot write to standard output: No space left on device.\n"
    assert shell(f"{words} >/dev/full") == (2, message)


@needs_full
def test_files_are_written_though_nothing_can_be_printed(tmp_path):
    code, _ = shell(f"fit ntds --models exp --export {tmp_path}/t.csv >/dev/full 2>/dev/full")
    assert (code, (tmp_path / "t.csv").read_text().count("\nexp,")) == (2, 1)


def test_closed_streams():
    assert shell("models >&-") == (2, "Error: Cannot write to standard output: it is closed.\n")
    assert shell("models 2>&-") == (0, "")
    assert shell("fit none.csv 2>&-") == (2, "")


def test_a_reader_that_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing) as pipe:
        command = [sys.executable, "-m", "jaxsrgm", "--version"]
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_name_that_no_file_can_have(run):
    assert "File name too long" in run("fit", "ntds", "--export", "x" * 300 + ".csv", code=2)


@pytest.mark.parametrize("command", ["fit", "import", "simulate"])
def test_a_missing_argument(command, run):
    assert "Missing argument" in run(command, code=2)


INTERRUPTED = """
import atexit, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(*_):
    signal.raise_signal(signal.SIGINT)
def at_import(name):
    sys.addaudithook(lambda event, args: event == "import" and args[0] == name and press())
def at_print(action):
    import json
    json.dumps = lambda *_, **__: str(action())
class Finalised:
    __del__ = press
{}
from jaxsrgm.cli import main
main()
"""


@pytest.mark.parametrize(
    ("when", "words", "code"),
    [
        ("at_import('typer')", "models", 130),
        ("at_import('numpy')", "models", 130),
        ("at_import('jaxlib')", "fit ntds", 130),
        ("at_print(press)", "models --json", 130),
        ("at_print(Finalised)", "models --json", 130),
        ("atexit.register(press)", "--version", -2),
    ],
)
def test_ctrl_c_prints_nothing(when, words, code):
    command = [sys.executable, "-c", INTERRUPTED.format(when), *words.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (code, "")


def test_many_groups_take_few_lines_and_the_odd_one_shows(capsys):
    data = FaultData.from_counts([3, 2, 1])
    groups = {
        f"g{n}": replace(
            data,
            reading=f"{n} period{'s' * (n > 1)}; `n` read as {'totals' if n == 77 else 'counts'}",
            notes=("Of the file.", *[f"Left out {n} rows."] * (n > 100), *["It falls."] * (n == 9)),
        )
        for n in range(1, 501)
    }
    terminal.screen.readings(groups)
    assert capsys.readouterr().out.splitlines() == [
        "g1: 1 period; `n` read as counts",
        "  Likewise g2, g3 and 496 more; --json has each.",
        "g77: 77 periods; `n` read as totals",
        "Note: Of the file.",
        "Note on g9: It falls.",
        "Note on g101: Left out 101 rows.",
        "  Likewise g102, g103 and 397 more; --json has each.",
    ]


def test_groups_that_fail_alike_share_their_lines(run, tmp_path):
    rows = [f"core,Bug,2024-01-{day:02}" for day in (1, 1, 2, 3, 5, 9, 20)]
    rows += [f"{name},Story,2024-01-05" for name in "abcdef"]
    (tmp_path / "jira.csv").write_text("\n".join(["Component,Type,Created", *rows]))
    out = run("fit", "jira.csv", "--by", "Component", "--models", "exp", "--bootstrap", 0)
    assert (out.count(" failed: "), out.count("Likewise b, c and 3 more")) == (1, 1)


@pytest.mark.newest
def test_every_module_imports_without_a_deprecation():
    code = """
import importlib.util, pkgutil, warnings, jaxsrgm, jaxsrgm_kernels
for package in (jaxsrgm, jaxsrgm_kernels):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        lacking = module.name.startswith("jaxsrgm.app.") and not importlib.util.find_spec("nicegui")
        if not (module.name.endswith("__main__") or lacking):
            importlib.import_module(module.name)
for caller in ("optax", "jaxsrgm.xla.cache", "jaxsrgm_kernels.special"):
    try:
        warnings.warn_explicit("old", DeprecationWarning, "file.py", 1, caller)
    except DeprecationWarning:
        print(caller)
"""
    path = os.pathsep.join([str(ROOT / "tests" / "strict"), *sys.path])
    refused = python(code, env=os.environ | {"PYTHONPATH": path}).split()
    assert refused == ["jaxsrgm.xla.cache", "jaxsrgm_kernels.special"]
