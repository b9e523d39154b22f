"""The posterior of the Goel-Okumoto model, sampled by BlackJAX's NUTS from `pure.loglik`."""

import blackjax
import jax
import jax.numpy as jnp

import jaxsrgm as srgm
from jaxsrgm import pure

jax.config.update("jax_enable_x64", True)
obs = pure.observe(srgm.datasets.load("tandem-1"))


def log_posterior(logs):  # the prior is flat in log omega and log rate
    return pure.loglik("exp", jax.tree.map(jnp.exp, logs), obs)


warm_key, key = jax.random.split(jax.random.key(0))
start = {"omega": jnp.log(100.0), "rate": jnp.log(1e-4)}
(state, tuned), _ = blackjax.window_adaptation(blackjax.nuts, log_posterior).run(warm_key, start, 500)
nuts = blackjax.nuts(log_posterior, **tuned)


def step(state, key):
    state, _ = nuts.step(key, state)
    return state, state.position


_, logs = jax.lax.scan(step, state, jax.random.split(key, 4000))
omega = jnp.exp(logs["omega"])
print("omega: median and 95% credible interval", jnp.percentile(omega, jnp.array([50, 2.5, 97.5])).round(1))
