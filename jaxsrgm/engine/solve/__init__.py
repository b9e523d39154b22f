"""Local minimisation of many lanes at once, and the verdict on a minimum."""
