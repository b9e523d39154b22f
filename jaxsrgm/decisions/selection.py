"""Which covariates each model is fitted with: every subset, or those that a stepwise search meets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from jaxsrgm.common.limits import choice
from jaxsrgm.data import FaultData
from jaxsrgm.engine.settings import Settings, check_comparison
from jaxsrgm.errors import DataError
from jaxsrgm.inference import criteria
from jaxsrgm.models import Model, choices

if TYPE_CHECKING:
    from jaxsrgm.inference.result import Fit

Names = str | Sequence[str] | None
SELECTIONS = ("subsets", "stepwise", "none")


def method(selection: str | None, names: Sequence[str], settings: Settings) -> str:
    """The way of selecting. A penalty does the work of a selection, so by default it needs none."""
    if selection is None:
        return "none" if settings.penalty else "subsets" if len(names) <= choices.MOST_SUBSETS else "stepwise"
    if choice("selection", selection, SELECTIONS) == "subsets" and len(names) > choices.MOST_SUBSETS:
        raise DataError(
            f"{len(names)} covariates have too many subsets; the limit is {choices.MOST_SUBSETS}."
        )
    return selection


def candidates(
    chosen: Sequence[Model], data: FaultData, covariates: Names, selection: str | None, settings: Settings
) -> tuple[list[Model], tuple[str, ...]]:
    """The models to fit first, and the covariates among which a stepwise search goes on from them."""
    if not any(map(choices.is_open, chosen)):
        if covariates is not None or selection is not None:
            raise DataError("Covariates are chosen for the covariate models, but none of those is named.")
        return list(chosen), ()
    names = choices.chosen(covariates, getattr(data, "covariates", ()))
    if names:
        settings.check_covariates(names, data)
    way = method(selection, names, settings)
    if way == "subsets":
        return list(dict.fromkeys(m for model in chosen for m in choices.subsets(model, names))), ()
    first, rest = ((), names) if way == "stepwise" else (names, ())
    return list(dict.fromkeys(choices.on(model, first) for model in chosen)), rest


def checked(
    chosen: Sequence[Model], data: FaultData, covariates: Names, selection: str | None, settings: Settings
) -> tuple[list[Model], tuple[str, ...]]:
    """The `candidates`, or a `DataError` if none of them can be fitted."""
    first, rest = candidates(chosen, data, covariates, selection, settings)
    check_comparison(data, first + [choices.on(model, [name]) for model in chosen for name in rest], settings)
    return first, rest


def all_at_once(
    chosen: Sequence[Model], data: FaultData, covariates: Names, selection: str | None, settings: Settings
) -> list[Model]:
    """The `candidates` for a job on many data sets, which have no one stepwise path."""
    first, rest = candidates(chosen, data, covariates, selection, settings)
    if rest:
        raise DataError(
            "A stepwise selection is for one data set. Name fewer covariates, or the selection 'none'."
        )
    return first


def stepwise(
    families: Sequence[Model],
    names: Sequence[str],
    fits: Sequence[Fit],
    criterion: str,
    fit_all: Callable[[list[Model]], list[Fit]],
) -> list[Fit]:
    """`fits`, and those met by adding or dropping one covariate at a time for as long as that gains."""
    known = {fit.name: fit for fit in fits}

    def badness(model: Model) -> float:
        return criteria.badness(criterion, known[model.name].criterion(criterion))

    def neighbours(family: Model, now: Model) -> list[Model]:
        subsets = (set(now.covariates) ^ {name} for name in names)
        return [choices.on(family, [name for name in names if name in subset]) for subset in subsets]

    moving = {family: choices.on(family, ()) for family in families if choices.is_open(family)}
    while names and moving:
        near = {family: neighbours(family, now) for family, now in moving.items()}
        new = [model for models in near.values() for model in models if model.name not in known]
        known.update((fit.name, fit) for fit in fit_all(new))
        best = {family: min(models, key=badness) for family, models in near.items()}
        moving = {family: m for family, m in best.items() if badness(m) < badness(moving[family]) - 1e-6}
    return list(known.values())
