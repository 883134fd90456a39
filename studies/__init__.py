"""Questions that take many solves. Each study returns a DataFrame."""
