"""What quantities count: kilograms, litres, pieces, cases."""

from typing import NamedTuple

from lotwheel.instances.reading.vocabulary import meanings

PIECE = "piece"
SIZES = {
    "mass": {"mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "oz": 0.028349523125},
    "volume": {"ml": 1e-3, "cl": 1e-2, "l": 1.0, "hl": 1e2, "m3": 1e3},
    "length": {"m": 1.0, "km": 1e3, "ft": 0.3048},
}
PACKS = ("cases", "cartons", "boxes", "packs", "trays", "crates")
"""The containers that "Pack size" may mean."""
EVENTS = frozenset(meanings("events").values())
"""A price may be for a batch or an order, but neither has a size that lotwheel knows."""


class Amount(NamedTuple):
    """An amount is so many of a measure: "1000 pcs", "kg", or a plain "100"."""

    measure: str | None = None
    scale: float = 1.0

    def __str__(self) -> str:
        name = "pcs" if self.measure == PIECE else self.measure or ""
        return name if self.scale == 1 else f"{self.scale:,.10g} {name}".strip()


NO_AMOUNT = Amount()


def size_in(measure: str, other: str) -> float | None:
    """Return one `measure` in `other`s, or None if the two cannot be converted."""
    for sizes in SIZES.values():
        if measure in sizes and other in sizes:
            return sizes[measure] / sizes[other]
    return 1.0 if measure.removesuffix("s") == other.removesuffix("s") else None
