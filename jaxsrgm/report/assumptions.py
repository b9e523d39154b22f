"""What the outlook assumes about the testing, in words, for each measure of it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import singledispatch
from typing import NamedTuple

from jaxsrgm import text
from jaxsrgm.decisions.outlook.axis import Axis, CovariateAxis, EffortAxis

_IDLE = 0.1  # testing has stopped if it was idle in this share of the time, and for over two periods


class Words(NamedTuple):
    """Parts of sentences. All are empty where testing is measured in time.

    Attributes:
        per: Follows "rarer" and its kin.
        slowing: Why faults may fall in time though they do not in this measure.
        pace: Follows a rate.
        plan: Says what testing the forecasts take to come.
        hindsight: Follows a forecast that was made on the data's own past.
        cautions: Warnings.
    """

    per: str = ""
    slowing: str = ""
    pace: str = ""
    plan: str = ""
    hindsight: str = ""
    cautions: tuple[str, ...] = ()


def _listed(values: Sequence[float]) -> str:
    numbers = [text.number(value) for value in values]
    shown = numbers if len(numbers) <= 6 else [*numbers[:4], "…", numbers[-1]]
    return ", ".join(shown[:-1]) + " and then " * (len(shown) > 1) + shown[-1]


@singledispatch
def words_for(axis: Axis) -> Words:
    """The words that suit a measure of testing."""
    return Words()


@words_for.register
def _for_effort(axis: EffortAxis) -> Words:
    each = text.length(axis.data, axis.period).removeprefix("1 ")
    pace = f"an effort of {text.number(axis.pace * axis.period)} per {each}"
    cautions: tuple[str, ...] = ()
    if axis.planned:
        plan = f"The forecasts follow your plan: an effort of {_listed(axis.planned)} per {each}."
    elif axis.given_pace:
        plan = "The forecasts take testing to go on at your pace."
    else:
        plan = "The forecasts take testing to go on roughly as of late; --planned-effort sharpens them."
        if axis.idle > max(_IDLE * axis.data.end, 2 * axis.period):
            idle = f"Little or no effort was logged in the last {text.length(axis.data, axis.idle)}"
            cautions = (f"{idle}, so few new faults are forecast. That does not mean that few are left.",)
    return Words(
        " per unit of effort",
        "less effort is being spent",
        f", at {pace}",
        plan
        if axis.given_pace
        else f"Rates are at the recent pace of testing, unless --pace sets another. {plan}",
        ", given the effort" * bool(axis.plan),
        cautions,
    )


@words_for.register
def _for_covariates(axis: CovariateAxis) -> Words:
    names = ", ".join(axis.fit.model.covariates)
    planned = "; ".join(f"{name} = {_listed(values)}" for name, values in axis.planned.items())
    recent = f"The forecasts take {names} to go on roughly as of late; --planned NAME=VALUE sharpens them."
    curbed = "The planned covariates lie beyond those so far, so they count as the most extreme of those."
    return Words(
        f" for given {names}",
        f"{names} changed",
        f", with {names} as of late",
        f"The forecasts follow your plan: {planned}." if planned else recent,
        ", given the covariates" * bool(axis.plan),
        (curbed,) * axis.curbed,
    )
