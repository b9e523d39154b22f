"""Reference tables, data sets and small tools that several test files share."""

import csv
import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxsrgm as srgm

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def reference(name):
    with open(ROOT / "tests" / "reference" / f"{name}.csv") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if "params" in row:
            row["params"] = json.loads(row["params"])
    return rows


@cache
def load(name):
    if name in srgm.datasets.names():
        return srgm.datasets.load(name)
    path = SHARED / "data" / "external" / f"{name}.csv"
    if not path.exists():
        pytest.skip(f"{name} may not be redistributed, and ../shared is absent")
    return srgm.read(path)


def tracker_series(name):
    path = SHARED / "data" / "trackers" / "series.csv"
    if not path.exists():
        pytest.skip("the tracker series may not be redistributed, and ../shared is absent")
    rows = pd.read_csv(path).query("series == @name")
    return srgm.FaultData.from_counts(rows["faults"], rows["time"])


@cache
def fitted(data, model, method="mle"):
    return srgm.fit(load(data), model, method)


def resamples(boot, count=None):
    """The first resamples of a bootstrap, as arrays with one row for each."""
    tiles = [drawn for _, drawn in boot.resampler.samples(boot.seed, count or len(boot))]
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1).T, *tiles)


def python(code, *args, **options):
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, args)], capture_output=True, text=True, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
