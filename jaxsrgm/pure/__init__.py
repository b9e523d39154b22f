"""Fits and bootstraps as pure JAX functions, for use inside your own `jit`, `vmap` and `grad`.

They need float64, which the caller turns on. The names below are the public ones. The modules of this
package are the engine behind them and behind `jaxsrgm.fit`.
"""

from jaxsrgm.pure.building import observe
from jaxsrgm.pure.compiler import compiler_options
from jaxsrgm.pure.interface import Result, bootstrap, fit, intensity, loglik, mvf, simulate
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.verdict import BOUNDARY, CONVERGED, FAILED, OVERFLOW, STATUSES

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
