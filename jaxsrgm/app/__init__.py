"""The page of `jaxsrgm app`. It computes nothing itself: it asks what the command asks, and shows that."""
