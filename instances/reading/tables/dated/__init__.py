"""The tables of a dated schedule."""
