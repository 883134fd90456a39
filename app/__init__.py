"""Proven-optimal cycle times and make-or-buy ratios for products that share one machine."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lotwheel.instances.errors import InputError, InputWarning, LotwheelError
    from lotwheel.instances.generator import generate
    from lotwheel.instances.instance import Instance
    from lotwheel.instances.reader import read
    from lotwheel.models.errors import InfeasibleError, SolverError
    from lotwheel.models.limits import Limits
    from lotwheel.models.plan import Plan
    from lotwheel.solvers.custom import build_model, solve_model
    from lotwheel.solvers.solve import solve

__version__ = "0.1.0"

# Each name is imported on first use, since Pyomo, pandas and matplotlib are slow to load.
_HOMES = {
    "instances.errors": "InputError InputWarning LotwheelError",
    "instances.generator": "generate",
    "instances.instance": "Instance",
    "instances.reader": "read",
    "models.errors": "InfeasibleError SolverError",
    "models.limits": "Limits",
    "models.plan": "Plan",
    "solvers.custom": "build_model solve_model",
    "solvers.solve": "solve",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'lotwheel' has no attribute '{name}'")
    return getattr(import_module(f"lotwheel.{_HOME_OF[name]}"), name)
