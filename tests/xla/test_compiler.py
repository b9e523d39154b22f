"""What the compiler is asked to do."""

import jax
import numpy as np
import pytest

from jaxsrgm.xla.options import may_hoist
from jaxsrgm.xla.programs import Tuning, executable
from jaxsrgm_kernels.special import once

pytestmark = pytest.mark.newest


def doubled(_, x):
    return jax.lax.fori_loop(0, 3, lambda _, x: once(x + x), x)


@pytest.mark.parametrize("size", [1, 8, 127, 128, 1000])
def test_a_loop_of_any_size_compiles_in_silence(size, capfd):
    x = np.ones(size, np.float32)
    assert executable(doubled, None, (x,), jax.devices("cpu")[0], Tuning.NONE)(x).tolist() == [8] * size
    assert not capfd.readouterr().err
    assert may_hoist(jax.make_jaxpr(doubled)(None, x)) == (size >= 128)
