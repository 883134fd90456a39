"""How much a plot shows. Reports size their charts by it, without loading matplotlib."""

MOST_LANES = 12
MOST_BARS = 25
