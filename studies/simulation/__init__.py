"""Plans played out over time, with and without chance."""
