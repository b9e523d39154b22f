"""Small tools that know nothing of faults or models."""
