"""What a user waits for, as whole processes, beside a script that fits pysrat's 11 models once."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import table, timed
from benchmarks.peers import PYSRAT

SCRIPT = f"""
import sys, numpy as np
from pysrat.data import NHPPData
from pysrat.nhpp import models
time, faults = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
data = NHPPData.from_intervals(intervals=np.diff(time, prepend=0), counts=faults.astype(int))
print(min((getattr(models, name)().fit(data).aic_, name) for name in {list(PYSRAT.values())}))
"""


def main():
    with tempfile.TemporaryDirectory() as cache:

        def seconds(*args, repeats=3):
            environment = os.environ | {"JAXSRGM_CACHE": cache}
            return timed(
                lambda: subprocess.run(
                    [sys.executable, *args], capture_output=True, check=True, env=environment
                ),
                repeats,
            )[0]

        peer = seconds("-c", SCRIPT, str(Path(__file__).parent.parent / "data" / "tandem-1.csv"))
        runs = {
            "pysrat script": peer,
            "`jaxsrgm fit tandem-1`, first run ever": seconds("-m", "jaxsrgm", "fit", "tandem-1", repeats=1),
            "the same again": seconds("-m", "jaxsrgm", "fit", "tandem-1"),
            "other data: `jaxsrgm fit tandem-4`, first time": seconds(
                "-m", "jaxsrgm", "fit", "tandem-4", repeats=1
            ),
            "`jaxsrgm --help`": seconds("-m", "jaxsrgm", "--help"),
        }
    table(
        "Waiting time",
        ["process", "seconds", "relative to pysrat"],
        ((name, s, s / peer) for name, s in runs.items()),
    )


if __name__ == "__main__":
    main()
