"""Runs the stages of the engine in tiles, over cores, devices and hosts, with checkpoints."""
