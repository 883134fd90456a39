"""The small changes that the annealing tries. Each returns whether it applied.

A move leaves the lists whole, and marks the lots whose slices have to be found again.
"""
