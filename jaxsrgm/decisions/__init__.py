"""From a fit to a decision: questions, backtests and release planning."""
