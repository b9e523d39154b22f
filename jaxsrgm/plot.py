"""Plots. Each draws on `ax`, or on a new figure, and returns the `Axes`.

A function that takes a `Fit` also takes its `Bootstrap`, and then adds a band.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.errors import DataError
from jaxsrgm.inference.bootstrap import Bootstrap
from jaxsrgm.inference.compare import Comparison
from jaxsrgm.inference.result import Fit
from jaxsrgm.inference.trend import laplace_factors
from jaxsrgm.report import text

if TYPE_CHECKING:
    from jaxsrgm.decisions.backtest import Backtest
    from jaxsrgm.decisions.release import Release

__all__ = [
    "backlog",
    "distribution",
    "effort",
    "fit",
    "intensity",
    "models",
    "optima",
    "release",
    "reliability",
    "residuals",
    "trend",
    "u",
]

_INK, _BLUE, _ORANGE, _GREEN = "#222222", "#0072b2", "#d55e00", "#009e73"
_COLOURS = (_BLUE, _ORANGE, _GREEN, "#cc79a7", "#e69f00", "#56b4e9")
_MOST_POINTS = 600


def _literal(words: str) -> str:
    return text.printable(words).replace("$", r"\$")


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel=_literal(xlabel), ylabel=_literal(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    return ax


def _time_axes(ax: Axes | None, data: FaultData, ylabel: str, until: float) -> Axes:
    calendar = data.calendar
    ax = _axes(ax, "" if calendar else f"time ({data.unit}s)" if data.unit else "time", ylabel)
    if calendar:
        ax.xaxis.set_major_formatter(FuncFormatter(lambda t, _: text.moment(data, t)))
    ax.xaxis.set_major_locator(MaxNLocator(4 if calendar else 6))
    ax.set_xlim(0, until)
    if until > 1.03 * data.end:
        ax.axvline(data.end, color=_INK, linewidth=0.7, linestyle=":")
    return ax


def _legend(ax: Axes, top: float | None = None) -> Axes:
    if top is not None:
        ax.set_ylim(0, top if np.isfinite(top) and top > 0 else None)
    ax.legend(frameon=False, fontsize="small")
    return ax


def _points(ax: Axes, t: Floats, values: Floats, label: str, colour: str = _INK) -> None:
    shown = np.unique(np.linspace(0, len(t) - 1, min(len(t), _MOST_POINTS)).astype(int))
    ax.plot(
        t[shown],
        values[shown],
        "o",
        color=colour,
        markersize=3.2 if len(t) < 80 else 1.8,
        label=label,
        zorder=3,
    )


def _split(result: Fit | Bootstrap, until: float | None) -> tuple[Fit, Floats]:
    """The fit, and the times to draw: by default to half as far again as the data, if it can see that far."""
    own = result.fit if isinstance(result, Bootstrap) else result
    until = until or own.data.end * (1.5 if own.usable_curves().sees_ahead else 1.0)
    return own, np.linspace(0, until, 121)[1:]


def _curve(
    ax: Axes,
    result: Fit | Bootstrap,
    t: Floats,
    name: str,
    label: str,
    colour: str,
    level: float,
    **options: Any,
) -> Floats:
    """Draw one curve, with its band if there is one, and return its values."""
    if isinstance(result, Bootstrap):
        values, lower, upper = result.band(t, level, curve=name, **options).to_numpy().T
        ceiling = 100 * np.max(
            values[np.isfinite(values)], initial=1.0
        )  # an unbounded band runs off the plot
        ax.fill_between(
            t, np.minimum(lower, ceiling), np.minimum(upper, ceiling), color=colour, alpha=0.16, linewidth=0
        )
        label = f"{label}, {100 * level:g}% band"
    else:
        values = (
            result.curves.reliability(options["mission"], t) if options else result.curves.curve(name, t)
        )[0]
    ax.plot(t, values, color=colour, label=_literal(label))
    return np.asarray(values)


def fit(
    result: Fit | Bootstrap,
    ax: Axes | None = None,
    *,
    forecast: Comparison | None = None,
    until: float | None = None,
    level: float = 0.95,
) -> Axes:
    """The cumulative faults with the fitted curve, and the combined forecast of the comparison `forecast`."""
    own, t = _split(result, until)
    data = own.data
    ax = _time_axes(ax, data, "cumulative faults", t[-1])
    _points(ax, data.times, data.cumulative, "observed")
    top = _curve(ax, result, t, "mvf", own.name, _BLUE, level)[-1]
    if forecast is not None and t[-1] > data.end:
        ahead = np.linspace(data.end, t[-1], 40)
        estimate, lower, upper = forecast.forecast(ahead).to_numpy().T
        ax.fill_between(
            ahead, lower, np.minimum(upper, 100 * estimate), color=_ORANGE, alpha=0.2, linewidth=0
        )
        ax.plot(ahead, estimate, "--", color=_ORANGE, label="forecast, 90% interval")
        top = max(top, min(upper[-1], 2 * estimate[-1]) / 1.2)
    return _legend(ax, 1.3 * min(max(top, data.faults), 5 * data.faults))


def intensity(
    result: Fit | Bootstrap, ax: Axes | None = None, *, until: float | None = None, level: float = 0.95
) -> Axes:
    """The failure rate: observed in up to 40 stretches, and fitted."""
    own, t = _split(result, until)
    data = own.data
    ax = _time_axes(ax, data, f"faults per {text.unit(data)}", t[-1])
    if data.kind == "counts":
        edges = np.r_[0.0, data.times][np.unique(np.linspace(0, data.rows, 41).round().astype(int))]
    else:
        edges = np.linspace(0, data.end, int(np.clip(data.faults**0.5, 4, 40)) + 1)
    found = np.r_[0.0, data.cumulative][np.searchsorted(data.times, edges[1:], "right")]
    rates = np.diff(found, prepend=0.0) / np.diff(edges)
    ax.stairs(rates, edges, fill=True, color=_INK, alpha=0.15, label="observed")
    values = _curve(ax, result, t, "intensity", own.name, _BLUE, level)
    return _legend(ax, 1.3 * max(rates.max(), min(values[2:].max(), 3 * rates.max())))


def reliability(
    result: Fit | Bootstrap,
    mission: float,
    ax: Axes | None = None,
    *,
    until: float | None = None,
    level: float = 0.95,
) -> Axes:
    """The chance of no failure in a `mission` that begins at each time."""
    own, t = _split(result, until)
    ax = _time_axes(ax, own.data, f"chance of no failure in {text.length(own.data, mission)}", t[-1])
    _curve(
        ax,
        result,
        t if own.curves.sees_ahead else t[t + mission <= own.data.end],
        "reliability",
        own.name,
        _BLUE,
        level,
        mission=mission,
    )
    return _legend(ax, 1.02)


def models(table: Comparison, ax: Axes | None = None, *, until: float | None = None, named: int = 4) -> Axes:
    """Every model's curve over the data. The best `named` are coloured."""
    data, until = table.data, until or 1.5 * table.data.end
    ax = _time_axes(ax, data, "cumulative faults", until)
    _points(ax, data.times, data.cumulative, "observed")
    for rank, own in enumerate(f for f in table if f.status != "failed"):
        t = np.linspace(0, until if own.curves.sees_ahead else data.end, 121)
        style: dict[str, Any] = {
            "color": "#bbbbbb",
            "linewidth": 0.6,
            "zorder": 1,
            "label": "the others" if rank == named else None,
        }
        if rank < named:
            style = {"color": _COLOURS[rank % len(_COLOURS)], "label": _literal(own.name)}
        ax.plot(t, own.curves.mvf(t)[0], **style)
    return _legend(ax, 1.15 * data.faults * max(until / data.end, 1))


def backlog(
    result: Fit | Bootstrap, ax: Axes | None = None, *, until: float | None = None, level: float = 0.95
) -> Axes:
    """Detected, corrected and open faults, for a paired model."""
    own, t = _split(result, until)
    data = own.data
    if data.corrected is None or not own.model.correction:
        raise DataError(f"{own.name} does not model corrections.")
    ax, fixed, top = _time_axes(ax, data, "faults", t[-1]), np.cumsum(data.corrected), 0.0
    series = {
        "mvf": ("detected", data.cumulative),
        "corrected": ("corrected", fixed),
        "open": ("open", data.cumulative - fixed),
    }
    for colour, (name, (label, observed)) in zip((_BLUE, _GREEN, _ORANGE), series.items(), strict=True):
        _points(ax, data.times, observed, "", colour)
        top = max(top, _curve(ax, result, t, name, label, colour, level)[-1])
    return _legend(ax, 1.3 * min(max(top, data.faults), 5 * data.faults))


def effort(
    result: Fit | Bootstrap, ax: Axes | None = None, *, until: float | None = None, level: float = 0.95
) -> Axes:
    """The cumulative effort, with the model's effort curve if it has one."""
    own, t = _split(result, until)
    data = own.data
    if data.effort is None and not own.model.effort:
        raise DataError(f"Neither the data nor {own.name} have any effort to plot.")
    ax, top = _time_axes(ax, data, "cumulative effort", t[-1] if own.model.effort else 1.02 * data.end), 0.0
    if data.effort is not None:
        _points(ax, data.times, np.cumsum(data.effort), "observed")
        top = float(data.effort.sum())
    if own.model.effort:
        top = max(top, _curve(ax, result, t, "effort", own.name.partition("/")[0], _BLUE, level)[-1])
    return _legend(ax, 1.3 * top)


def trend(data: FaultData, ax: Axes | None = None) -> Axes:
    """The Laplace factor of the data up to each time. Below the shaded strip, reliability is growing."""
    ax = _time_axes(ax, data, "Laplace factor", 1.02 * data.end)
    ax.axhspan(-1.645, 1.645, color=_INK, alpha=0.08, linewidth=0, label="no clear trend (growth is below)")
    ax.plot(np.r_[data.times, data.end], laplace_factors(data), color=_BLUE)
    return _legend(ax)


def _gains(result: Fit) -> Floats:
    return np.maximum(np.diff(result.mvf(result.data.times), prepend=0.0), 1e-12 + 0.01 * result.data.exact)


def residuals(result: Fit, ax: Axes | None = None) -> Axes:
    """Deviance residuals of each row. Under the right model most lie within 2 of zero, with no pattern."""
    from scipy.special import xlogy

    data = result.data
    found, expected = data.counts + data.exact, _gains(result)
    deviance = np.maximum(2 * (xlogy(found, found / expected) - found + expected), 0.0)
    ax = _time_axes(ax, data, "deviance residual", 1.02 * data.end)
    ax.axhspan(-2, 2, color=_INK, alpha=0.08, linewidth=0)
    ax.axhline(0, color=_INK, linewidth=0.7)
    _points(ax, data.times, np.sign(found - expected) * np.sqrt(deviance), "", _BLUE)
    return ax


def u(result: Fit | Backtest, ax: Axes | None = None, *, named: int = 4) -> Axes:
    """The u-plot: of a backtest's best `named` models, or of a fit on its own data."""
    from jaxsrgm.decisions.backtest import stretch

    if isinstance(result, Fit):
        series = {
            result.name: stretch(
                result.usable_curves(), result.data, 0, result.data.rows, result.settings.seed
            )[1]
        }
    else:
        series = {
            s.model: result.u[s.model] for s in [s for s in result.scores if s.model in result.u][:named]
        }
    ax = _axes(ax, "u: the model's chance of a lower outcome", "share of rows")
    ax.plot([0, 1], [0, 1], color=_INK, linewidth=0.7)
    for i, (name, values) in enumerate(series.items()):
        shares = np.r_[np.arange(len(values) + 1) / len(values), 1.0]
        ax.step(
            np.r_[0, np.sort(values), 1],
            shares,
            where="post",
            color=_COLOURS[i % len(_COLOURS)],
            label=_literal(name),
        )
    return _legend(ax, 1.02)


def distribution(boot: Bootstrap, name: str, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """The resampled values of a parameter, or of the faults `remaining`, with the estimate and interval."""
    own = boot.fit
    if name == "remaining":
        values = boot.curves.remaining(own.data.end)[:, 0]
        estimate, lower, upper = boot.band(own.data.end, level, curve=name).iloc[0]
    else:
        values = boot.limit_params()[:, own.model.names.index(own.model.parameter(name).name)]
        estimate, lower, upper = boot.parameter_intervals(level)[name]
    ax = _axes(ax, f"{'faults remaining' if name == 'remaining' else name}, by {own.name}", "resamples")
    finite = values[np.isfinite(values)]
    shown = finite
    if len(finite):
        first, third = np.quantile(finite, [0.25, 0.75])
        shown = finite[(finite >= first - 6 * (third - first)) & (finite <= third + 6 * (third - first))]
    beyond = len(values) - len(shown)
    ax.hist(
        shown,
        bins=40,
        color=_BLUE,
        alpha=0.55,
        label=f"{beyond:,} more are far out or unbounded" if beyond else f"{len(values):,} resamples",
    )
    ax.set_xlim(ax.get_xlim())
    ax.axvline(estimate, color=_INK, label=f"estimate: {text.number(estimate)}")
    ax.axvline(
        lower,
        color=_INK,
        linestyle=":",
        label=f"{100 * level:g}%: {text.number(lower)} to {text.number(upper)}",
    )
    ax.axvline(upper, color=_INK, linestyle=":")
    return _legend(ax)


def optima(result: Fit, ax: Axes | None = None) -> Axes:
    """How many starts reached each distinct optimum."""
    result.usable_curves()
    best = result.optima[0].objective
    ax = _axes(
        ax,
        "log-likelihood below the best" if result.method == "mle" else "squared error above the best",
        f"starts of {result.name}",
    )
    labels = [text.number(o.objective - best, 2) if i else "best" for i, o in enumerate(result.optima)]
    counts = [o.starts for o in result.optima]
    if rest := result.starts - sum(counts):
        labels, counts = [*labels, "other"], [*counts, rest]
    ax.bar_label(
        ax.bar(range(len(counts)), counts, tick_label=labels, color=[_BLUE] + ["#aaaaaa"] * len(counts)),
        fontsize="small",
    )
    ax.set_xlim(-1, max(len(counts), 4))
    ax.tick_params(axis="x", labelrotation=45 if len(counts) > 6 else 0)
    return ax


def release(plan: Release, ax: Axes | None = None, *, until: float | None = None) -> Axes:
    """The expected cost of releasing at each time. Shaded times miss the required reliability."""
    first, time = plan.costs.earliest or 0.0, plan.time.estimate
    known = [v for v in (time, plan.free_time, first) if np.isfinite(v) and v > 0]
    t = np.linspace(first, until or plan.costs.latest or 1.7 * max(known, default=10 * plan.curves.end), 300)
    ax = _axes(ax, "release time", "expected cost")
    ax.yaxis.set_major_formatter(FuncFormatter(lambda v, _: text.number(v)))
    ax.plot(t, plan.cost_at(t), color=_BLUE, label="cost")
    if (missed := plan.reliability_at(t) < plan.costs.values["reliability"]).any():
        ax.fill_between(
            t,
            0,
            1,
            where=missed.tolist(),
            transform=ax.get_xaxis_transform(),
            color=_ORANGE,
            alpha=0.12,
            linewidth=0,
            label="not reliable enough",
        )
    if np.isfinite(time):
        ax.plot(time, plan.cost.estimate, "o", color=_INK, label=f"best: {text.number(time, 4)}")
    return _legend(ax)
