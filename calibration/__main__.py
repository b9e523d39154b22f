"""Fit the constants to all cases, and store them in the package."""

import json
import sys
from importlib.resources import files

import numpy as np

from calibration import cases, training
from jaxsrgm.decisions.outlook.evidence import FEATURES


def stored(value):
    if np.ndim(value):
        return {name: round(float(v), 4) for name, v in zip(FEATURES, value, strict=True) if v}
    return round(float(value), 4)


def write(constants):
    lines = (f"  {json.dumps(name)}: {json.dumps(stored(constants[name]))}" for name in sorted(constants))
    (files("jaxsrgm.decisions.outlook") / "constants.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    if not cases.TRACKERS.exists():
        sys.exit("The tracker series may not be redistributed, and ../shared is absent.")
    write(training.fit(cases.training_cases()))
