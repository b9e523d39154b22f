"""Real fault series, cut short, with the faults that came later."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

import jaxsrgm as srgm
from benchmarks.common import SHARED, load
from jaxsrgm.decisions.outlook.evidence import Axis, evidence, voters

TRACKERS, WORKBOOK = SHARED / "data" / "trackers", SHARED / "inputs" / "sfrat-examples.xlsx"
_CAMPAIGNS = (
    "tandem-1 tandem-4 ntds att-system-t ieee-1633 sourcemonitor musa-ss3 musa-sys5 ohba-pl1 xie-2007"
)
_REPEATED = "SYS1 S2 S2IF S2FC S27 SS3 CDS DATA4 DATA2"  # sheets that repeat other data sets, or each other
_FARTHEST = 5.6  # in lengths of the test: what the paths of the training cover


@dataclass
class Case:
    """A series of which only the first `rows` are known. `table` holds the fits to those."""

    project: str
    scope: str
    share: float
    whole: srgm.FaultData
    rows: int
    tracker: bool = False
    table: srgm.Comparison | None = None

    @cached_property
    def head(self):
        known = self.whole.head(self.rows)
        if self.tracker:
            return known
        return srgm.FaultData(known.times, known.counts, known.exact, known.end)  # without effort

    @property
    def release(self):
        return self.scope == "release"

    @cached_property
    def seen(self):
        fits = voters(self.table.fits)
        return evidence(fits, Axis.of(fits))

    @cached_property
    def stops(self):
        """The last row of the near horizon, of the far one, of one between them, and of a very short one."""
        rows, left = self.rows, self.whole.rows - self.rows
        return rows - 1 + np.clip([round(rows / 4), left, left // 2, round(rows / 32)], 1, left)

    @cached_property
    def _trained_stops(self):
        return np.minimum(
            self.stops, max(np.searchsorted(self.whole.times, (1 + _FARTHEST) * self.head.end) - 1, self.rows)
        )

    @property
    def horizons(self):
        return self.whole.times[self._trained_stops] / self.head.end - 1

    @property
    def found(self):
        return self.whole.cumulative[self._trained_stops] - self.head.faults


def tracker_cases(shares=(0.15, 0.25, 0.375, 0.5, 0.625, 0.75), fewest=10):
    index = pd.read_csv(TRACKERS / "index.csv", index_col="series")
    for name, rows in pd.read_csv(TRACKERS / "series.csv").groupby("series"):
        closures = {"corrected": rows["corrected"]} if rows["corrected"].notna().all() else {}
        data = srgm.FaultData.from_counts(rows["faults"], rows["time"], **closures)
        for share in shares:
            known = round(share * data.rows)
            if known >= 8 and data.cumulative[known - 1] >= fewest:
                yield Case(index.project[name], index.scope[name], share, data, known, tracker=True)


def campaign_cases(datasets, shares):
    for name, data in datasets.items():
        for share in shares:
            known = max(4, int(share * data.rows + 0.5))
            if data.cumulative[known - 1]:
                yield Case(name, "release", share, data, known)


def _campaigns():
    import openpyxl

    datasets = {name: load(name) for name in _CAMPAIGNS.split()}
    for sheet in openpyxl.load_workbook(WORKBOOK, read_only=True).sheetnames:
        if sheet not in _REPEATED.split():
            try:
                datasets[sheet] = srgm.read(WORKBOOK, sheet=sheet)
            except srgm.DataError as error:
                print(f"The sheet {sheet} is left out: {error}")
    return datasets


def fitted(cases):
    """`cases` as a list, each with its table."""
    cases = list(cases)
    for case, table in zip(cases, srgm.compare_many([case.head for case in cases]), strict=True):
        case.table = table
    return cases


def training_cases():
    """Tracker series, and classic test campaigns other than the 15 that the benchmark scores."""
    return fitted([*tracker_cases(), *campaign_cases(_campaigns(), (0.2, 0.35, 0.5, 0.65, 0.8))])
