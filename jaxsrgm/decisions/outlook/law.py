"""The law of the future rate, given the evidence. docs/outlook.md states it in words.

`xp` is NumPy, or JAX's NumPy when the constants are being fitted. Paths are the last axis of every array.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from jaxsrgm.decisions.outlook.evidence import CHECKED, FEATURES, KNOTS, Evidence

_SURGE = 0.06  # in lengths of the test
REGIMES = ("curves", "fading", "lasting")

Constants = Mapping[str, Any]
"""For each linear formula its coefficients, in the order of `FEATURES`; and some plain numbers."""


class Noise(NamedTuple):
    """Standard normal draws for each path; those of `drift` and `scatter` for each stretch between knots."""

    level: Any
    trend: Any
    drift: Any
    scatter: Any


@cache
def fitted_constants() -> Constants:
    """The constants that `make calibrate` fitted."""
    stored = json.loads(files(__package__).joinpath("constants.json").read_text())
    return {
        name: np.array([v.get(f, 0.0) for f in FEATURES]) if isinstance(v, dict) else v
        for name, v in stored.items()
    }


def chances(xp: Any, c: Constants, seen: Evidence, scope: str | None) -> tuple[Any, Any, Any]:
    """The chance of each of `REGIMES`."""
    ends, follows = (1 / (1 + xp.exp(-seen.features @ c[name])) for name in ("ends", "follows_curves"))
    # Only the user can know that a project will not go on, so the data alone never make that certain.
    release = {None: ends * c["surest_end"], "release": 1.0, "stream": 0.0}[scope]
    ends = release + (1 - release) * c["stream_ends"]
    return ends * follows, ends * (1 - follows), 1 - ends + 0 * follows


def rates(xp: Any, c: Constants, seen: Evidence, noise: Noise, regime: str) -> Any:
    """Each path's rate in the first stretches between knots, as many as `noise` covers."""

    def linear(name: str) -> Any:
        return (seen.features @ c[f"{regime}_{name}"])[..., None]

    count = len(noise.drift)
    ahead = ((KNOTS[:count] + KNOTS[1 : count + 1]) / 2).reshape((-1,) + (1,) * noise.level.ndim)
    age = np.log1p(np.minimum(ahead, CHECKED))  # trends and drift stop where they can no longer be checked
    if regime == "curves":
        known = np.minimum(np.arange(count), seen.consensus.shape[-1] - 1)
        centre = xp.moveaxis(seen.consensus, -1, 0)[known, ..., None] - c["ending"] * np.maximum(
            ahead - CHECKED, 0
        )
    else:
        centre = xp.log(seen.rate)[..., None] + linear("level") - linear("trend") * age
        centre = centre - (c["ending"] * ahead if regime == "fading" else 0.0)
    # What the last few periods add to the recent rate wears off.
    centre = centre + (seen.features @ c["surge"])[..., None] * np.exp(-ahead / _SURGE)
    level = xp.sqrt(xp.exp(2 * linear("spread")) + c["sampling"] ** 2 / (seen.weight[..., None] + 1))
    drift = xp.cumsum(noise.drift * np.sqrt(np.diff(age, axis=0, prepend=0.0)), axis=0) * xp.exp(
        linear("drift")
    )
    away = level * noise.level + xp.exp(c[f"{regime}_bend"]) * noise.trend * age + drift
    return xp.exp(centre + xp.clip(away, -8, 8))


def bursts(xp: Any, seen: Evidence, noise: Noise, means: Any) -> Any:
    """A factor on each stretch's faults, with the mean 1, that gives the counts their extra scatter."""
    variance = xp.log1p((seen.dispersion[..., None] - 1) / (means + 1)) + 1e-6
    return xp.exp(xp.sqrt(variance) * noise.scatter - variance / 2)
