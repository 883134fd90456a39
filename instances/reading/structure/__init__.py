"""Where things stand in a grid: its header, its periods, its totals and its captions."""
