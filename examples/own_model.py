import jax.numpy as jnp

import jaxsrgm as srgm
from jaxsrgm.models import Parameter, define


def mvf(t, p):
    return p["a"] * (1 - jnp.exp(-p["b"] * t)) ** p["c"]


model = define("exponentiated", mvf, [Parameter("a", faults=1), Parameter("b", time=-1), Parameter("c")])

if __name__ == "__main__":
    data = srgm.datasets.load("tandem-1")
    table = srgm.compare(data, [model, "exp", "gamma"])
    print(table)
    print(table["exponentiated"].bootstrap(1000).band([data.end, 2 * data.end]))
