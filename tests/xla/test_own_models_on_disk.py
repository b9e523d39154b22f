"""A user's model is kept on disk under what it computes, so that a change gives the new result."""

import json
import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsrgm.models import Parameter, Part, compose, define, overdispersed
from jaxsrgm.xla.keys import text_of
from support import python

FIT = """
import json, sys, jax.numpy as jnp, jaxsrgm as srgm
from jaxsrgm.xla import programs
POWER, compiled, usual = float(sys.argv[1]), [], programs._compile
programs._compile = lambda *args: compiled.append(1) or usual(*args)
model = srgm.models.define("g", lambda t, p: p["a"] * (1 - jnp.exp(-p["b"] * t)) ** POWER, ["a", "b"])
print(json.dumps([srgm.fit(srgm.datasets.load("tandem-1"), model).loglik, len(compiled)]))
"""


@pytest.mark.slow
def test_a_second_process_compiles_nothing_unless_a_global_has_changed(tmp_path):
    environment = os.environ | {"JAXSRGM_CACHE": str(tmp_path)}
    first, again, changed = (json.loads(python(FIT, power, env=environment)) for power in (1.0, 1.0, 3.0))
    assert again == [first[0], 0]
    assert changed[1] > 0 and abs(changed[0] - first[0]) > 1


def curve(inner=lambda x: x, b="b", **options):
    return define("g", lambda t, p: p["a"] * (1 - jnp.exp(-inner(p["b"] * t))), ["a", b], **options)


def with_slope(slope):
    same = jax.custom_jvp(lambda x: x)
    same.defjvp(lambda x, dx: (x[0], slope * dx[0]))
    return same


def test_whatever_changes_the_program_changes_the_key():
    def effort(power):
        return Part("own", lambda t, p: p["w"] * t**power, (Parameter("w"),))

    def models():
        return [
            curve(),
            curve(finite=True),
            curve(lambda x: 1.000000001 * x),
            curve(b=Parameter("b", upper=5)),
            curve(lambda x: x * jnp.sum(np.ones(5000))),
            curve(lambda x: x * jnp.sum(np.r_[np.ones(2500), 2, np.ones(2499)])),
            curve(with_slope(1.0)),
            curve(with_slope(1.001)),
            overdispersed(curve()),
            compose(effort(1.5), "constant"),
            compose(effort(1.6), "constant"),
            compose(effort(1.6), "linear"),
        ]

    texts = list(map(text_of, models()))
    assert all(texts) and len(set(texts)) == len(texts)
    assert texts == list(map(text_of, models()))


def test_what_cannot_be_told_from_its_text_is_not_kept():
    outside = jax.custom_jvp(lambda x: jax.pure_callback(np.asarray, x, x, vmap_method="expand_dims"))
    outside.defjvp(lambda x, dx: (outside(x[0]), dx[0]))
    assert text_of(curve(outside)) is None
    assert text_of(curve(b=Parameter("b", time=lambda p: -1.0))) is None
