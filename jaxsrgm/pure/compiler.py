"""The options under which XLA compiles the engine for a CPU."""

from functools import cache
from typing import Any

import jax
from jax.extend.core import jaxprs_in_params
from jax.sharding import make_single_device_sharding

_SMALL_LOOP = 1024  # XLA hoists a loop that reads and writes fewer bytes in a turn
_PASSES = "xla_disable_hlo_passes"
# XLA's defaults suit large arrays. On arrays that fit a core's cache, spreading one program over threads
# costs more than it gains. The barrier pass is skipped because it would remove `once` before loops are fused.
_CPU = {
    _PASSES: "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_multi_thread_eigen": False,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_llvm_disable_expensive_passes": True,
}


def known(options: dict[str, Any]) -> dict[str, Any]:
    """Those of `options` that this version of XLA takes."""
    nothing = jax.ShapeDtypeStruct(
        (), "int32", sharding=make_single_device_sharding(jax.local_devices(backend="cpu")[0])
    )
    try:
        jax.jit(lambda x: x).lower(nothing).compile(options)
    except jax.errors.JaxRuntimeError:
        return {} if len(options) == 1 else {name: v for name, v in options.items() if known({name: v})}
    return options


@cache
def cpu_options(level: int, hoisting: bool = False) -> dict[str, Any]:
    """The options for an optimisation `level` from 0 to 2.

    With `hoisting`, XLA makes each small loop one kernel. That is faster, but fails if the loop has a `once`.
    """
    passes = {} if hoisting else {_PASSES: f"{_CPU[_PASSES]},small-while-loop-hoisting"}
    # The older code generator, where there still is one, compiles in under half the time.
    return known(
        _CPU | passes | {"xla_backend_optimization_level": level, "xla_cpu_use_fusion_emitters": level == 2}
    )


def may_hoist(program: Any) -> bool:
    """Whether every loop of this jaxpr that has a `once` is too large for XLA to hoist.

    A compilation that fails for that reason makes XLA log a warning to the terminal, so it is not tried.
    """
    loops: list[int] = []

    def traffic(program: Any) -> int:
        """The bytes that its `once`s read and write, which are some of those that XLA counts."""
        total = 0
        for equation in program.eqns:
            name, inner = equation.primitive.name, list(map(traffic, jaxprs_in_params(equation.params)))
            own = max(inner) if name == "cond" else sum(inner)
            if name == "optimization_barrier":
                own = 2 * sum(v.aval.size * v.aval.dtype.itemsize for v in equation.outvars)
            if name in ("while", "scan"):
                loops.append(own)
            total += own
        return total

    traffic(program)
    return not any(0 < size < _SMALL_LOOP for size in loops)


def compiler_options() -> dict[str, Any]:
    """What to give `jax.jit` as `compiler_options`, so that these functions run at their best.

    On a CPU they make a bootstrap about three times as fast. For other devices there are none.

    Returns:
        The options by name.
    """
    return dict(cpu_options(2)) if jax.default_backend() == "cpu" else {}
