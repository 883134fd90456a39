"""From a matrix or a from/to list to the changeover of each pair of products."""
