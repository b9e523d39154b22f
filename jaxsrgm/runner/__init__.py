"""Runs the stages of `jaxsrgm.pure` in tiles, over cores, devices and hosts, with a cache and checkpoints."""
