"""Reading large exports of Jira, beside the released commit. Times are of the CPU, in a new process each."""

import csv
import os
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks import common

ROWS, REPEATS = 200_000, 3
FORMS = {"`14/Mar/24 3:30 PM`": "%d/%b/%y %I:%M %p", "ISO 8601": "%Y-%m-%dT%H:%M:%S.000+0000"}
HEADER = (
    "Summary,Issue key,Issue id,Issue Type,Status,Priority,Resolution,Created,Updated,Resolved,Component/s"
)
SCRIPT = """
import sys, time
from jaxsrgm import read
start = time.process_time()
data = read(sys.argv[1])
print(time.process_time() - start, data.checksum)
"""


def write_export(path, form):
    rng = np.random.default_rng(0)
    kinds = rng.choice(["Bug", "Story", "Task"], ROWS, p=[0.7, 0.2, 0.1])
    verdicts = rng.choice(
        ["Fixed", "Duplicate", "Won't Fix", "Invalid", ""], ROWS, p=[0.6, 0.1, 0.05, 0.05, 0.2]
    )
    opened, taken = rng.uniform(0, 3000, ROWS), rng.exponential(20, ROWS)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER.split(","))
        for row in range(ROWS):
            created = datetime(2015, 1, 1) + timedelta(days=opened[row])
            updated = f"{created + timedelta(days=taken[row]):{form}}"
            status, resolved = ("Closed", updated) if verdicts[row] else ("Open", "")
            names = [
                f"Crash in module {row}, sometimes",
                f"APP-{row}",
                10_000 + row,
                kinds[row],
                status,
                "Major",
            ]
            writer.writerow(
                [*names, verdicts[row], f"{created:{form}}", updated, resolved, f"Part {row % 9}"]
            )


def read_with(tree, path):
    """The CPU seconds that the code in `tree` takes to read a file, and the checksum of the data."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "kernels")])}
    command = [sys.executable, "-c", SCRIPT, str(path)]
    done = subprocess.run(
        command, cwd=path.parent, env=environment, stdout=subprocess.PIPE, text=True, check=True
    )
    seconds, checksum = done.stdout.split()
    return float(seconds), checksum


def rows(released, folder):
    trees = (released.resolve(), Path(__file__).resolve().parent.parent)
    for name, form in FORMS.items():
        write_export(folder / "jira.csv", form)
        runs = [[read_with(tree, folder / "jira.csv") for tree in trees] for _ in range(REPEATS)]
        before, now = np.median([[seconds for seconds, _ in pair] for pair in runs], axis=0)
        same = len({checksum for pair in runs for _, checksum in pair}) == 1
        yield name, before, now, now / before, "yes" if same else "NO"


def main():
    released = Path(sys.argv[1]) if sys.argv[1:] else common.RELEASED
    with tempfile.TemporaryDirectory() as folder:
        header = ["dates", "released, s", "now, s", "ratio", "same data"]
        common.table(f"Reading {ROWS:,} rows of Jira", header, rows(released, Path(folder)))


if __name__ == "__main__":
    main()
