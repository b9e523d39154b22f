"""The published data sets that come with the package."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tomllib import loads

from jaxsrgm.data import FaultData
from jaxsrgm.errors import unknown

__all__ = ["Info", "info", "load", "names"]


@dataclass(frozen=True)
class Info:
    """What is known about a bundled data set.

    Attributes:
        name: The name that `load` takes.
        origin: Who published the data, and where this copy came from.
        unit: The unit of time, in the singular.
        description: What was observed.
        effort_unit: The unit of testing effort, in the singular; empty if the set has no effort.
        observed_until: The true end of observation, where it ran past the last failure.
        covariates: The names of its covariates.
        holder: The copyright holder of this copy.
        licence: The terms on which it is bundled.
    """

    name: str
    origin: str
    unit: str
    description: str
    effort_unit: str = ""
    observed_until: float | None = None
    covariates: tuple[str, ...] = ()
    holder: str = ""
    licence: str = ""


def names() -> list[str]:
    """The names of the bundled data sets.

    Returns:
        The names that `load` takes.
    """
    return list(_catalogue())


def info(name: str) -> Info:
    """The origin, units and description of a bundled data set.

    Args:
        name: Its name.

    Returns:
        Its description.
    """
    if not isinstance(name, str) or name.lower() not in _catalogue():
        raise unknown("data set", name, names(), "`jaxsrgm datasets` lists them.")
    return _catalogue()[name.lower()]


def load(name: str) -> FaultData:
    """A bundled data set, observed until its last row.

    Args:
        name: Its name, one of `names()`.

    Returns:
        The data.
    """
    about = info(name)
    with (_folder() / f"{about.name}.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    columns = {title: [float(row[place]) for row in rows] for place, title in enumerate(header)}
    if "failure_time" in columns:
        data = FaultData.from_times(columns["failure_time"])
        reading = f"{data.faults} failures, the last at {data.end:.12g}"
    else:
        covariates = {name: columns[name] for name in about.covariates}
        optional = columns.get("corrected"), columns.get("effort")
        data = FaultData.from_counts(columns["faults"], columns["time"], *optional, covariates=covariates)
        reading = f"{data.rows} periods, {data.faults} faults"
    return replace(data, name=about.name, unit=about.unit, reading=f"{reading}; from {about.origin}")


def _folder() -> Path:
    """`data` in a checkout, `jaxsrgm_data` in an installed wheel."""
    root = Path(__file__).resolve().parent.parent
    installed = root / "jaxsrgm_data"
    return installed if installed.is_dir() else root / "data"


@cache
def _catalogue() -> dict[str, Info]:
    catalogue = {}
    for name, entry in loads((_folder() / "catalogue.toml").read_text(encoding="utf-8")).items():
        if "observed_until" in entry:
            entry["description"] += f" Observation ran past the last failure, to {entry['observed_until']}."
        catalogue[name] = Info(name, **entry | {"covariates": tuple(entry.get("covariates", ()))})
    return catalogue
