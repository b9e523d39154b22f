"""A whole fit or bootstrap as traceable stages. It asks a likelihood, and never the kind of model or data."""
