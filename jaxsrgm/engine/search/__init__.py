"""The global search, and the whole fit that is built on it."""
