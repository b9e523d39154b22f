"""Minimisers for one lane within a box, and the drivers that run many lanes."""
