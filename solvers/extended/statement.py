"""Everything that a model states, as rows that may each be switched by a binary variable.

Disjunctions and SOS become switched rows, which need no bounds on their variables. Logic and
complementarity go through Pyomo's own transformations first, on a copy.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from lotwheel.instances.errors import InputError, listing
from lotwheel.models.errors import SolverError
from lotwheel.models.nlp import Model
from lotwheel.solvers.tools.backends.smooth import ModelRow, range_of, rows_of

_PASSIVE = {"Set", "RangeSet", "SetOf", "Param", "Var", "BooleanVar", "Expression", "Suffix"}
_PASSIVE |= {"BuildAction", "BuildCheck", "ExternalFunction", "Port", "Connector"}
_TRANSFORMED = {
    "Complementarity": "mpec.simple_disjunction",
    "LogicalConstraint": "contrib.logical_to_disjunctive",
}
_HANDLED = {"Block", "Objective", "Constraint", "SOSConstraint", "Disjunct", "Disjunction"}
_KNOWN = _PASSIVE | _HANDLED | set(_TRANSFORMED)


def _components(block: Any, active: bool | None = True) -> Iterator[Any]:
    for component in block.component_objects(active=active, descend_into=False):
        yield component
        if isinstance(component, pyo.Block):
            for inner in component.values():
                if inner.active or not active:
                    yield from _components(inner, active)


def _data(model: Model, *kinds: Any) -> list[Any]:
    found = (each for each in _components(model, None) if each.ctype in kinds)
    return [data for component in found for data in component.values()]


class Statement:
    def __init__(self, model: Model) -> None:
        kinds = set()
        for component in _components(model):
            kinds.add(kind := component.ctype.__name__)
            if kind not in _KNOWN or (kind == "Suffix" and component.local_name == "sosno"):
                raise InputError(
                    f"'{component.name}' is a {kind}, which lotwheel cannot solve. State it with "
                    "constraints, disjunctions, logic, SOS or Piecewise, or deactivate it."
                )
        self.model = self.work = model
        self.twins: Any = ComponentMap()
        """It maps the copy's variables and constraints to the user's own."""
        if kinds & set(_TRANSFORMED):
            self._transform(kinds)
        self.helpers = pyo.ConcreteModel()
        self.helpers.switch = pyo.VarList(domain=pyo.Binary)
        self.rows = list(self._rows(self.work, None))
        for variable in _data(self.work, pyo.Var):
            if not (variable.is_continuous() or variable.is_integer()):
                raise InputError(f"'{variable.name}' is neither continuous nor integer. Use those.")
            if (ends := range_of(variable))[0] > ends[1]:
                kind = "value" if variable.is_continuous() else "whole number"
                raise InputError(
                    f"'{variable.name}' has no {kind} from {variable.lb:g} to {variable.ub:g}. "
                    "Change its bounds or its domain."
                )

    def _transform(self, kinds: set[str]) -> None:
        import pyomo.environ  # noqa: F401  It registers the transformations.

        self.work = self.model.clone()
        copied = (pyo.Var, pyo.BooleanVar, pyo.Constraint, pyo.Objective)
        self.twins.update(zip(_data(self.work, *copied), _data(self.model, *copied), strict=True))
        for kind, transformation in _TRANSFORMED.items():
            if kind in kinds:
                try:
                    pyo.TransformationFactory(transformation).apply_to(self.work)
                except Exception as error:  # Pyomo refuses what it cannot take in many ways.
                    names = (c.name for c in _components(self.model) if c.ctype.__name__ == kind)
                    raise InputError(f"Pyomo cannot restate {', '.join(names)}: {error}") from error

    def original(self, component: Any) -> Any:
        return self.twins.get(component, component)

    def _rows(self, block: Any, switch: Any) -> Iterator[ModelRow]:
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype.__name__
            for data in component.values() if kind in _HANDLED else ():
                if not data.active:
                    continue
                if kind == "Constraint":
                    yield from rows_of(data, switch)
                elif kind == "Block":
                    yield from self._rows(data, switch)
                elif kind == "Disjunct":
                    yield from self._rows(data, data.binary_indicator_var)
                    if switch is not None:
                        yield ModelRow(data, data.binary_indicator_var - switch, high=0.0)
                elif kind == "Disjunction":
                    chosen = sum(each.binary_indicator_var for each in data.disjuncts)
                    most = 1.0 if data.xor else float("inf")
                    yield ModelRow(data, chosen, 1.0, most, switch)
                elif kind == "SOSConstraint":
                    yield from self._ordered_set(data, switch)

    def _ordered_set(self, sos: Any, switch: Any) -> Iterator[ModelRow]:
        """Yield rows that choose a window of `level` neighbours, and keep the others at 0."""
        members = [variable for variable, _ in sorted(sos.get_items(), key=lambda item: item[1])]
        windows = [self.helpers.switch.add() for _ in range(len(members) - sos.level + 1)]
        if len(windows) < 2:
            return
        yield ModelRow(sos, sum(windows), 1.0, 1.0, switch)
        for at, member in enumerate(members):
            outside = self.helpers.switch.add()
            covering = windows[max(0, at - sos.level + 1) : at + 1]
            yield ModelRow(sos, outside + sum(covering), 1.0, 1.0, switch)
            yield ModelRow(sos, member, 0.0, 0.0, outside)

    def load(self, variables: list[Any], values: list[float]) -> None:
        """Put values into the user's own model."""
        for variable, value in zip(variables, values, strict=True):
            value = round(value) if variable.is_integer() else value
            for each in {id(v): v for v in (variable, self.original(variable))}.values():
                each.set_value(value, skip_validation=True)
        for boolean in _data(self.work, pyo.BooleanVar):
            binary = boolean.get_associated_binary()
            if binary is not None and binary.value is not None and not boolean.fixed:
                self.original(boolean).set_value(binary.value > 0.5)

    def check_domains(self, tolerance: float) -> None:
        if names := listing(variable.name for variable in self.misplaced(tolerance)):
            raise SolverError(f"The values of {names} are outside their bounds or domain.")

    def misplaced(self, tolerance: float) -> Iterator[Any]:
        """Yield the user's variables that lie outside their bounds, or between whole numbers."""
        for variable in _data(self.model, pyo.Var):
            if (value := variable.value) is not None:
                slack = tolerance * max(1.0, abs(value))
                ends = [end for end in (variable.lb, value, variable.ub) if end is not None]
                fraction = variable.is_integer() and abs(value - round(value)) > tolerance
                if fraction or any(low > high + slack for low, high in pairwise(ends)):
                    yield variable
