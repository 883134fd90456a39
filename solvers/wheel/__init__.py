"""Wheels: fast movers often, slow movers rarely."""
