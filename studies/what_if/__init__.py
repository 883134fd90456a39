"""Sweeps, scenarios and break-evens."""
