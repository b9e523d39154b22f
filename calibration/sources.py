"""The real fault series: trackers, test campaigns and classic data sets."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage, stats

import jaxsrgm as srgm
from benchmarks.common import SHARED, load

TRACKERS, CAMPAIGNS = SHARED / "data" / "trackers", SHARED / "data" / "campaigns"
WORKBOOK = SHARED / "inputs" / "sfrat-examples.xlsx"
_CLASSIC = [
    *(f"musa-sys{n}" for n in (1, 2, 3, 4, 5, 6, 17, 27, 40, "2-weekly", "3-weekly")),
    *(f"tandem-{n}" for n in (1, 2, 3, 4)),
    *(f"printer-{n}" for n in (1, 2, 3)),
    *("ntds", "att-system-t", "ieee-1633", "sourcemonitor", "musa-ss3", "ohba-pl1", "xie-2007", "radc-t1"),
]
_UNUSED = "SYS1 S2 S2IF S2FC S27 SS3 CDS DATA4 DATA2 DATA13"  # sheets that repeat others, or run backwards
_WINDOW = 104  # the weeks of a stream
_CLEAR = 5.0  # a release's date is clear if its log-likelihood beats that of any other by this


@dataclass(frozen=True, eq=False)
class Series:
    """One series. `source` is what validation leaves out as a whole, and `kind` is its collection.

    `start` is the period in which a release began, among those of its `product`, if that is known.
    """

    name: str
    kind: str
    source: str
    product: str
    scope: str
    data: srgm.FaultData
    start: float | None = None


def _read(folder, time):
    index = pd.read_csv(folder / "index.csv", index_col="series")
    for name, rows in pd.read_csv(folder / "series.csv").groupby("series", sort=False):
        more = {c: rows[c].to_numpy() for c in ("corrected", "effort") if c in rows and rows[c].notna().all()}
        yield (
            index.loc[name],
            srgm.FaultData.from_counts(rows["faults"].to_numpy(), rows[time].to_numpy(), **more),
        )


def _fits_at(counts, stream):
    """For each start: the log of how much better a release is explained as a part of its project's stream."""
    windows = np.lib.stride_tricks.sliding_window_view(stream, len(counts))
    own = ndimage.uniform_filter1d(counts, 9) + 0.05
    whole = ndimage.uniform_filter1d(np.nan_to_num(windows, nan=np.nanmean(stream)), 9) + 0.1
    within = stats.binom.logpmf(counts, np.nan_to_num(windows), np.clip(own / whole, 0, 0.95))
    return np.where(np.isnan(windows), 0, within - stats.poisson.logpmf(counts, own)).sum(axis=1)


def _dated(releases, streams):
    """The releases of one project in order, with their starts.

    The series have no dates, but a stream holds every bug of the releases, so each fits into it at one place.
    Where that place is not clear, the release is put between the versions next to it whose places are.
    """
    numbers = [int(series.name.rsplit("-w")[-1]) for series in streams]
    stream = np.full(_WINDOW * (max(numbers) + 4), np.nan)
    for number, series in zip(numbers, streams, strict=True):
        stream[_WINDOW * (number + 1) :][: series.data.rows] = series.data.counts
    releases = sorted(releases, key=lambda series: [int(n) for n in series.name.rsplit("-")[-1].split(".")])
    scores = [_fits_at(series.data.counts, stream) for series in releases]
    clear = {i: own.argmax() for i, own in enumerate(scores) if np.diff(np.sort(own)[-2:]) > _CLEAR}
    previous = 0
    for i, (series, own) in enumerate(zip(releases, scores, strict=True)):
        latest = max(next((clear[j] for j in clear if j > i), len(own)), previous + 1)
        previous = clear.get(i, previous + own[previous:latest].argmax())
        yield replace(series, start=previous)


def trackers():
    every = [
        Series(row.name, "tracker", row.project, row.project, row.scope, data)
        for row, data in _read(TRACKERS, "time")
    ]
    for project in dict.fromkeys(series.source for series in every):
        releases, streams = (
            [s for s in every if (s.source, s.scope) == (project, k)] for k in ("release", "stream")
        )
        yield from streams
        yield from _dated(releases, streams) if streams else releases


def campaigns():
    """Releases of one product have no dates. Each is taken to start when the one before has ended."""
    periods = {}
    for row, data in _read(CAMPAIGNS, "period"):
        start = None if pd.isna(row.order) else periods.get(row.project, 0)
        periods[row.project] = (start or 0) + data.rows
        scope = "stream" if row.scope == "stream" else "release"
        yield Series(row.name, "campaign", row.group, row.project, scope, data, start)


def classics():
    import openpyxl

    sheets = [
        s for s in openpyxl.load_workbook(WORKBOOK, read_only=True).sheetnames if s not in _UNUSED.split()
    ]
    datasets = {name: load(name) for name in _CLASSIC} | {s: srgm.read(WORKBOOK, sheet=s) for s in sheets}
    for name, data in datasets.items():
        yield Series(name, "classic", "classic", name, "release", replace(data, covariates={}))


def every_series():
    return [*trackers(), *campaigns(), *classics()]
