"""What empty cells stand for."""

from collections.abc import Mapping

import numpy as np

from lotwheel.instances.arrays import Floats
from lotwheel.instances.columns import LOSSES, NUMERIC, OTHER_WAY_OF, resource_of, ways_to_give


def frozen(values: Floats) -> Floats:
    values.flags.writeable = False
    return values


def with_defaults(given: Mapping[str, Floats], size: int) -> dict[str, Floats]:
    """Return every column filled in. Each column has to come after those that it refers to."""
    table: dict[str, Floats] = {}
    empty = np.full(size, np.nan)
    for name, column in NUMERIC.items():
        if name in OTHER_WAY_OF:
            continue
        values = given.get(name, empty)
        for other in ways_to_give(name)[1:]:
            if other in given:
                values = _filled(values, OTHER_WAY_OF[other].to_main(given[other], table))
        if name == "scrap_fraction":
            for loss in set(LOSSES) & set(given):
                values = _filled(values, np.where(np.isnan(given[loss]), np.nan, 1.0))
        if isinstance(column.default, str):
            values = _filled(values, table[column.default])
        elif column.default is None:
            # Validation lets a required cell be empty only where its value cannot matter.
            values = _filled(values, float(column.positive))
        else:
            values = _filled(values, column.default)
        table[name] = values
        if name == "efficiency":
            table["run_rate"] = table["production_rate"] * values
        elif name == "setup_cost_rate":
            table["cost_per_setup"] = table["setup_cost"] + values * table["setup_time"]
    table.update({name: _filled(given[name], 0.0) for name in given if resource_of(name)})
    return {name: frozen(values) for name, values in table.items()}


def _filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isnan(values), default, values)
