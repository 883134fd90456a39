"""Formulas whose results a workbook does not hold. Programs that write workbooks leave them so."""

from collections.abc import Sequence

from lotwheel.instances.errors import listing
from lotwheel.instances.reading.grid import Unreadable

RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it again."
UNCALCULATED = Unreadable(f"holds a formula that was never calculated. {RECALCULATE}")


def warning_of_zeros(name: str, addresses: Sequence[str]) -> str:
    return (
        f"{name}: the formulas in {listing(addresses)} are stored as 0, and may never have been "
        f"calculated. {RECALCULATE}"
    )
