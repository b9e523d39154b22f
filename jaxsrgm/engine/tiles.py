"""Running a kernel on tiles of fixed shape, over cores, devices and hosts."""

from collections.abc import Callable, Sequence
from threading import BoundedSemaphore
from typing import Any, TypeVar

import jax
import numpy as np
from numpy.typing import NDArray

from jaxsrgm.engine import runtime
from jaxsrgm.engine.programs import Program, executable, fingerprint

Tile = Callable[[], tuple[Any, ...]]
"""Builds one call's arguments. Tiles are built as they are run, so memory does not grow with their number."""
Result = TypeVar("Result")

_running = BoundedSemaphore(runtime.cores())
_halvings: dict[Any, int] = {}


def breadth(device: Any) -> int:
    """How many times wider than on a processor core a tile should be on `device`: a power of two."""
    if device.platform == "cpu":
        return 1
    memory = (device.memory_stats() or {}).get("bytes_limit", 2**32)
    return min(2 ** max(int(memory).bit_length() - 27, 0), 512)


def within_memory(work: Callable[[float], Result]) -> Result:
    """`work(size)` at the device's tile size, which is halved for good each time memory runs out."""
    device = runtime.devices()[0]
    while True:
        halvings = _halvings.get(device, 0)
        size = breadth(device) / 2**halvings
        try:
            return work(size)
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error) or size < 1 / 32 or jax.process_count() > 1:
                raise
            _halvings[device] = halvings + 1


def padded(array: NDArray[Any], rows: int) -> NDArray[Any]:
    """`array` with zeros added to make `rows` rows."""
    if len(array) == rows:
        return array
    result = np.zeros((rows, *array.shape[1:]), array.dtype)
    result[: len(array)] = array
    return result


def workers() -> int:
    """How many tiles can run at once, on all hosts."""
    devices = runtime.devices()
    alone = len(devices) == 1 and devices[0].platform == "cpu" and jax.process_count() == 1
    return runtime.cores() if alone else len(devices) * jax.process_count()


def call(program: Program, args: tuple[Any, ...], devices: tuple[Any, ...] | None = None) -> NDArray[Any]:
    """One call, in float64. The setting does not reach other threads, so each call makes it anew."""
    if runtime.current().interrupted.is_set():
        raise KeyboardInterrupt
    with jax.enable_x64():
        compiled = executable(program, args, devices or runtime.devices()[:1])
        with _running:
            return np.asarray(compiled(*args))


def run_here(program: Program, tiles: Sequence[Tile]) -> list[NDArray[Any]]:
    """A light kernel on each tile, on this host's first device."""
    return list(runtime.in_threads(lambda tile: call(program, tile()), tiles, runtime.cores()))


def run_everywhere(program: Program, tiles: Sequence[Tile]) -> list[NDArray[Any]]:
    """A heavy kernel on each tile, spread over all devices and hosts, through the job's checkpoint."""
    hosts, devices = jax.process_count(), runtime.devices()
    turns = -(-len(tiles) // hosts)
    mine = [tiles[min(turn * hosts + jax.process_index(), len(tiles) - 1)] for turn in range(turns)]
    groups = [mine[i : i + len(devices)] for i in range(0, turns, len(devices))]
    threads = runtime.cores() if len(devices) == 1 else 1
    done = runtime.in_threads(lambda group: _run_group(program, group, devices), groups, threads)
    results = [result for group in done for result in group]
    if hosts == 1:
        return results
    from jax.experimental import multihost_utils

    with jax.enable_x64():
        gathered = np.asarray(multihost_utils.process_allgather(np.stack(results)))
    return [gathered[i % hosts, i // hosts] for i in range(len(tiles))]


def _run_group(program: Program, group: Sequence[Tile], devices: tuple[Any, ...]) -> list[NDArray[Any]]:
    """One tile for each device, in one sharded call."""
    built = [tile() for tile in group]
    args = built[0]
    if len(devices) > 1:
        args = jax.tree.map(
            lambda *leaves: np.stack(leaves), *built, *built[-1:] * (len(devices) - len(built))
        )
    checkpoint = runtime.current().checkpoint
    if checkpoint is None:
        result = call(program, args, devices)
    else:
        path = checkpoint.path(fingerprint() + program.name, jax.tree.leaves(args))
        stored = checkpoint.load(path)
        result = call(program, args, devices) if stored is None else stored
        if stored is None:
            checkpoint.store(path, result)
    return list(result[: len(built)]) if len(devices) > 1 else [result]
