"""Fits and bootstraps as pure JAX functions, for use inside your own `jit`, `vmap` and `grad`.

They need float64, which the caller turns on. They run the same engine as `jaxsrgm.fit`.
"""

from jaxsrgm.engine.solve.verdict import BOUNDARY, CONVERGED, FAILED, OVERFLOW, STATUSES
from jaxsrgm.likelihoods.observations import Observations
from jaxsrgm.pure.building import observe
from jaxsrgm.pure.interface import Result, bootstrap, fit, intensity, loglik, mvf, simulate
from jaxsrgm.xla.options import compiler_options

__all__ = [
    "BOUNDARY",
    "CONVERGED",
    "FAILED",
    "OVERFLOW",
    "STATUSES",
    "Observations",
    "Result",
    "bootstrap",
    "compiler_options",
    "fit",
    "intensity",
    "loglik",
    "mvf",
    "observe",
    "simulate",
]
