"""The search for a dated schedule."""
