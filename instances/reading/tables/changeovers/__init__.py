"""From a matrix or a list to the changeover of each pair. `table` holds the steps in order."""
