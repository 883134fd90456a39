"""Pyomo models that users have added to."""
