"""The cost of a release at each time, and the cheapest time (Huang, Chiu and Chen 2022)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.decisions.costs import Costs
from jaxsrgm.inference.curves import HORIZON, Curves


@dataclass(frozen=True)
class ShiftedCurves(Curves):
    """Curves whose m(t) is moved by `z` standard deviations of a Poisson count."""

    z: float = 0.0

    def _computed(self, name: str, t: Floats) -> Floats:
        values = super()._computed(name, t)
        return np.maximum(values + self.z * np.sqrt(values), 0.0) if name in ("mvf", "of_effort") else values


def parts(curves: Curves, costs: Costs, t: Floats) -> dict[str, Any]:
    """The parts of the expected cost of releasing at `t`."""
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


def total_cost(curves: Curves, costs: Costs, t: Floats) -> Floats:
    """Their sum."""
    return np.asarray(sum(parts(curves, costs, t).values()))


def reliability(curves: Curves, costs: Costs, t: Floats) -> Floats:
    """The reliability over one mission at the end of the warranty, after a release at `t`."""
    return np.exp(-curves.in_use(t, costs.values["warranty"], costs.values["mission"]))


def best(curves: Curves, costs: Costs) -> tuple[Floats, Floats]:
    """For each curve, the cheapest time that meets the requirement, and its cost. The time may be inf."""

    def allowed_cost(t: Floats) -> Floats:
        total = total_cost(curves, costs, t)
        return np.where(
            (reliability(curves, costs, t) >= costs.values["reliability"]) & ~np.isnan(total), total, np.inf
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
        place = np.argmin(totals, axis=1)
        t = np.linspace(
            t[rows, np.maximum(place - 1, 0)], t[rows, np.minimum(place + 1, t.shape[1] - 1)], 16, axis=1
        )
        totals = allowed_cost(t)
    place, unknown = np.argmin(totals, axis=1), np.isnan(curves.mvf(first)[:, 0])
    time = np.where(np.isclose(t[rows, place], first, 1e-9, 0), first, t[rows, place])
    time, cost = np.where(endless, np.inf, time), np.where(endless, least, totals[rows, place])
    return np.where(unknown, np.nan, time), np.where(unknown, np.nan, cost)
