"""Which candidates a search goes on from."""

import math
from dataclasses import dataclass
from random import Random


@dataclass(frozen=True)
class SimulatedAnnealing:
    """It accepts a rise in cost of d with a chance of exp(−d / temperature)."""

    start_temperature: float
    end_temperature: float

    def temperature(self, progress: float) -> float:
        """It falls geometrically as `progress` goes from 0 to 1."""
        cooling = math.log(self.end_temperature / self.start_temperature)
        return self.start_temperature * math.exp(cooling * progress)

    def threshold(self, current_cost: float, progress: float, random: Random) -> float:
        """Return the cost below which the next candidate is accepted.

        It is drawn first, so that an evaluator can give up on a candidate that will miss it.
        """
        return current_cost + self.temperature(progress) * random.expovariate(1.0)
