"""A simulation study as one `vmap`: how well do 20 periods of counts tell the total number of faults?"""

import jax
import jax.numpy as jnp

from jaxsrgm import pure

jax.config.update("jax_enable_x64", True)
truth = {"omega": 125.0, "rate": 0.08}
design = pure.observe(counts=jnp.zeros(20))


def trial(key):
    return pure.fit("exp", pure.simulate("exp", truth, design, key))


study = jax.jit(jax.vmap(trial), compiler_options=pure.compiler_options())
fits = study(jax.random.split(jax.random.key(0), 1000))
print("converged:", (fits.status == pure.CONVERGED).mean())
print("omega: quartiles", jnp.percentile(fits.params["omega"], jnp.array([25, 50, 75])).round(1))
