"""The last release, commit 96a8904, as a peer in a process of its own. `make bench` unpacks it."""

import json
import os
import subprocess
import sys
import tempfile

from benchmarks.common import RELEASED

_SERVER = """
import json, sys, time, numpy as np, jaxsrgm as srgm
for line in sys.stdin:
    code, start = json.loads(line), time.perf_counter()
    exec(code)
    print(time.perf_counter() - start, flush=True)
"""


def environment(released, **more):
    """The environment in which Python imports the release, or else this checkout."""
    path = {"PYTHONPATH": f"{RELEASED}{os.pathsep}{RELEASED / 'kernels'}"} if released else {}
    return os.environ | path | more


class Process:
    """A Python process that has imported the release or this checkout as `srgm`, and times code."""

    def __init__(self, released):
        self._folder = tempfile.TemporaryDirectory()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=self._folder.name,
            env=environment(released, JAXSRGM_CACHE="off"),
        )

    def seconds(self, code):
        print(json.dumps(code), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()
        self._folder.cleanup()
