"""Fits, comparisons and the uncertainty of both."""
