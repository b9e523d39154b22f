"""The engine's solver alone, on one core, from starts that a benchmark chooses."""

import numpy as np

from jaxsrgm.engine.problem.batch import batch_of
from jaxsrgm.engine.search import multistart
from jaxsrgm.engine.solve.solver import Request, Solutions, Solver, solve
from jaxsrgm.engine.tuning.layout import Layout
from jaxsrgm.likelihoods.observations import Observations
from jaxsrgm.runner.compiled import Compiled
from jaxsrgm.xla.programs import Tuning
from jaxsrgm_kernels.solvers.starts import space_filling


def _batch(static, *args):
    return batch_of(*static, *args)


class Lanes:
    """The last stage of `fit`, for `count` starts at a time."""

    def __init__(self, fit, count):
        self.problem, self.run, effort = fit.problem, Compiled(Tuning.FULL), fit.solved.effort
        usual = Layout.of(self.problem.space, count, fit.data.rows)
        self.solver = Solver((self.problem.objective,), Layout(min(usual.width, count), usual.block))
        static = self.problem.shape, self.problem.objective.view, usual.block
        obs = Observations.of([fit.data], 256)
        self.batch = self.run.call(_batch, static, obs, self.problem.ranges, effort and effort.outcome.params)
        self.solve(self.starts(256, 0)[:, :count], 1)

    def starts(self, count, seed):
        u = space_filling(np.arange(count), np.random.default_rng(seed).random(self.problem.shape.k))
        return np.asarray(
            self.run.call(multistart.starts, self.problem.shape, self.batch, self.problem.ranges, u)
        )[..., 0]

    def solve(self, points, steps):
        request = Request(points[..., None], np.full((points.shape[1], 1), float(steps)), *np.full(2, 1e-9))
        table = self.run.call(solve, self.solver, np.int32(0), self.batch, request)
        return Solutions(self.problem.shape, np.asarray(table)[..., 0])
