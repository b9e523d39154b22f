"""How much work goes into one call. Few sizes are used, so that compiled code is shared."""

from jaxsrgm.engine.problem.problem import Problem
from jaxsrgm.engine.tuning.layout import CHUNK
from jaxsrgm.likelihoods.observations import Observations

_MANY = 50_000  # resamples that fill enough large tiles for every core


def starts_of_part(problem: Problem, breadth: int) -> int:
    """How many starts run together."""
    most, sizes = (
        problem.model.workload.starts * min(breadth, 8),
        (4, 32, 96, 256)[not problem.model.starts :],
    )
    return next((size for size in sizes if problem.starts <= size <= most), most)


def tile_size(problem: Problem, obs: Observations, count: int, breadth: int) -> int:
    """How many resamples run together, by what a job of `count` needs and a bound on memory."""
    numbers = len(obs.times) + obs.room * bool(problem.likelihood.sampler.margin)
    usual = 64 if problem.shape.k > 12 else problem.model.workload.tiles[count >= _MANY]
    needed = max(1 << (count - 1).bit_length(), 512)
    if breadth == 1:
        needed = CHUNK * 4 if count <= 2048 else usual
    return max(min(needed, usual * breadth, breadth * 2**21 // numbers), 2)


def pilot_size(problem: Problem, obs: Observations, tile: int) -> int:
    """How many resamples the pilot run takes."""
    wanted = min(problem.model.workload.pilot, 24 if problem.shape.k > 2 else 64)
    return max(min(wanted, tile, 2**15 // len(obs.times)), 2)
