"""Drawing the papers' figures into files."""

from contextlib import contextmanager

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from benchmarks.common import ROOT
from jaxsrgm.plot.canvas import draw_points, time_axes

FOLDER = ROOT / "build" / "figures"
_COLOURS = [colormaps["tab20"](j) for j in (0, 2, 4, 8, 10, 12, 14, 16, 18, 1)]


@contextmanager
def figure(name, title, columns=1, rows=1):
    """The axes of a figure, which is saved when they have been drawn."""
    own = Figure(figsize=(6 * columns, 3.9 * rows), layout="constrained")
    own.suptitle(title, fontsize="medium")
    axes = own.subplots(rows, columns)
    yield axes
    FOLDER.mkdir(parents=True, exist_ok=True)
    own.savefig(FOLDER / f"{name}.png", dpi=130)
    print(f"Drew {(FOLDER / name).relative_to(ROOT)}.png: {title}")


def lines(ax, t, series, legend=True):
    """A labelled line for each of `series`. The last stands out."""
    for j, (label, values) in enumerate(series.items()):
        last = j == len(series) - 1
        ax.plot(
            t,
            values,
            label=label,
            color="#d62728" if last else _COLOURS[j % len(_COLOURS)],
            linewidth=1 + last,
        )
    if legend:
        ax.legend(frameon=False, fontsize="x-small", loc="upper left", bbox_to_anchor=(1, 1))


def predictions(ax, data, fits):
    """All of `data`, and the curves of fits to their first rows."""
    time_axes(ax, data, "cumulative faults", 1.02 * data.end)
    draw_points(ax, data.times, data.cumulative, "observed")
    if fits[0].data.end < data.end:
        ax.axvline(fits[0].data.end, color="gray", linestyle=":", label="fitted up to here")
    t = np.linspace(0, data.end, 200)
    lines(ax, t, {fit.name: fit.mvf(t) for fit in fits if fit.status != "failed"})
    ax.set_ylim(0, 1.4 * data.faults)
