"""Plots of decisions."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from jaxsrgm import text
from jaxsrgm.decisions.release import Release
from jaxsrgm.plot.canvas import (
    BLUE,
    INK,
    ORANGE,
    labelled_axes,
    with_legend,
)


def release(plan: Release, ax: Axes | None = None, *, until: float | None = None) -> Axes:
    """The expected cost of releasing at each time. Shaded times miss the required reliability."""
    first, time = plan.costs.earliest or 0.0, plan.time.estimate
    known = [v for v in (time, plan.free_time, first) if np.isfinite(v) and v > 0]
    t = np.linspace(first, until or plan.costs.latest or 1.7 * max(known, default=10 * plan.curves.end), 300)
    ax = labelled_axes(ax, "release time", "expected cost")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda v, _: text.number(v)))
    ax.plot(t, plan.cost_at(t), color=BLUE, label="cost")
    if (missed := plan.reliability_at(t) < plan.costs.values["reliability"]).any():
        ax.fill_between(
            t,
            0,
            1,
            where=missed.tolist(),
            transform=ax.get_xaxis_transform(),
            color=ORANGE,
            alpha=0.12,
            linewidth=0,
            label="not reliable enough",
        )
    if np.isfinite(time):
        ax.plot(time, plan.cost.estimate, "o", color=INK, label=f"best: {text.number(time, 4)}")
    return with_legend(ax)
