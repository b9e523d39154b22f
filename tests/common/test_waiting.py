"""A long wait says what it is for, where somebody is watching."""

import io
import sys
import time

import pytest

import jaxsrgm as srgm
from jaxsrgm.common import waiting
from support import load


class Terminal(io.StringIO):
    def isatty(self):
        return True


Notebook = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(waiting, "_PATIENCE", 0.01)
    monkeypatch.setattr(waiting, "_TICK", 0.01)


@pytest.mark.parametrize("kind", [Terminal, Notebook])
def test_a_first_fit_says_that_it_compiles_and_leaves_no_trace(kind, impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := kind())
    monkeypatch.setenv("JAXSRGM_CACHE", "off")
    srgm.fit(load("tandem-1"), srgm.models.define("line", lambda t, p: p["a"] * t, ["a"]))
    *lines, blank, last = stream.getvalue().split("\r")
    assert any(line.startswith("jaxsrgm: fitting, compiling (") for line in lines)
    assert (blank, last) == (" " * len(lines[-1]), "") and "\n" not in stream.getvalue()


def test_a_pipe_and_a_caller_with_its_own_progress_get_nothing(impatient, monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := io.StringIO())
    with waiting.announced("sleeping"):
        time.sleep(0.1)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with waiting.unannounced(), waiting.announced("sleeping"):
        time.sleep(0.1)
    assert pipe.getvalue() == terminal.getvalue() == ""


def test_a_short_wait_gets_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(waiting, "_PATIENCE", 600)
    with pytest.raises(ZeroDivisionError), waiting.announced("dividing"):
        _ = 1 / 0
    assert terminal.getvalue() == ""
