"""22 models and a forecast for each of the real tracker series, beside the last release."""

from benchmarks.common import SHARED, table
from benchmarks.released import Process

SERIES = SHARED / "data" / "trackers" / "series.csv"
SETUP = f"""
import pandas as pd
groups = pd.read_csv({str(SERIES)!r}).groupby("series")
datasets = [srgm.FaultData.from_counts(g["faults"], g["time"]) for _, g in groups]
"""
FORECASTS = "forecasts = [t.forecast(1.25 * t.data.end) for t in tables]"
NOW = f"tables = srgm.compare_many(datasets); {FORECASTS}"
# The release has no `compare_many`. `fit_many` for each model is its quickest way.
BEFORE = f"""
fits = [srgm.fit_many(datasets[::step], name) for name in srgm.models.names("lifetime")]
tables = [srgm.Comparison(own[0].data, own, "aic") for own in zip(*fits)]
{FORECASTS}
"""


def main():
    if not SERIES.exists():
        print("\nThe tracker series may not be redistributed, and ../shared is absent.")
        return
    with Process(released=True) as process:
        process.seconds(f"{SETUP}\nstep = 10\n{BEFORE}\nstep = 1")
        before = process.seconds(BEFORE)
    with Process(released=False) as process:
        process.seconds(SETUP)
        first, now = process.seconds(NOW), process.seconds(NOW)
    rows = [("96a8904", before, 1), ("this checkout", now, before / now), ("with compilation", first, "")]
    table("22 models and a forecast for each tracker series", ["code", "seconds", "times as fast"], rows)


if __name__ == "__main__":
    main()
