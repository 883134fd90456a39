"""The ways in which a solve ends without a plan."""

from dataclasses import dataclass

from lotwheel.instances.errors import InputError, LotwheelError


@dataclass(frozen=True)
class Conflict:
    """One of the limits that cannot all hold."""

    name: str
    product: str | None
    limit: float
    needed: float | None
    """The nearest value that works if this limit alone moves; None if none was found."""


class InfeasibleError(LotwheelError):
    """It is proven that no plan exists. `conflicts` is a smallest set of limits that clash."""

    def __init__(
        self,
        message: str,
        conflicts: tuple[Conflict, ...] = (),
        together: tuple[Conflict, ...] = (),
    ) -> None:
        super().__init__(message, conflicts, together)
        self.conflicts = conflicts
        self.together = together
        """Where no limit alone can mend it: limits whose `needed` values together give a plan."""

    def __str__(self) -> str:
        return str(self.args[0])


class SolverError(LotwheelError, RuntimeError):
    """A solver failed or ran out of time. A plan may still exist."""


class NoWheelError(SolverError):
    """The search found no wheel, and no proof that there is none."""


class TooCloseError(SolverError):
    def __str__(self) -> str:
        return "The limits are met or missed by less than the solvers' rounding. Move one slightly."


class UndeterminedCycleError(InputError):
    """The cost keeps falling as the cycle shrinks to nothing or grows without end."""

    def __init__(self, message: str, least_cost: float = 0.0) -> None:
        super().__init__(message)
        self.least_cost = least_cost
        """The cost that plans approach."""


class ServiceError(SolverError):
    """No plan was found that meets the service targets."""
