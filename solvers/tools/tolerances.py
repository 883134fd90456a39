"""The allowances for rounding that several methods share."""

from lotwheel.models.rules import TOLERANCE

# Half of the tolerance is for accepting a point, and half is left for recomputing its plan.
LENIENCE = TOLERANCE / 2
# A search prunes at this share of the gap, which leaves the rest for the finish and rounding.
GAP_USED = 0.9
# Ipopt stops just inside the limits, so it may cost this share more than a point on them.
INTERIOR = 1e-8
# Of the terms that a bound sums. It is many times what rounding can add to their sum.
BOUND_ROUNDING = 1e-14
# Stands in for a divisor of 0, where the quotient is clipped afterwards.
TINY = 1e-200
# The share of a product that is made in a run which serves only to shorten the changeovers.
TOKEN_SHARE = 1e-7
