"""Fits the outlook's constants to real projects. Run it with `make calibrate`."""
