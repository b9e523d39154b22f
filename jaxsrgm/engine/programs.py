"""Compiled kernels, kept in memory and in the user's cache folder.

JAX's own persistent cache is a global setting and still traces each kernel, which is a third of the
wait. This one stores whole executables under a name that covers the source, the versions and the processor.
"""

import hashlib
import os
import pickle
import platform
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import jaxlib.version
import numpy as np
import platformdirs
from jax.experimental import serialize_executable
from jax.sharding import Mesh, NamedSharding, PartitionSpec, SingleDeviceSharding

import jaxsrgm
import jaxsrgm_kernels
from jaxsrgm.errors import DataError
from jaxsrgm.files import read_sealed, write_sealed

# XLA's defaults suit large arrays. On tiles that fit a core's cache, splitting one loop over threads costs
# more than it gains, and the older code generator compiles in under half the time and runs about as fast.
# The barrier pass is skipped because it would remove `special.once` before the loops are fused.
_CPU_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "cse_barrier_expander,cpu-parallel-task-assigner",
    "xla_cpu_parallel_codegen_split_count": 1,
    "xla_llvm_disable_expensive_passes": True,
}
_KEPT = 512  # executables in memory; each holds memory maps, of which a process has a limited number


@dataclass(frozen=True)
class Program:
    """A kernel that takes arrays and returns one.

    Attributes:
        name: Says exactly what it computes, unless that depends on the user's own code.
        function: The kernel.
        private: Whatever it takes from the user's own code. Such a program is never stored on disk.
        light: There is so little work that compiling three times faster beats running three times faster.
        vectorised: It is small and has no exp or log in its loops, so XLA's newer code generator pays.
    """

    name: str
    function: Callable[..., Any]
    private: tuple[Hashable, ...] = ()
    light: bool = False
    vectorised: bool = False


_compiled: dict[Hashable, Any] = {}
_locks: dict[Hashable, Lock] = {}


def executable(program: Program, args: Any, devices: tuple[Any, ...]) -> Any:
    """`program` compiled for arguments like `args`. With several devices, their first axis is sharded."""
    shapes = tuple((leaf.shape, leaf.dtype.char) for leaf in jax.tree.leaves(args))
    key = (program.name, program.private, program.light, program.vectorised, shapes, devices)
    if (ready := _compiled.get(key)) is not None:
        return ready
    with _locks.setdefault(key, Lock()):
        if (ready := _compiled.get(key)) is None:
            path = None if program.private else _path(f"{key} {devices[0].device_kind}")
            ready = _load(path, devices) or _store(path, _compile(program, args, devices))
            for old in list(_compiled)[:-_KEPT]:
                _compiled.pop(old, None)
            _compiled[key] = ready
    return ready


def _compile(program: Program, args: Any, devices: tuple[Any, ...]) -> Any:
    function: Callable[..., Any] = program.function
    sharding: Any = SingleDeviceSharding(devices[0])
    if len(devices) > 1:
        mesh, tiles = Mesh(np.array(devices), ("tiles",)), PartitionSpec("tiles")
        sharding = NamedSharding(mesh, tiles)

        def on_one_device(*tile: Any) -> Any:
            return program.function(*jax.tree.map(lambda a: a[0], tile))[None]

        function = jax.shard_map(on_one_device, mesh=mesh, in_specs=tiles, out_specs=tiles, check_vma=False)
    # These settings are the user's to change, but would change or break the kernels.
    with (
        jax.threefry_partitionable(True),
        jax.numpy_rank_promotion("allow"),
        jax.numpy_dtype_promotion("standard"),
    ):
        lowered = jax.jit(function, in_shardings=sharding, out_shardings=sharding).lower(*args)
    if devices[0].platform == "cpu":
        with suppress(jax.errors.JaxRuntimeError):  # another version of XLA may not know these options
            effort = 0 if program.light else 2 if program.vectorised else 1
            own: dict[str, Any] = {
                "xla_backend_optimization_level": effort,
                "xla_cpu_use_fusion_emitters": program.vectorised,
            }
            return lowered.compile(_CPU_OPTIONS | own)
    return lowered.compile()


@cache
def fingerprint() -> str:
    """A hash of everything that an executable depends on, apart from its name and shapes."""
    digest = hashlib.sha256(
        f"{jax.__version__} {jaxlib.version.__version__} {platform.python_version()}".encode()
    )
    library, kernels = (Path(package.__path__[0]) for package in (jaxsrgm, jaxsrgm_kernels))
    for folder in (kernels, library / "models", library / "engine"):
        for source in sorted(folder.rglob("*.py")):
            digest.update(source.read_bytes())
    digest.update(f"{platform.machine()} {os.environ.get('XLA_FLAGS', '')}".encode())
    with suppress(OSError), open("/proc/cpuinfo", "rb") as processor:
        digest.update(next((line for line in processor if line.startswith((b"flags", b"Features"))), b""))
    return digest.hexdigest()[:16]


def _path(key: str) -> Path | None:
    """The cache file for `key`. A cache holds executable code, so only a folder of the user's own will do."""
    root = os.environ.get("JAXSRGM_CACHE") or platformdirs.user_cache_dir("jaxsrgm")
    if root == "off":
        return None
    folder = Path(root) / fingerprint()
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder / hashlib.sha256(key.encode()).hexdigest()[:32]


def _load(path: Path | None, devices: tuple[Any, ...]) -> Any:
    content = read_sealed(path) if path else None
    if content is not None:
        with suppress(Exception):  # whatever is wrong with it, compiling again is the cure
            code, inputs, outputs = pickle.loads(content)
            return serialize_executable.deserialize_and_load(
                code, inputs, outputs, devices[0].client, devices
            )
    return None


def _store(path: Path | None, compiled: Any) -> Any:
    if path:
        with suppress(DataError, ValueError, RuntimeError):  # a read-only folder, or a backend that cannot
            write_sealed(path, pickle.dumps(serialize_executable.serialize(compiled)))
    return compiled
