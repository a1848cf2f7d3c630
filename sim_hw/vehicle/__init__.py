"""The simulated train, with its driver."""
