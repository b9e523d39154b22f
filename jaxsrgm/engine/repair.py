"""Second passes for the few solutions that the fast objective cannot be trusted with."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.evaluate import evaluate
from jaxsrgm.engine.objective import CANCELLED
from jaxsrgm.engine.solve import Solutions, put


class _HasBest(Protocol):
    @property
    def best(self) -> Solutions: ...


Outcome = TypeVar("Outcome", bound=_HasBest)


def cancels(batch: Batch, params: Floats) -> Any:
    """Whether faults were found where m(t) is so level that its increment is rounding error."""
    model, sample = batch.problem.model, batch.sample
    if model.lifetime or batch.objective.method == "lse" or sample.kind == "times":
        return np.zeros(len(batch), bool)
    m = evaluate(model, "mvf", params, sample.times)
    return np.any((np.diff(m, axis=1, prepend=0) < CANCELLED * m) & (sample.counts > 0), axis=1)


def _falls(batch: Batch, params: Floats) -> Any:
    """Whether the intensity is negative anywhere over the data."""
    if not batch.problem.model.may_fall:
        return np.zeros(len(batch), bool)
    end = batch.sample.end[:, None]
    rates = evaluate(batch.problem.model, "intensity", params, end * np.linspace(0, 1, 769)[1:])
    return np.any(rates * end < -1e-12 * batch.scales.faults[:, None], axis=1)


def repaired(batch: Batch, run: Callable[[Batch], Outcome]) -> Outcome:
    """`run(batch)`, run again with a costlier objective for each data set whose solution needs one."""
    outcome = run(batch)
    guarded = _falls(batch, outcome.best.params)
    if guarded.any():
        put(outcome, guarded, run(batch.take(guarded).varied(guarded=True)))
    careful = cancels(batch, outcome.best.params)
    for guard in (False, True):
        again = careful & (guarded == guard)
        if again.any():
            put(outcome, again, run(batch.take(again).varied(careful=True, guarded=guard)))
    changed = guarded | careful
    if changed.any():
        outcome.best.value[
            np.flatnonzero(changed)[_falls(batch.take(changed), outcome.best.params[changed])]
        ] = np.inf
    return outcome
