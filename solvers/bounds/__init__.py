"""Lower bounds from prices on the plant-wide limits."""
