"""The engine's solver alone, on one core, from starts that a benchmark chooses."""

import numpy as np

from jaxsrgm.pure import search
from jaxsrgm.pure.frame import space_filling
from jaxsrgm.pure.layout import Layout
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import pooled
from jaxsrgm.pure.solver import Request, Solutions, Solver, solve
from jaxsrgm.runner.compiled import Compiled
from jaxsrgm.runner.programs import Tuning


def _pool(static, *args):
    return pooled(*static, *args)


class Lanes:
    """The last stage of `fit`, for `count` starts at a time."""

    def __init__(self, fit, count):
        self.problem, self.run, effort = fit.problem, Compiled(Tuning.FULL), fit.solved.effort
        usual = Layout.of(self.problem.space, count, fit.data.rows)
        self.solver = Solver((self.problem.objective,), Layout(min(usual.width, count), usual.block))
        static = self.problem.frame, self.problem.objective.reading, usual.block
        obs = Observations.of([fit.data], 256)
        self.pool = self.run.call(_pool, static, obs, self.problem.ranges, effort and effort.outcome.params)
        self.solve(self.starts(256, 0)[:, :count], 1)

    def starts(self, count, seed):
        u = space_filling(np.arange(count), np.random.default_rng(seed).random(self.problem.frame.k))
        return np.asarray(
            self.run.call(search.starts, self.problem.frame, self.pool, self.problem.ranges, u)
        )[..., 0]

    def solve(self, points, steps):
        request = Request(points[..., None], np.full((points.shape[1], 1), float(steps)), *np.full(2, 1e-9))
        table = self.run.call(solve, self.solver, np.int32(0), self.pool, request)
        return Solutions(self.problem.frame, np.asarray(table)[..., 0])
