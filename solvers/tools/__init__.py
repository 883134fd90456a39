"""What the methods share. Nothing here solves a planning problem."""
