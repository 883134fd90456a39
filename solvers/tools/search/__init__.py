"""One local search, for any kind of solution. It knows nothing about plants."""
