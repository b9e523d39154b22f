"""Any model of detection, with counts that scatter more than a Poisson process lets them."""

from dataclasses import replace
from functools import cache, partial

from jaxsrgm.errors import DataError
from jaxsrgm.models.model import DISPERSION, Formula, Model, Parameter

SUFFIX = "+nb"
_PARAMETER = Parameter(
    DISPERSION, "variance of a count over its mean", lower=1, typical=(1.05, 20), reach=(1 + 1e-7, 1e9)
)


@cache
def overdispersed(model: Model) -> Model:
    """`model` with negative binomial counts, whose variance is `dispersion` times their mean.

    Args:
        model: A model of detection alone.

    Returns:
        The model `NAME+nb`.
    """
    if model.periods or model.gaps or model.phases:
        raise DataError(
            f"{model.name} has no negative binomial form. For counts, see the overdispersed bootstrap."
        )
    if model.correction or DISPERSION in model.names:
        cause = "models corrections" if model.correction else f"has a parameter `{DISPERSION}` already"
        raise DataError(f"{model.name} {cause}, so it has no negative binomial form.")

    def of_its_own(function: Formula) -> Formula:
        return lambda t, p: function(t, {name: p[name] for name in model.names})

    return replace(
        model,
        name=model.name + SUFFIX,
        parameters=(*model.parameters, _PARAMETER),
        formula=of_its_own(model.formula),
        description=f"{model.description}; negative binomial counts",
        curves={name: of_its_own(function) for name, function in model.curves.items()},
        refined={name: of_its_own(function) for name, function in model.refined.items()},
        overdispersed=True,
        recipe=partial(overdispersed, model),
        # The scale has no closed form under this likelihood, and charts and families rely on one.
        scale=None,
        chart=None,
        lifetime=None,
    )
