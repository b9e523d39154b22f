"""What is to be minimised, in which coordinates, and on which arrays."""
