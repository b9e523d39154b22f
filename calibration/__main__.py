"""Fit the constants to all cases, and store them in the package."""

import json
import re
import sys
from importlib.resources import files

from calibration import cases, sources, training


def write(constants):
    """Each innermost table goes on one line."""
    text = re.sub(r"\{[^{}]*\}", lambda table: " ".join(table[0].split()), json.dumps(constants, indent=2))
    (files("jaxsrgm.decisions.outlook") / "constants.json").write_text(text + "\n")


if __name__ == "__main__":
    if not sources.TRACKERS.exists():
        sys.exit("The real series may not be redistributed, and ../shared is absent.")
    every = sources.every_series()
    write(training.fit(every, list(cases.cuts(every))))
