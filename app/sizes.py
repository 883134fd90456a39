"""How much a plot shows. Reports size their charts by it, without loading matplotlib."""

MOST_LANES = 12
MOST_BARS = 25
MOST_RINGS = 16
_MOST_ROWS, _RUNS_A_ROW = 32, 24


def timeline_rows(turns: int, runs: int) -> int:
    """Return a row for each turn, if there are several and not too many."""
    return min(turns, _MOST_ROWS) if turns > 1 else min(MOST_RINGS, 1 + runs // _RUNS_A_ROW)
