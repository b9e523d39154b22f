"""What a release plan rests on: one model's curve, or the outlook's paths."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.decisions.outlook.future import Future
from jaxsrgm.decisions.outlook.paths import PATHS
from jaxsrgm.inference.curves import Curves
from jaxsrgm.models.parameter import Parameter

_AT_ONCE = 4096  # resamples


class Basis(ABC):
    """One or more futures, with a row for each in every result.

    Release times `t` count from the start of testing. They are one row for all futures, or a row for each.
    """

    name: str
    end: float
    """That of the data, or else a time by which the curve has made a fair start."""

    @abstractmethod
    def found(self, t: Floats) -> Floats:
        """The faults that are expected by `t`."""

    @abstractmethod
    def in_use(self, t: Floats, after: float, length: float) -> Floats:
        """The faults that are expected in a `length` of use that begins some use `after` a release."""

    def risk(self, t: Floats, after: float, length: float) -> Floats:
        """The chance of any failure in that stretch."""
        return np.asarray(-np.expm1(-self.in_use(t, after, length)))

    def samples(self) -> Iterator[Basis]:
        """The futures that may come in place of this one, in batches."""
        return iter(())

    def parameters(self) -> Mapping[str, tuple[Parameter, float]]:
        """What a sweep may vary, by name, with its value."""
        return {}

    def at(self, name: str, value: float) -> Basis:
        """The same, with another value of one of `parameters`."""
        raise KeyError(name)


class ByModel(Basis):
    """The `curves` of a model, and those of its bootstrap if it has one."""

    def __init__(self, curves: Curves, resampled: Curves | None = None) -> None:
        self.name, self.end, self._curves, self._resampled = curves.model.name, curves.end, curves, resampled

    def found(self, t: Floats) -> Floats:
        return self._curves.mvf(t)

    def in_use(self, t: Floats, after: float, length: float) -> Floats:
        return self._curves.in_use(t, after, length)

    def samples(self) -> Iterator[Basis]:
        if (every := self._resampled) is not None:
            for rows in np.array_split(np.arange(len(every)), -(-len(every) // _AT_ONCE)):
                yield ByModel(every.take(rows))

    def parameters(self) -> Mapping[str, tuple[Parameter, float]]:
        pairs = zip(self._curves.model.parameters, self._curves.params[0].tolist(), strict=True)
        return {p.name: (p, value) for p, value in pairs}

    def at(self, name: str, value: float) -> Basis:
        model, params = self._curves.model, self._curves.params.copy()
        params[0, model.names.index(name)] = replace(model.parameter(name), whole=False).check(value)
        return ByModel(replace(self._curves, params=params))


@dataclass(frozen=True)
class ShiftedCurves(Curves):
    """Curves whose m(t) is moved by `z` standard deviations of a Poisson count."""

    z: float = 0.0

    def _computed(self, name: str, t: Floats) -> Floats:
        values = super()._computed(name, t)
        return np.maximum(values + self.z * np.sqrt(values), 0.0) if name in ("mvf", "of_effort") else values


class _ByPath(Basis):
    """Each path of an outlook. Use goes on at the test's mean pace, whatever effort is planned."""

    def __init__(self, future: Future) -> None:
        self.name, self.end, self._future = "outlook", future.axis.data.end, future

    def _found(self, t: Floats, use: float) -> Floats:
        future, t = self._future, np.atleast_2d(t)
        tested = future.scheduled(np.maximum(t - self.end, 0.0)) * future.drift[:, None]
        used = np.maximum(use + np.minimum(t - self.end, 0.0), 0.0) / self.end
        history = future.history
        so_far = np.interp(t + use, np.r_[0.0, history.times], np.r_[0.0, np.cumsum(history.counts)])
        return np.asarray(so_far + self._coming((tested + used).T).T)

    def _coming(self, s: Floats) -> Floats:
        return self._future.paths.expected_smoothly(s)

    def found(self, t: Floats) -> Floats:
        return self._found(t, 0.0)

    def in_use(self, t: Floats, after: float, length: float) -> Floats:
        return np.asarray(self._found(t, after + length) - self._found(t, after)).clip(0)


class _ByOutcome(_ByPath):
    """The faults as they come on each path, by chance. Their luck moves the best date in hindsight."""

    def _coming(self, s: Floats) -> Floats:
        return self._future.paths.realised(s)

    def risk(self, t: Floats, after: float, length: float) -> Floats:
        return _ByPath(self._future).risk(t, after, length) if length else np.zeros((PATHS, np.shape(t)[-1]))


class ByOutlook(Basis):
    """The mean over the paths of an outlook. Its samples are their outcomes."""

    def __init__(self, future: Future) -> None:
        self._paths, self._outcomes = _ByPath(future), _ByOutcome(future)
        self.name, self.end = self._paths.name, self._paths.end
        self._means: dict[tuple[object, ...], Floats] = {}

    def _mean(self, method: str, t: Floats, *stretch: float) -> Floats:
        """A sensitivity table asks the same of the paths many times over."""
        if stretch and not stretch[-1]:
            return np.zeros_like(np.atleast_2d(t))
        if (key := (method, np.asarray(t).tobytes(), *stretch)) not in self._means:
            self._means[key] = getattr(self._paths, method)(t, *stretch).mean(axis=0, keepdims=True)
        return self._means[key]

    def found(self, t: Floats) -> Floats:
        return self._mean("found", t)

    def in_use(self, t: Floats, after: float, length: float) -> Floats:
        return self._mean("in_use", t, after, length)

    def risk(self, t: Floats, after: float, length: float) -> Floats:
        return self._mean("risk", t, after, length)

    def samples(self) -> Iterator[Basis]:
        yield self._outcomes
