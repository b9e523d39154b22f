"""What a user waits for, as whole processes, beside a script that fits pysrat's 11 models once."""

import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.common import ROOT, SHARED, table, timed
from benchmarks.peers import PYSRAT
from benchmarks.released import environment

HADOOP = SHARED / "inputs" / "jira-hadoop.csv"
SCRIPT = f"""
import sys, numpy as np
from pysrat.data import NHPPData
from pysrat.nhpp import models
time, faults = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1).T
data = NHPPData.from_intervals(intervals=np.diff(time, prepend=0), counts=faults.astype(int))
print(min((getattr(models, name)().fit(data).aic_, name) for name in {list(PYSRAT.values())}))
"""


def seconds(folder, *args, released=False, repeats=5):
    """The median time of a Python process that keeps its cache and its bytecode in `folder`."""
    variables = environment(
        released, JAXSRGM_CACHE=f"{folder}/{released}", PYTHONPYCACHEPREFIX=f"{folder}/pyc"
    )
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    run = partial(
        subprocess.run, [sys.executable, *args], capture_output=True, check=True, env=variables, cwd=folder
    )
    return timed(run, repeats)[0]


def commands(folder, released):
    def command(*args, repeats=5):
        return seconds(folder, "-m", "jaxsrgm", *args, released=released, repeats=repeats)

    seconds(folder, "-c", "import jaxsrgm.cli, jaxsrgm.report.summary", released=released, repeats=1)
    yield "`jaxsrgm fit tandem-1`, first run ever", command("fit", "tandem-1", repeats=1)
    yield "the same again", command("fit", "tandem-1")
    yield "other data: `jaxsrgm fit tandem-4`, first time", command("fit", "tandem-4", repeats=1)
    if HADOOP.exists():
        yield "`jaxsrgm fit jira-hadoop.csv`, first time", command("fit", str(HADOOP), repeats=1)
        yield "the same again", command("fit", str(HADOOP), repeats=1 if released else 3)
    yield "`jaxsrgm --help`", command("--help")


def main():
    with tempfile.TemporaryDirectory() as folder:
        peer = seconds(folder, "-c", SCRIPT, str(ROOT / "data" / "tandem-1.csv"), repeats=7)
        pairs = zip(commands(folder, False), commands(folder, True), strict=True)
        rows = ((name, now, now / peer, before / peer) for (name, now), (_, before) in pairs)
        header = ["process", "seconds", "relative to pysrat", "96a8904, relative to pysrat"]
        table(f"Waiting time, where the pysrat script takes {peer:.2f} s", header, rows)


if __name__ == "__main__":
    main()
