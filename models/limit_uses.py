"""How much of a limit a plan uses, and what more of it would be worth."""

from collections.abc import Mapping
from dataclasses import dataclass

from lotwheel.instances.arrays import Floats
from lotwheel.instances.instance import Instance
from lotwheel.models.limits import kind_labelled
from lotwheel.models.phrases import number, per_time

Prices = Mapping[str, Floats]
"""The keys are the limits' names. Values are shaped like the limit, and NaN is unknown."""


@dataclass(frozen=True)
class LimitUse:
    name: str
    product: str | None
    limit: float
    used: float
    binding: bool
    shadow_price: float | None
    """The cost saved per unit of relaxation, while the make-or-buy choices stay."""

    @property
    def title(self) -> str:
        return self.name if self.product is None else f"{self.name} of {self.product}"

    def worth(self, instance: Instance) -> str:
        """Return a shadow price in words."""
        kind = kind_labelled(self.name)
        if not self.binding:
            return "not binding"
        if self.shadow_price is None:
            return "its price could not be found"
        if self.shadow_price == 0:
            return f"{kind.easing} saves nothing"
        step = {"share": 0.01, "time": 0.01 * self.limit}.get(kind.measure, 1.0)
        return f"{kind.easing} saves {number(self.shadow_price * step)} {per_time(instance)}"
