"""Choosing the covariates of a model, and checking that the data can bear them."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from jaxsrgm.data import FaultData
from jaxsrgm.errors import DataError, unknown
from jaxsrgm.models import covariate
from jaxsrgm.models.model import Model
from jaxsrgm.models.modules import EDGES

MOST_SUBSETS = 10  # covariates whose subsets are all tried
_NONE = "Read them with `covariates=[...]` (--covariates), or give them to `FaultData.from_counts`."


def is_open(model: Model) -> bool:
    """Whether the model's covariates are still to be chosen."""
    return model.periods is not None and model.periods.covariates is None


def check_known(names: Sequence[str], available: Collection[str]) -> None:
    """Raise a `DataError` unless the data have each of these covariates."""
    for name in names:
        if not available:
            raise DataError(f"The data have no covariates, so {name!r} is missing. {_NONE}")
        if name not in available:
            raise unknown("covariate", name, available, f"The data have {', '.join(available)}.")


def chosen(names: str | Sequence[str] | None, available: Collection[str]) -> tuple[str, ...]:
    """The covariates that were named, or else all. A string may list several, with commas."""
    if names is None:
        return tuple(available)
    listed = [
        str(name).strip() for name in (filter(None, names.split(",")) if isinstance(names, str) else names)
    ]
    check_known(listed, available)
    return tuple(listed)


def on(model: Model, names: Sequence[str]) -> Model:
    """`model` with these covariates, if its own are still to be chosen."""
    return covariate.on(model.periods.family, tuple(names)) if model.periods and is_open(model) else model


def completed(model: Model, available: Sequence[str]) -> Model:
    """`model` with all `available` covariates, unless it names its own, which must be among them."""
    check_known(model.covariates, available)
    return on(model, available)


def subsets(model: Model, names: Sequence[str]) -> list[Model]:
    """`model` with each subset of the covariates, the empty one too; or alone, if it has no choice."""
    if not is_open(model):
        return [model]
    on(model, names)  # refuses a name that is there twice
    return [on(model, subset) for size in range(len(names) + 1) for subset in combinations(names, size)]


# Every model of a comparison asks these two of the same subsets.


@lru_cache(64)
def check_distinct(data: FaultData, names: tuple[str, ...]) -> None:
    """Raise a `DataError` if one of these covariates is constant, or a copy of another."""
    seen: dict[bytes, str] = {}
    for name in (name for name in names if name not in EDGES):
        column = data.covariates[name]
        if (column == column[0]).all():
            raise DataError(f"The covariate {name} is constant, so its effect cannot be told. Leave it out.")
        if (twin := seen.setdefault(column.tobytes(), name)) != name:
            raise DataError(f"The covariates {twin} and {name} are duplicates. Leave one out.")


@lru_cache(64)
def _dependent(data: FaultData, names: tuple[str, ...]) -> bool:
    columns = np.array([data.covariates[name] for name in names])
    columns -= columns.mean(axis=1, keepdims=True)
    return bool(
        np.linalg.matrix_rank(columns / np.abs(columns).max(axis=1, keepdims=True), 1e-9) < len(names)
    )


def check_coefficients(model: Model, data: FaultData, held: Collection[str]) -> None:
    """Raise a `DataError` unless the data can tell all coefficients apart without a penalty."""
    assert model.periods
    free = tuple(
        name for name in model.covariates if name not in EDGES and covariate.PREFIX + name not in held
    )
    units, others = f"{data.rows} periods", model.size - len(held) - len(free)
    room = data.rows - others
    if modules := model.periods.modules:
        units, room = f"{len(modules)} modules", len(modules) - 1
    if free and len(free) > room:
        raise DataError(
            f"{len(free)} coefficients are more than {units} can bear. Take fewer, or add a penalty."
        )
    if len(free) > 1 and _dependent(data, free):
        raise DataError(f"One of {', '.join(free)} follows from the others. Leave it out, or add a penalty.")
