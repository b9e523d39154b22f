"""Reading fault data from files."""

import csv
import os
from dataclasses import replace

from jaxsrgm.data import FaultData


def read(source: str | os.PathLike[str], *, sheet: str | None = None, end: float | None = None) -> FaultData:
    """Read a CSV file in the project's own columns."""
    with open(source, encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    columns = {title: [row[place] for row in rows] for place, title in enumerate(header)}
    if "failure_time" in columns:
        data = FaultData.from_times(columns["failure_time"])
    else:
        data = FaultData.from_counts(
            columns["faults"], columns.get("time"), columns.get("corrected"), columns.get("effort")
        )
    data = data if end is None else data.until(end)
    return replace(data, name=os.fspath(source), reading=f"{data.rows} rows, {data.faults} faults")
