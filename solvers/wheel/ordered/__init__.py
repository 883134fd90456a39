"""Wheels whose changeovers depend on the run before."""
