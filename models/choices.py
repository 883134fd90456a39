"""The words that options take."""

from typing import Literal

Ratios = Literal["free", "shared", "given"]
SetupCharges = Literal["used", "always"]
Method = Literal["exact", "ipopt", "closed-form"]
Source = Literal["make", "buy", "split"]

DEFAULT_GAP = 1e-6
DEFAULT_TIME_LIMIT = 60.0
