"""A planner's week with a saved plant: fresh exports, edits, the board, and issuing a schedule."""
