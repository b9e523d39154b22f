"""Pure JAX kernels. Each takes arrays and can be jitted, vmapped and differentiated.

Their stated accuracy needs float64: call them inside `jax.enable_x64()`.
"""
