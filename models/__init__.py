"""Limits, the arithmetic of a cycle, plans and the Pyomo model. Solves nothing."""
