"""Free wheels: any repeating sequence of runs, whose lots may differ."""
