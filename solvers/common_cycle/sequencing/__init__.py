"""The order of the runs, where changeovers depend on it."""
