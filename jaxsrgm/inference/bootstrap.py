"""The bootstrap: a fit repeated on new data sets, and the intervals that follow."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxsrgm import limits, notebook
from jaxsrgm.data import Floats
from jaxsrgm.engine import runtime, tiles, verdict
from jaxsrgm.engine.curves import Curves
from jaxsrgm.engine.draws import Draws
from jaxsrgm.engine.evaluate import as_times
from jaxsrgm.engine.refit import Refitter
from jaxsrgm.engine.resample import Resampler
from jaxsrgm.engine.sample import Ints, Sample
from jaxsrgm.engine.settings import choice
from jaxsrgm.errors import DataError
from jaxsrgm.inference import fitting, quantiles
from jaxsrgm.inference.fit import Fit

if TYPE_CHECKING:
    import pandas as pd

KINDS = ("parametric", "events")
_PILOT_LANES = 2**31  # the pilot's lanes lie beyond those of any resample
_PARTS = 2048  # resamples that one thread simulates, fits and judges at a time


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """A fit repeated on resamples. No resample is left out of any interval.

    Attributes:
        fit: The fit to the observed data.
        kind: `parametric` or `events`.
        seed: The seed of the resamples.
        loglik: The log-likelihood of each resample at its own optimum.
        device: Where it was computed.
    """

    fit: Fit
    kind: str
    seed: int
    loglik: Floats
    device: str
    _params: Floats
    _status: NDArray[np.int8]
    _fates: NDArray[np.int8]
    _empty: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.loglik)

    @cached_property
    def params(self) -> pd.DataFrame:
        """One row of parameters for each resample."""
        import pandas as pd

        return pd.DataFrame(self._params, columns=list(self.fit.model.names))

    @property
    def status(self) -> NDArray[np.str_]:
        """The status of each resample's fit. One without faults is on a limit: its curve is 0."""
        return np.array(verdict.STATUSES)[self._status]

    @property
    def counts(self) -> dict[str, int]:
        """How many resamples ended with each status."""
        return dict(zip(verdict.STATUSES, np.bincount(self._status, minlength=3).tolist(), strict=True))

    @cached_property
    def _curves(self) -> Curves:
        return replace(self.fit._curves, params=self._params, empty=self._empty)

    @cached_property
    def _resampler(self) -> Resampler:
        return Resampler(self.fit.data, self.fit._curves, self.kind == "parametric")

    def _samples(self) -> Iterator[tuple[Ints, Sample]]:
        """The resamples themselves, drawn again part by part."""
        for lanes in _parts(self._resampler, len(self)):
            yield lanes, self._resampler.draw(Draws(self.seed, lanes))

    def _limit_params(self) -> Floats:
        """The parameters, with each that runs off replaced by its limit, or NaN if it is not determined."""
        lower, upper = _ranges(self.fit)
        choices: Any = [self._params, lower, upper, np.nan, self._params]
        return np.asarray(np.choose(self._fates, choices))

    def _param_intervals(
        self, level: float, method: str = "percentile"
    ) -> dict[str, tuple[float, float, float]]:
        estimate = np.array(list(self.fit.params.values()))
        low, high = self._levels(self._limit_params(), estimate, lambda curves: curves.params, level, method)
        lower, upper = quantiles.between(self._limit_params(), low, high, *_ranges(self.fit))
        for j, name in enumerate(self.fit.params):
            if name in self.fit.held:
                lower[j] = upper[j] = estimate[j]
        return dict(
            zip(
                self.fit.params,
                zip(estimate.tolist(), lower.tolist(), upper.tolist(), strict=True),
                strict=True,
            )
        )

    def intervals(self, level: float = 0.95, method: str = "percentile") -> pd.DataFrame:
        """`percentile` or `bca` intervals for the parameters: estimate, lower, upper."""
        return interval_frame(self._param_intervals(level, method))

    def _levels(
        self,
        values: Floats,
        estimate: Floats,
        quantity: Callable[[Curves], Floats],
        level: float,
        method: str,
    ) -> tuple[Any, Any]:
        level = limits.probability("The level", level)
        if choice("interval method", method, ("percentile", "bca")) == "percentile":
            return (1 - level) / 2, (1 + level) / 2
        curves, weights = self._jackknife
        return quantiles.bca_levels(values, estimate, quantity(curves), weights, level)

    @cached_property
    def _jackknife(self) -> tuple[Curves, Floats]:
        from jaxsrgm.inference.jackknife import jackknife

        return jackknife(self.fit)

    def _interval(
        self,
        quantity: Callable[[Curves], Floats],
        level: float,
        method: str = "percentile",
        most: float = math.inf,
    ) -> tuple[Floats, Floats, Floats]:
        """The estimate and the interval of each column of a quantity that lies between 0 and `most`."""
        estimate, values = quantity(self.fit._curves)[0], quantity(self._curves)
        return estimate, *quantiles.between(
            values, *self._levels(values, estimate, quantity, level, method), 0.0, most
        )

    def band(
        self,
        t: ArrayLike,
        level: float = 0.95,
        *,
        curve: str = "mvf",
        simultaneous: bool = False,
        mission: float | None = None,
        method: str = "percentile",
    ) -> pd.DataFrame:
        """A confidence band for a curve: estimate, lower and upper, indexed by `t`.

        Args:
            t: The times.
            level: The confidence level.
            curve: `mvf`, `intensity`, `reliability`, `remaining`, or another of `model.curve_names`.
            simultaneous: Whether the band should hold the whole curve at all of `t`, not each point alone.
            mission: For `reliability`, the length of a mission that begins at each `t`. Without it, each
                `t` is the length of a mission that begins at the end of the data.
            method: `percentile` or `bca`; or `poisson` for m ± z√m, which describes the count and ignores
                the uncertainty of the fit.
        """
        import pandas as pd

        times, level = np.atleast_1d(as_times(t)).ravel(), limits.probability("The level", level)
        choice("band method", method, ("percentile", "bca", "poisson"))
        if (simultaneous and method != "percentile") or (method == "poisson" and curve != "mvf"):
            raise DataError(
                "A simultaneous band needs the method 'percentile'; 'poisson' needs the curve 'mvf'."
            )

        def quantity(at: Floats) -> Callable[[Curves], Floats]:
            if curve != "reliability":
                return lambda curves: curves.curve(curve, at)
            return lambda curves: (
                curves.reliability(at) if mission is None else curves.reliability(mission, at)
            )

        pieces = np.array_split(times, max(-(-len(times) // max(2**23 // len(self), 1)), 1))
        if simultaneous:  # the pointwise level at which whole resampled curves stay inside often enough
            depth = np.min([quantiles.extremeness(quantity(at)(self._curves)) for at in pieces], axis=0)
            level = float(np.clip(1 - 2 * np.quantile(depth, 1 - level, method="lower"), level, 1 - 1e-12))
        if method == "poisson":
            m, z = self.fit.mvf(times), quantiles.NORMAL.inv_cdf((1 + level) / 2)
            columns = np.array([m, np.maximum(m - z * np.sqrt(m), 0), m + z * np.sqrt(m)])
        else:
            most = 1.0 if curve == "reliability" else math.inf
            columns = np.concatenate(
                [self._interval(quantity(at), level, method, most) for at in pieces], axis=1
            )
        return pd.DataFrame(
            columns.T, index=pd.Index(times, name="t"), columns=["estimate", "lower", "upper"]
        )

    @cached_property
    def eic(self) -> float:
        """The bootstrap information criterion: −2 log L plus twice the optimism that the resamples show."""
        from jaxsrgm.inference.eic import eic

        return eic(self)

    def _repr_html_(self) -> str:
        return notebook.html(repr(self), self.intervals(), "95% percentile intervals", index=True)

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        return f"Bootstrap({self.fit.name}, {len(self)} {self.kind} resamples: {counts})"


def interval_frame(rows: dict[str, tuple[float, float, float]]) -> pd.DataFrame:
    """A table of parameters' intervals."""
    import pandas as pd

    return pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])


def _ranges(fit: Fit) -> Floats:
    """The least and the greatest value of each parameter."""
    return np.array([fit._problem.bounds.get(p.name, (p.lower, p.upper)) for p in fit.model.parameters]).T


def _parts(resampler: Resampler, count: int) -> list[Ints]:
    size = (
        _PARTS
        * tiles.breadth(runtime.devices()[0])
        * (1 if tiles.workers() == runtime.cores() else tiles.workers())
    )
    size = max(min(size // (16 if resampler.curves.model.refined else 1), 2**21 // resampler.width), 1)
    parts = -(-count // size)
    parts += -parts % runtime.cores() if parts > 1 else 0
    return np.array_split(np.arange(count), min(parts, count))


def refitter(fit: Fit, resampler: Resampler, count: int, seed: int) -> Refitter:
    """What refits `count` data sets like those of `resampler`."""
    wide = len(fit._fitted.batch.space.free) > 2 or fit.model.refined
    size = max(min(24 if wide else 64, 2**15 // resampler.width), 2)
    pilot = resampler.draw(Draws(seed, _PILOT_LANES + np.arange(size)))
    return Refitter.of(fit._fitted, pilot, count)


def bootstrap(
    fit: Fit,
    resamples: int,
    seed: int,
    kind: str,
    device: str | None = None,
    checkpoint: runtime.Folder | None = None,
    progress: runtime.Progress | None = None,
) -> Bootstrap:
    """See `Fit.bootstrap`."""
    count = limits.whole("The number of resamples", resamples, 1, limits.MAX_RESAMPLES)
    seed = limits.whole("The seed", seed, 0, limits.MAX_SEED)
    resampler = Resampler(fit.data, fit._usable(), choice("kind of bootstrap", kind, KINDS) == "parametric")
    identity = checkpoint and (
        fitting.identity([fit.data], [fit.model], fit.settings),
        fit.params,
        count,
        seed,
        kind,
    )
    with runtime.job(device, checkpoint, identity):
        refit = refitter(fit, resampler, count, seed)

        def part(lanes: Ints) -> tuple[Any, ...]:
            sample = resampler.draw(Draws(seed, lanes))
            batch, (best, status) = refit(sample)
            empty, lost = batch.scales.faults == 0, (status == verdict.FAILED) | ~np.isfinite(best.value)
            params = np.where((lost | empty)[:, None], np.nan, best.params)
            if fit.method == "mle":
                loglik = -best.own - fitting.log_factorials(sample)
            else:
                loglik = fitting.logliks(fit._problem, sample, params)
            status = np.where(empty, verdict.BOUNDARY, np.where(lost, verdict.FAILED, status)).astype(np.int8)
            fates = verdict.fates(batch, best, (status == verdict.BOUNDARY) & ~empty)
            fates[empty] = [verdict.TO_LOWER * (p.faults > 0 or fit.k == 1) for p in fit.model.parameters]
            return np.where(empty, 0.0, np.where(lost, np.nan, loglik)), params, status, fates, empty

        results = runtime.tasks(part, _parts(resampler, count), progress)
        loglik, *rest = (np.concatenate(column) for column in zip(*results, strict=True))
        return Bootstrap(fit, kind, seed, loglik, runtime.describe(), *rest)
