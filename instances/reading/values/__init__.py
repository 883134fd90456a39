"""Numbers, units and dates, as people type them."""
