"""Pure JAX kernels. Each takes arrays and can be jitted, vmapped and differentiated.

Formulas are elementwise: parameters may be arrays that broadcast to the shape of the times.
Their stated accuracy needs float64: call them inside `jax.enable_x64()`.
"""
