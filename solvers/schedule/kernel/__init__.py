"""The compiled search: lots, their timing and cost, the moves, and the annealing."""
