"""Several lines: which product goes on which, with a wheel for each."""
