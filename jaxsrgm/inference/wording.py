"""The sentence that explains a fit's status."""

import math
from collections.abc import Sequence

from jaxsrgm.data import FaultData
from jaxsrgm.models import Model, Parameter, covariate
from jaxsrgm.pure.verdict import AT_BOUND, OUT_OF_RANGE, TO_LOWER, TO_UPPER, UNDETERMINED

NO_GROWTH = "no growth yet: the total number of faults cannot be estimated"
NO_LEVELLING = "the curve does not level off: the total number of faults cannot be estimated"
_SCALE = (
    "; if its parameters are of extreme size in these units, give their `typical` ranges or `bounds`, "
    "or take a unit of time in which the data last about 10"
)
_PHASES = "some phases share a rate, or no fault starts in them, which is usual for this model"


def limit_of(parameter: Parameter, tendency: int) -> float:
    """The value towards which a parameter runs."""
    return parameter.lower if tendency == TO_LOWER else parameter.upper


def _number(value: float) -> str:
    return f"{value:g}" if math.isfinite(value) else "infinity" if value > 0 else "minus infinity"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def boundary(model: Model, tendencies: Sequence[int], held_level: bool) -> str:
    """Which limit a fit lies on."""
    pairs = list(zip(model.parameters, tendencies, strict=True))
    parts = []
    if running := [
        f"{p.name} goes to {_number(limit_of(p, f))}" for p, f in pairs if f in (TO_LOWER, TO_UPPER)
    ]:
        parts.append(f"the best fit lies in the limit where {_listed(running)}")
    if flat := [p.name for p, f in pairs if f == UNDETERMINED]:
        parts.append(f"the data do not determine {_listed(flat)}" + (" separately" if len(flat) > 1 else ""))
    if bound := [p.name for p, f in pairs if f == AT_BOUND]:
        parts.append(f"{_listed(bound)} {'are' if len(bound) > 1 else 'is'} at the bound given")
    if cramped := [p.name for p, f in pairs if f == OUT_OF_RANGE]:
        parts.append(
            f"the search stopped at the edge of its range for {_listed(cramped)}, which `bounds` can widen"
        )
    if held_level:
        parts.append("the best fit is held back from a negative intensity")
    if model.phases > 1:  # its many small parameters would make a long list
        endless = tendencies[0] == TO_UPPER
        return "a first phase that never ends hides any number of faults" if endless else _PHASES
    if model.gaps and model.finite and not parts:
        parts.append("N is the number of faults found, so the best fit leaves none")
    return "; ".join(parts) or "the best fit lies where the objective is flat or has a corner"


def far_covariates(model: Model, means: dict[str, float]) -> list[str]:
    """What a reader must know of a fit whose covariates with these `means` are far from 0, if anything."""
    assert model.periods
    at = _listed([f"{name} = {mean:.10g}" for name, mean in means.items()])
    if covariate.is_centred(model):
        return [
            f"The hazard is given at the mean, {at}, since 0 is too far away. The intercept moves it there."
        ]
    if model.periods.baseline:
        return []
    return [
        f"{model.periods.family} depends on where a covariate is 0, which is far from the mean, {at}. "
        "If that 0 means nothing, as for a year, subtract the mean, or take a model such as covariate-gm."
    ]


def has_zero_gaps(data: FaultData) -> bool:
    """Whether two failures occurred at one time, or one at time 0."""
    return len({0.0, *data.times.tolist()}) <= data.rows


def failure(model: Model, data: FaultData, finite: bool) -> str:
    """Why a fit failed."""
    if finite:
        return "the optimizer stopped short of an optimum; allow more steps or starts"
    if model.gaps and has_zero_gaps(data):
        return "so many gaps are 0 that the likelihood is unbounded, and has no regular maximum"
    if data.times[0] == 0:
        return "a failure at time 0 has no finite likelihood under this model"
    rising, remedy = " with a rising curve" * model.may_fall, _SCALE * (not model.builtin)
    return f"no start gave a finite objective{rising}{remedy}"
