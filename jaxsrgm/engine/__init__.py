"""The engine: minimise a batch of lanes, each with its own start and data. Nothing here is public."""
