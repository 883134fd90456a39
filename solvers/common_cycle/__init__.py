"""The common cycle: every product once, with the best ratios and order."""
