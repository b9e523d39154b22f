"""The installed package runs the main job away from the checkout, and with the oldest libraries it allows."""

import os
import subprocess
import sys
import tomllib

import pytest

from support import ROOT

pytestmark = pytest.mark.sweep


def run(*command, **options):
    return subprocess.run(
        [*map(str, command)], check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def without_checkout():
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="the oldest libraries have no wheels for this Python")
def test_the_declared_lower_bounds(tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [requirement.replace(">=", "==", 1) for requirement in declared]
    run(sys.executable, "-m", "venv", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    tools = ("hypothesis", "mpmath", "pytest", "trustme")
    run(python, "-m", "pip", "install", "--only-binary", ":all:", ROOT, *oldest, *tools)
    files = ("cli", "output", "process", "text", "import_filters", "import_network", "read_trackers", "data")
    tests = [next(ROOT.glob(f"tests/*/test_{name}.py")) for name in files]
    subprocess.run([python, "-m", "pytest", "-q", *tests], check=True, cwd=ROOT, env=without_checkout())


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installation(tmp_path, source):
    run(sys.executable, "-m", "venv", tmp_path / "env")
    pip = tmp_path / "env" / "bin" / "pip"
    if source == "wheel":
        run(pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(pip, "install", next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}")
    out = run(
        pip.with_name("jaxsrgm"),
        "fit",
        "tandem-1",
        "--report",
        "r.html",
        cwd=tmp_path,
        env=without_checkout(),
    )
    assert "Faults remaining" in out
    assert all(
        list((tmp_path / "env").rglob(name)) for name in ("jaxsrgm_data/LICENSES.md", "jaxsrgm/CITATION.cff")
    )
    assert "Faults remaining" in (tmp_path / "r.html").read_text()
