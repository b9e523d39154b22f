"""Compilation, tiles, devices, hosts and checkpoints."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import jax
import numpy as np
import pytest

import jaxsrgm as srgm
from jaxsrgm.engine import programs, tiles
from support import fitted, load, python

JOB = """
import json, jaxsrgm as srgm
boot = srgm.fit(srgm.datasets.load("tandem-1"), "exp").bootstrap(300)
print(json.dumps([boot.device, boot.loglik.tolist()]))
"""


def assert_same_as_here(output, device):
    found, loglik = json.loads(output.splitlines()[-1])
    assert found == device
    np.testing.assert_allclose(loglik, fitted("tandem-1", "exp").bootstrap(300).loglik, atol=1e-9)


@contextmanager
def counting_compilations():
    events = []

    def listener(event, *_, **__):
        events.extend([event] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(listener)
    yield events
    jax.monitoring.unregister_event_duration_listener(listener)


def test_refitting_and_more_rows_compile_nothing(monkeypatch):
    def job(data):
        srgm.fit(data, "exp").bootstrap(100).band([1, 2])

    monkeypatch.setenv("JAXSRGM_CACHE", "off")
    monkeypatch.setattr(programs, "_compiled", {})
    with counting_compilations() as first:
        job(load("printer-3").head(14))
    with counting_compilations() as later:
        for rows in (14, 15, 16, 30):
            job(load("printer-3").head(rows))
    assert len(first) > 0
    assert later == []


def test_the_disk_cache_is_used_and_survives_damage(monkeypatch, tmp_path):
    def compilations(folder):
        monkeypatch.setenv("JAXSRGM_CACHE", str(folder))
        monkeypatch.setattr(programs, "_compiled", {})
        with counting_compilations() as events:
            assert srgm.models.get("hpp").mvf(3, {"rate": 2}) == 6
        return len(events)

    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]
    (entry,) = tmp_path.glob("*/*")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]
    assert compilations(entry / "not a folder") == 1
    entry.parent.chmod(0o777)
    assert compilations(tmp_path) == 1  # others could have written it


def test_global_settings_are_left_alone():
    assert type(fitted("tandem-1", "exp").mvf([1.0])) is np.ndarray
    assert not jax.config.jax_enable_x64
    assert jax.config.jax_compilation_cache_dir is None


def test_tiles_halve_when_memory_runs_out_and_results_stay(monkeypatch):
    fit, real = fitted("tandem-1", "exp"), tiles.call
    expected = fit.bootstrap(300)

    def short_of_memory(program, *args):
        if "newton" in program.name and not tiles._halvings:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: out of memory")
        return real(program, *args)

    monkeypatch.setattr(tiles, "_halvings", {})
    monkeypatch.setattr(tiles, "call", short_of_memory)
    np.testing.assert_allclose(fit.bootstrap(300).params, expected.params, rtol=1e-9)
    assert list(tiles._halvings.values()) == [1]


def test_tiles_follow_the_device():
    class Card:
        platform = "gpu"

        def __init__(self, gigabytes):
            self.memory_stats = lambda: {"bytes_limit": gigabytes * 2**30}

    assert tiles.breadth(jax.devices("cpu")[0]) == 1 < tiles.breadth(Card(4)) == tiles.breadth(Card(16)) / 4


def test_several_devices():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "JAX_PLATFORMS": "cpu"}
    assert_same_as_here(python(JOB, env=environment), "3 x cpu")


def test_two_hosts_on_loopback():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    join = (
        f"import sys, jax\njax.distributed.initialize('{address}', 2, "
        f"int(sys.argv[1]), coordinator_bind_address='{address}')\n"
    )
    environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")} | {
        "JAX_PLATFORMS": "cpu"
    }
    with ThreadPoolExecutor(2) as pool:
        for output in pool.map(lambda rank: python(join + JOB, rank, env=environment, timeout=240), range(2)):
            assert_same_as_here(output, "2 x cpu")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_with_the_same_result(tmp_path, monkeypatch, stop):
    fit = fitted("tandem-1", "exp")
    expected = fit.bootstrap(20_000)
    code = """
import signal, sys, time, jaxsrgm as srgm
signal.signal(signal.SIGINT, signal.default_int_handler)
def wait(done, total):
    print(flush=True)
    time.sleep(60)
srgm.fit(srgm.datasets.load("tandem-1"), "exp").bootstrap(20_000, checkpoint=sys.argv[1], progress=wait)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as run:
        run.stdout.readline()
        run.send_signal(stop)
    assert run.returncode != 0
    damaged, *kept = tmp_path.glob("*.tile")
    damaged.write_bytes(b"torn")
    stamps = [path.stat().st_mtime_ns for path in kept]
    assert fit.bootstrap(20_000, checkpoint=tmp_path).params.equals(expected.params)
    assert kept
    assert [path.stat().st_mtime_ns for path in kept] == stamps


def test_a_checkpoint_of_another_run_is_refused(tmp_path):
    srgm.fit(load("tandem-1"), "exp", checkpoint=tmp_path)
    for data, options in (("tandem-2", {}), ("tandem-1", {"seed": 1})):
        with pytest.raises(srgm.DataError, match="other data or settings"):
            srgm.fit(load(data), "exp", checkpoint=tmp_path, **options)
