"""The methods against each other, and against the paper."""
