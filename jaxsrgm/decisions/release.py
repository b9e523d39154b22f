"""When to release: the cost model of Huang, Chiu and Chen (2022)."""

from __future__ import annotations

import math
import os
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm import limits, models, notebook
from jaxsrgm.data import Floats
from jaxsrgm.decisions.costs import Costs, ErrorClass, read_costs
from jaxsrgm.decisions.outlook.view import Outlook
from jaxsrgm.decisions.questions import Answer
from jaxsrgm.errors import DataError
from jaxsrgm.inference import quantiles
from jaxsrgm.inference.bootstrap import Bootstrap
from jaxsrgm.inference.curves import HORIZON, Curves
from jaxsrgm.inference.result import Fit
from jaxsrgm.models import Model
from jaxsrgm.models.model import Params
from jaxsrgm.times import as_times, shaped

if TYPE_CHECKING:
    import pandas as pd

_CHANGE = 0.1
_MESSAGES = {
    "interior": "The cost is least at this time.",
    "constrained": "Another time would cost less, but would miss the required reliability.",
    "rises": "The cost only rises with further testing: release as early as possible.",
    "falls": (
        "The cost only falls with further testing: no release time is best, so release as late as possible."
    ),
    "infeasible": "The required reliability is never reached.",
}


class Sensitivity(NamedTuple):
    """The best release time and its cost when one input is 10% lower, and 10% higher."""

    input: str
    value: float
    time_down: float
    time_up: float
    cost_down: float
    cost_up: float


@dataclass(frozen=True, eq=False)
class Release:
    """A release plan.

    Attributes:
        time: The best release time, from the start of testing. Without a bootstrap its interval is NaN.
        cost: The expected total cost at that time.
        case: `interior`, `constrained`, `rises`, `falls` or `infeasible`.
        message: The case in words.
        parts: The cost's parts at that time.
        reliability: The reliability over one mission at the end of the warranty.
        chance: The share of resamples in which that meets the requirement; NaN without a bootstrap.
        free_time: The best time if no reliability were required.
        classes: The error classes, with their fitted fix times.
        sensitivity: The effect of each cost, each model parameter and the warranty's length.
        curves: The model's curves.
        costs: The inputs.
        outlook_chance: `chance` by the outlook, which does not take the model to be true; NaN without one.
    """

    time: Answer
    cost: Answer
    case: str
    message: str
    parts: dict[str, float]
    reliability: float
    chance: float
    free_time: float
    classes: tuple[ErrorClass, ...]
    sensitivity: tuple[Sensitivity, ...]
    curves: Curves
    costs: Costs
    outlook_chance: float = math.nan

    def cost_at(self, t: ArrayLike) -> Floats:
        """The expected total cost of releasing at `t`."""
        times = as_times(t)
        return shaped(_total(self.curves, self.costs, times.ravel()), times)

    def reliability_at(self, t: ArrayLike) -> Floats:
        """The reliability over one mission at the end of the warranty, after a release at `t`."""
        times = as_times(t)
        return shaped(_reliability(self.curves, self.costs, times.ravel()), times)

    def to_frame(self) -> pd.DataFrame:
        """The sensitivity, as a table."""
        import pandas as pd

        return pd.DataFrame(self.sensitivity)

    def to_dict(self) -> dict[str, Any]:
        """The plan as the command line's `--json` shows it."""
        plain = ("case", "message", "parts", "reliability", "chance", "outlook_chance", "free_time")
        return {
            "model": self.curves.model.name,
            "time": self.time._asdict(),
            "cost": self.cost._asdict(),
            **{name: getattr(self, name) for name in plain},
            "classes": [c._asdict() for c in self.classes],
            "sensitivity": [row._asdict() for row in self.sensitivity],
        }

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), self.to_frame())

    def __repr__(self) -> str:
        return f"Release(time={self.time.estimate:.5g}, cost={self.cost.estimate:,.0f}: {self.message})"


def _parts(curves: Curves, costs: Costs, t: Floats) -> dict[str, Any]:
    v = costs.values
    span = t + v["warranty"]
    with np.errstate(over="ignore", invalid="ignore"):
        return {
            "setup": v["setup"] + 0 * t,
            "testing": v["testing"]
            * (-np.expm1(-v["interest"] * span) / v["interest"] if v["interest"] else span),
            "fixes in testing": sum(c.testing * c.share * c.fix_time for c in costs.classes) * curves.mvf(t),
            "fixes in warranty": sum(c.warranty * c.share * c.fix_time for c in costs.classes)
            * curves.in_use(t, 0.0, v["warranty"]),
            "risk": v["risk"] * -np.expm1(-curves.in_use(t, 0.0, v["mission"])),
            "opportunity": v["opportunity"] * (v["opportunity_offset"] + t) ** v["opportunity_power"],
        }


def _total(curves: Curves, costs: Costs, t: Floats) -> Floats:
    return np.asarray(sum(_parts(curves, costs, t).values()))


def _reliability(curves: Curves, costs: Costs, t: Floats) -> Floats:
    return np.exp(-curves.in_use(t, costs.values["warranty"], costs.values["mission"]))


def _best(curves: Curves, costs: Costs) -> tuple[Floats, Floats]:
    """For each curve, the cheapest time that meets the requirement, and its cost. The time may be inf."""

    def allowed_cost(t: Floats) -> Floats:
        total = _total(curves, costs, t)
        return np.where(
            (_reliability(curves, costs, t) >= costs.values["reliability"]) & ~np.isnan(total), total, np.inf
        )

    first, rows = costs.earliest or 0.0, np.arange(len(curves))
    reach = curves.end * HORIZON if costs.latest is None else costs.latest - first
    t = np.tile(
        first + reach * np.r_[0.0, np.geomspace(1e-7 / HORIZON if costs.latest is None else 1e-4, 1, 511)],
        (len(curves), 1),
    )
    totals = allowed_cost(t[0])
    least = totals.min(axis=1)
    endless = np.isinf(least) | (
        (totals[:, -1] <= least * (1 + 1e-12)) & (totals[:, 0] > least) & (costs.latest is None)
    )
    for _ in range(8):
        best = np.argmin(totals, axis=1)
        t = np.linspace(
            t[rows, np.maximum(best - 1, 0)], t[rows, np.minimum(best + 1, t.shape[1] - 1)], 16, axis=1
        )
        totals = allowed_cost(t)
    best, unknown = np.argmin(totals, axis=1), np.isnan(curves.mvf(first)[:, 0])
    time = np.where(np.isclose(t[rows, best], first, 1e-9, 0), first, t[rows, best])
    time, cost = np.where(endless, np.inf, time), np.where(endless, least, totals[rows, best])
    return np.where(unknown, np.nan, time), np.where(unknown, np.nan, cost)


def _variations(costs: Costs) -> Iterator[tuple[str, float, list[Costs]]]:
    factors = (1 - _CHANGE, 1 + _CHANGE)
    for key, value in costs.values.items():
        if value and key != "reliability":
            yield key, value, [replace(costs, values={**costs.values, key: value * f}) for f in factors]
    for own in costs.classes:
        for key in ("testing", "warranty", "fix_time"):
            value = getattr(own, key)
            changed = [
                tuple(c._replace(**{key: value * f}) if c is own else c for c in costs.classes)
                for f in factors
            ]
            yield f"{own.name}.{key}", value, [replace(costs, classes=classes) for classes in changed]


def _sensitivity(curves: Curves, costs: Costs, skipped: Container[str]) -> Iterator[Sensitivity]:
    for name, value, pair in _variations(costs):
        times, totals = np.concatenate([_best(curves, each) for each in pair], axis=1).tolist()
        yield Sensitivity(name, value, *times, *totals)
    parameters = curves.model.parameters
    factors = 1 + np.kron(np.eye(len(parameters)), [[-_CHANGE], [_CHANGE]])
    params = np.clip(curves.params * factors, *np.array([(p.lower, p.upper) for p in parameters]).T)
    times, totals = (v.reshape(-1, 2).tolist() for v in _best(replace(curves, params=params), costs))
    for j, p in enumerate(parameters):
        if p.held is None and p.name not in skipped:
            yield Sensitivity(f"model.{p.name}", float(curves.params[0, j]), *times[j], *totals[j])


def _given_curves(model: Model, params: Params) -> Curves:
    """Without data to give a time scale, that is the time by which the curve has made a fair start."""
    t = np.geomspace(1e-15, 1e20, 701)
    m = np.nan_to_num(model.mvf(t, params), nan=-1.0)
    rising = m[: np.argmax(np.append(np.diff(m) < -1e-9 * m[:-1], True)) + 1]
    scale = t[np.argmax(rising >= min(0.3 * rising[-1], 1000))]
    return Curves(model, np.array([list(model.complete(params).values())]), float(scale))


def release(
    costs: str | os.PathLike[str] | Mapping[str, Any] | Costs,
    model: Bootstrap | Fit | Model | str | None = None,
    params: Params | None = None,
    *,
    level: float = 0.95,
    outlook: Outlook | None = None,
) -> Release:
    """The release time with the least expected cost that meets the required reliability.

    Args:
        costs: A TOML file, or a dict of the same shape.
        model: A bootstrap; a fit, which is bootstrapped; or a model together with `params`. By default,
            the `[model]` table of the costs. With data, the earliest release is by default their end.
        params: The parameters of a model that was not fitted.
        level: The level of the intervals.
        outlook: An outlook on the same data, which then gives its own chance of meeting the requirement.
    """
    costs, level = read_costs(costs), limits.probability("The level", level)
    boot = model.bootstrap() if isinstance(model, Fit) else model if isinstance(model, Bootstrap) else None
    if boot is not None:
        curves = boot.fit.curves
        costs = replace(costs, earliest=curves.end if costs.earliest is None else costs.earliest)
    else:
        name, given = costs.given_model() if model is None else (model, params or {})
        chosen = models.get(name)  # type: ignore[arg-type]
        curves = _given_curves(chosen, given)
    if curves.model.gaps:
        raise DataError(f"The cost model needs a Poisson process, which {curves.model.name} is not.")
    if costs.latest is not None and costs.latest <= (costs.earliest or 0.0):
        raise DataError(
            f"The latest release, {costs.latest:g}, must be after the earliest, {costs.earliest or 0:g}."
        )
    (time,), (cost,) = (v.tolist() for v in _best(curves, costs))
    free = float(_best(curves, replace(costs, values={**costs.values, "reliability": 0.0}))[0][0])
    if math.isnan(time):
        raise DataError(f"With these parameters {curves.model.name} is not a number.")
    case = _case(costs, time, cost, free)
    at, parts, reliability, chance = np.array([time]), {}, math.nan, math.nan
    ends = np.full((2, 2), math.nan)
    if math.isfinite(time):
        parts = {name: float(np.ravel(value)[0]) for name, value in _parts(curves, costs, at).items()}
        reliability = float(_reliability(curves, costs, at)[0, 0])
    if boot is not None:
        pieces = np.array_split(np.arange(len(boot)), -(-len(boot) // 4096))
        plans = np.concatenate([_best(boot.curves.take(rows), costs) for rows in pieces], axis=1)
        ends = np.array(quantiles.central(plans.T, level, 0.0)).T
        if math.isfinite(time):
            chance = float(np.mean(_reliability(boot.curves, costs, at) >= costs.values["reliability"]))
    (time_low, time_high), (cost_low, cost_high) = ends.tolist()
    answers = Answer(time, time_low, time_high), Answer(cost, cost_low, cost_high)
    sensitivity = tuple(_sensitivity(curves, costs, () if boot is None else boot.fit.limits))
    return Release(
        *answers,
        case,
        _message(curves, costs, case),
        parts,
        reliability,
        chance,
        free,
        costs.classes,
        sensitivity,
        curves,
        costs,
        math.nan if outlook is None or math.isinf(time) else _chance_by(outlook, costs, time),
    )


def _chance_by(outlook: Outlook, costs: Costs, time: float) -> float:
    required, mission, warranty = (costs.values[name] for name in ("reliability", "mission", "warranty"))
    return outlook.chance_of_reliability(required, mission, time - outlook.data.end, warranty)


def _message(curves: Curves, costs: Costs, case: str) -> str:
    if case != "infeasible" or costs.latest is None:
        return _MESSAGES[case]
    soonest = replace(
        costs, values=dict.fromkeys(costs.values, 0.0) | {"testing": 1.0}, classes=(), latest=None
    )
    kept = {name: costs.values[name] for name in ("reliability", "mission", "warranty")}
    reached = float(_best(curves, replace(soonest, values={**soonest.values, **kept}))[0][0])
    if math.isinf(reached):
        return _MESSAGES[case]
    return f"The required reliability is reached at time {reached:.4g}, after the latest, {costs.latest:g}."


def _case(costs: Costs, time: float, cost: float, free: float) -> str:
    if math.isinf(cost):
        return "infeasible"
    if not math.isclose(time, free, rel_tol=1e-5):
        return "constrained"
    if math.isinf(time) or time == costs.latest:
        return "falls"
    return "rises" if time == (costs.earliest or 0.0) else "interior"
