"""Plots. Each draws on `ax`, or on a new figure, and returns the `Axes`.

A function that takes a `Fit` also takes its `Bootstrap`, and then adds a band.
"""

from jaxsrgm.plot.ahead import outlook, outlook_rate
from jaxsrgm.plot.curves import backlog, effort, fit, intensity, models, reliability
from jaxsrgm.plot.diagnostics import distribution, optima, residuals, trend, u
from jaxsrgm.plot.plans import release

__all__ = [
    "backlog",
    "distribution",
    "effort",
    "fit",
    "intensity",
    "models",
    "optima",
    "outlook",
    "outlook_rate",
    "release",
    "reliability",
    "residuals",
    "trend",
    "u",
]
