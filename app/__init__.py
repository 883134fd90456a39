"""Product wheels, changeover orders, safety stock and make-or-buy for production lines."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lotwheel import plots as plots
    from lotwheel.instances.errors import InputError as InputError
    from lotwheel.instances.errors import InputWarning as InputWarning
    from lotwheel.instances.errors import LotwheelError as LotwheelError
    from lotwheel.instances.generator import generate as generate
    from lotwheel.instances.generator import generate_plant as generate_plant
    from lotwheel.instances.instance import Instance as Instance
    from lotwheel.instances.line import Line as Line
    from lotwheel.instances.plant import Plant as Plant
    from lotwheel.instances.reading.reader import read as read
    from lotwheel.instances.receipt import Receipt as Receipt
    from lotwheel.models.dated.result import DatedSchedule as DatedSchedule
    from lotwheel.models.errors import InfeasibleError as InfeasibleError
    from lotwheel.models.errors import SolverError as SolverError
    from lotwheel.models.limits import Limits as Limits
    from lotwheel.models.plan import Plan as Plan
    from lotwheel.models.plant_plan import PlantPlan as PlantPlan
    from lotwheel.reports.files import write_report as write_report
    from lotwheel.reports.starter import write_template as write_template
    from lotwheel.solvers.extended.building import build_model as build_model
    from lotwheel.solvers.extended.solve import plan_from as plan_from
    from lotwheel.solvers.extended.solve import solve_model as solve_model
    from lotwheel.solvers.schedule.solve import schedule as schedule
    from lotwheel.solvers.solve import solve as solve
    from lotwheel.studies.routine.update import update as update
    from lotwheel.studies.simulation.replanning import simulate_schedule as simulate_schedule
    from lotwheel.studies.simulation.replay import replay as replay
    from lotwheel.studies.simulation.simulate import assess_risk as assess_risk
    from lotwheel.studies.simulation.simulate import simulate as simulate
    from lotwheel.studies.validation.benchmark import benchmark as benchmark
    from lotwheel.studies.validation.reproduce import reproduce as reproduce
    from lotwheel.studies.what_if.breakeven import breakeven as breakeven
    from lotwheel.studies.what_if.buy_all import buy_all_breakeven as buy_all_breakeven
    from lotwheel.studies.what_if.compare import compare as compare
    from lotwheel.studies.what_if.sweep import sweep as sweep

__version__ = "0.4.0"

# Each name is imported on first use, since Pyomo, pandas and matplotlib are slow to load.
_HOMES = {
    "instances.errors": "InputError InputWarning LotwheelError",
    "instances.generator": "generate generate_plant",
    "instances.instance": "Instance",
    "instances.line": "Line",
    "instances.plant": "Plant",
    "instances.reading.reader": "read",
    "instances.receipt": "Receipt",
    "models.dated.result": "DatedSchedule",
    "models.errors": "InfeasibleError SolverError",
    "models.limits": "Limits",
    "models.plan": "Plan",
    "models.plant_plan": "PlantPlan",
    "reports.files": "write_report",
    "reports.starter": "write_template",
    "solvers.extended.building": "build_model",
    "solvers.extended.solve": "plan_from solve_model",
    "solvers.schedule.solve": "schedule",
    "solvers.solve": "solve",
    "studies.validation.benchmark": "benchmark",
    "studies.what_if.breakeven": "breakeven",
    "studies.what_if.buy_all": "buy_all_breakeven",
    "studies.what_if.compare": "compare",
    "studies.simulation.replanning": "simulate_schedule",
    "studies.simulation.replay": "replay",
    "studies.validation.reproduce": "reproduce",
    "studies.simulation.simulate": "assess_risk simulate",
    "studies.routine.update": "update",
    "studies.what_if.sweep": "sweep",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("lotwheel.plots")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'lotwheel' has no attribute '{name}'")
    return getattr(import_module(f"lotwheel.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*_HOME_OF, "plots", "__version__"]
