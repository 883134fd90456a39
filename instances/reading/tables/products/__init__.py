"""From a grid to the products of one line. `table` holds the steps in order."""
