"""Everything that works around XLA or JAX: compiler options, tracing, and the cache of executables."""
