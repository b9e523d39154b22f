"""The law of the future rate, given the evidence: a low, a middle and a high curve. See docs/outlook.md.

The testing to come, s, is counted in lengths of the testing so far, and rates are faults per such length.
No momentum has a negative weight, so clean periods lower every curve at every s.

`xp` is NumPy, or JAX's NumPy when the constants are being fitted. Stretches are the last axis.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.decisions.outlook.evidence import FEATURES, Evidence

KNOTS = np.r_[
    0.0, 2.0 ** np.arange(-5, 0), 0.75, 1, 1.5, 2, 3, 2.0 ** np.arange(2, 5, 0.5), 2.0 ** np.arange(5, 21)
]
"""The values of s between which the rate is level."""
MIDDLES = (KNOTS[:-1] + KNOTS[1:]) / 2
CHECKED = 4.0  # the farthest s that real series could check
EDGE = 1.645  # the low and the high curve lie so many standard deviations from the middle
_FEW = 3  # with so many faults, the ceiling is half as high as with very many
_NOISE = 0.25  # a fall of the log rate by less than this is not taken for a decline
_APART = 1.2 * np.sqrt(1 + np.minimum(MIDDLES, CHECKED))  # and at least this factor, which grows with s

_HEADROOM = 1.35  # the high curve starts at least so many times above the rate that the test ends with
_FALL_MIDDLE, _FALL_HIGH = 2.0, 0.5  # from that rate, the log of these curves falls at most so fast in s

Constants = Mapping[str, Any]
"""What `make calibrate` fits, as constants.json holds it."""


class Curve(NamedTuple):
    """The constants of one curve.

    Attributes:
        now: The weights of the features in the log rate at s = 0, relative to the mean rate so far.
        far: The same at s = `CHECKED`.
        fade: How fast the rate falls with s, whatever the features.
        decline: How much faster it falls for each unit by which the momentum `late` is below −`_NOISE`.
        stray: The log of the rate of faults that nothing foretold.
        ceiling: The log of the highest rate that a test can have if all of it was clean.
        patience: The power of the clean share by which that ceiling comes down.
    """

    now: Floats
    far: Floats
    fade: float
    decline: float
    stray: float
    ceiling: float
    patience: float

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> Curve:
        """The curve that `stored` describes."""
        return cls(**{**stored, "now": by_feature(stored["now"]), "far": by_feature(stored["far"])})

    def rates(self, xp: Any, seen: Evidence, s: Floats) -> Any:
        """The rate at each of `s`."""
        s = np.minimum(s, CHECKED)  # nothing is extrapolated beyond what could be checked
        share = np.log1p(s) / np.log1p(CHECKED)
        now, far = ((seen.features @ weights)[..., None] for weights in (self.now, self.far))
        rate = xp.asarray(seen.faults)[..., None] * xp.exp(now + share * (far - now)) + xp.exp(self.stray)
        # As in a gamma-Poisson update, a clean stretch rules out high rates, however many faults came before.
        ceiling = xp.exp(self.ceiling) * seen.faults / (seen.faults + _FEW)
        doubt = (xp.exp(self.patience * xp.log(seen.quiet + 1e-12)) / ceiling)[..., None]
        fade = self.fade - self.decline * xp.minimum(seen.feature("late") + _NOISE, 0)[..., None]
        return rate / (1 + rate * doubt) * xp.exp(-fade * s)


class Fan(NamedTuple):
    """The rate in each stretch on the three curves."""

    low: Floats
    middle: Floats
    high: Floats

    def ordered(self) -> Fan:
        """The same, with the low and the high curve clear of the middle one."""
        low, middle, high = self
        return Fan(np.minimum(low, middle / _APART), middle, np.maximum(high, middle * _APART))

    def held(self, seen: Evidence, say: float = 1.0) -> Fan:
        """The same, where the rate goes on from the one that the test ends with, and takes time to fall.

        The smaller the `say` of these data beside that of earlier releases, the faster the middle may fall.
        """
        middle = seen.closing_rate(doubt=0.5) * np.exp(-_FALL_MIDDLE / say**2 * MIDDLES)
        high = seen.closing_rate() * _HEADROOM * np.exp(-_FALL_HIGH * np.maximum(MIDDLES, MIDDLES**2))
        return Fan(self.low, np.maximum(self.middle, middle), np.maximum(self.high, high)).ordered()


@cache
def fitted_constants() -> Constants:
    """The constants that `make calibrate` fitted."""
    return dict(json.loads(files(__package__).joinpath("constants.json").read_text()))


def by_feature(values: Mapping[str, float]) -> Floats:
    """Named values in the order of `FEATURES`."""
    return np.array([values.get(name, 0.0) for name in FEATURES])


def within(law: Constants, seen: Evidence) -> Evidence:
    """The evidence, with each feature held within the range that `law` was fitted on."""
    return seen._replace(features=np.clip(seen.features, by_feature(law["least"]), by_feature(law["most"])))


def never_rising(rates: Floats) -> Floats:
    """Each rate, or the lowest before it."""
    return np.minimum.accumulate(rates, axis=-1)


def fan(law: Constants, seen: Evidence) -> Fan:
    """The curves of one of the constants' laws."""
    low, middle, high = (Curve.read(law[name]).rates(np, within(law, seen), MIDDLES) for name in Fan._fields)
    return Fan(low, never_rising(middle), high).ordered()


def chance_of_ending(constants: Constants, seen: Evidence, scope: str | None) -> float:
    """The chance that the faults run out."""
    ending = constants["ending"]
    looks = 1 / (1 + np.exp(-within(ending, seen).features @ by_feature(ending["weights"])))
    # Only the user can know that a project will not go on, so the data alone never make that certain.
    release = {None: looks * ending["surest"], "release": 1.0, "stream": 0.0}[scope]
    return float(release + (1 - release) * ending["streams"])


def burstiness(dispersion: Any) -> Any:
    """The variance ratio of the counts around a path. The rest of their scatter is in the fan."""
    return dispersion**0.5
