"""Every kind of kernel lowers for CUDA, with no call back to the host. No GPU is needed to check that."""

from functools import partial

import jax
import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm.engine import draws, refit, search, solve, stages, tiles
from jaxsrgm.engine.batch import Problem
from jaxsrgm.engine.sample import Sample
from jaxsrgm.settings import Settings
from support import load


class Lowered(Exception):
    pass


def lower(program, args, *_):
    with jax.enable_x64():
        exported = jax.export.export(jax.jit(program.function), platforms=["cuda"])(*args)
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()
    assert "custom_call" not in exported.mlir_module()
    raise Lowered


@pytest.fixture(autouse=True)
def lowering_in_place_of_running(monkeypatch):
    monkeypatch.setattr(tiles, "call", lower)


def lanes(data, model, **options):
    observed = load(data)
    batch = Problem(srgm.models.get(model), Settings(**options), observed).batch(Sample.of([observed]))
    return batch, np.zeros(2, np.intp), search.starts(batch, 2, 0)[0]


QUICK = [
    ("tandem-1", "gamma", "mle"),
    ("ntds", "tnorm-inf", "mle"),
    ("tandem-1", "huang-2022", "lse"),
    ("radc-t1", "burr-x/linear/weibull", "mle"),
]
EVERY = [
    (data, name, "mle")
    for name in [*srgm.models.names("all"), "gtefid", "huang-2022-ode-cp2"]
    for data in ("tandem-1", "ntds")
]


@pytest.mark.parametrize(
    ("data", "model", "method"),
    [*QUICK, *(pytest.param(*case, marks=pytest.mark.sweep) for case in EVERY if case not in QUICK)],
)
def test_newton(data, model, method):
    with pytest.raises(Lowered):
        solve.solve(*lanes(data, model, method=method), 10)


@pytest.mark.parametrize(
    "options", [{"optimizer": "pso"}, {"optimizer": "adam"}, {"optimizer": "lbfgs"}, {"screen": "float32"}]
)
def test_first_stages(options):
    with pytest.raises(Lowered):
        stages.first_stage(*lanes("tandem-1", "exp", **options))


def test_simulation_and_scoring():
    lane = draws.Draws(0, np.arange(2))
    for work in (
        partial(lane.counts, np.ones(5)),
        partial(lane.events, 30.0),
        partial(lane.uniforms, 5, draws.Stream.DELAYS),
        partial(lower, refit.SCORING, (np.ones((4, 32)), np.ones((32, 512)))),
    ):
        with pytest.raises(Lowered):
            work()
