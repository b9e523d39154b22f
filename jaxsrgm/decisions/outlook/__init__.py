"""One predictive distribution of the faults to come, from which every headline answer is read."""
