"""The log-likelihood at given parameters."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxsrgm.likelihoods.base import Likelihood, stats_of, table_of, with_implied
from jaxsrgm.likelihoods.choice import likelihood_of
from jaxsrgm.likelihoods.counts import cancels
from jaxsrgm.likelihoods.observations import Observations
from jaxsrgm.models.model import Model, named
from jaxsrgm_kernels.arrays import Tensor


def logliks(model: Model, params: Tensor, obs: Observations) -> Array:
    """The log-likelihood of each column of `params` on its data set. Either side may have one for all."""
    likelihood, obs = likelihood_of(model, obs.kind).dense, model.clock.on_axis(obs)
    sets = jnp.broadcast_shapes(params.shape[1:], obs.found.shape[1:])
    p = named(model, jnp.broadcast_to(params, (len(params), *sets)))
    table = table_of(likelihood, obs, len(obs.times) + 1)
    stats = stats_of(likelihood, obs, table)
    block = with_implied(likelihood, table, stats)

    def value(own: Likelihood) -> Array:
        sums = own.sums(block, own.curves(model, block, p)) | own.overall(model, stats, p)
        return -jnp.asarray(own.value(stats, sums, False).own)

    if likelihood.careful is None:
        return value(likelihood)
    lost = cancels(model, p, obs).any()
    return jnp.asarray(lax.cond(lost, partial(value, likelihood.careful), partial(value, likelihood)))
