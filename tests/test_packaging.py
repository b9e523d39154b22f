"""The installed package runs the main job away from the checkout."""

import os
import subprocess
import sys

import pytest

from support import ROOT

pytestmark = pytest.mark.sweep


def run(*command, **options):
    return subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation(tmp_path, source):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    pip = tmp_path / "env" / "bin" / "pip"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(pip, "install", next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    out = run(
        pip.with_name("jaxsrgm"), "fit", "tandem-1", "--report", "r.html", cwd=tmp_path, env=environment
    )
    assert "Faults remaining" in out
    assert all(
        list((tmp_path / "env").rglob(name)) for name in ("jaxsrgm_data/LICENSES.md", "jaxsrgm/CITATION.cff")
    )
    assert "Faults remaining" in (tmp_path / "r.html").read_text()
