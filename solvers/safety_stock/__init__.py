"""Safety stock that is fitted to a plan: for a fill rate, or by simulation."""
