"""The bundled data sets."""

import subprocess
import sys
from pathlib import Path

import pytest

from jaxsrgm import DataError, datasets, read

FOLDER = Path(__file__).parents[2] / "data"


def test_every_file_is_listed():
    assert sorted(datasets.names()) == sorted(path.stem for path in FOLDER.glob("*.csv"))


@pytest.mark.parametrize("name", datasets.names())
def test_each_set_is_described_and_equals_its_file(name):
    data, about = datasets.load(name), datasets.info(name)
    assert data.checksum == read(FOLDER / f"{name}.csv", covariates=about.covariates).checksum
    assert (data.name, data.unit) == (name, about.unit)
    assert data.reading and about.origin and about.description
    assert about.licence and about.holder in (FOLDER / "LICENSES.md").read_text(encoding="utf-8")
    assert bool(about.effort_unit) == (data.effort is not None)
    assert f"`{name}`" in (FOLDER / "README.md").read_text(encoding="utf-8")


def test_musa_sets_end_at_the_last_failure_and_tell_the_true_end():
    about = datasets.info("musa-sys1")
    assert (datasets.load("musa-sys1").end, about.observed_until) == (88682, 91208)
    assert "91208" in about.description


@pytest.mark.parametrize("name", ["tandem1", "../data/tandem-1"])
def test_an_unknown_name_gets_the_nearest(name):
    with pytest.raises(DataError, match="Did you mean 'tandem-1'"):
        datasets.load(name)


def test_loading_and_reading_need_no_heavy_import():
    script = (
        "import sys, jaxsrgm; jaxsrgm.datasets.load('ntds'); jaxsrgm.read(sys.argv[1]);"
        "sys.exit(', '.join({'jax', 'pandas', 'openpyxl'} & set(sys.modules)) or None)"
    )
    subprocess.run([sys.executable, "-c", script, FOLDER / "ntds.csv"], check=True, cwd=FOLDER.parent)
