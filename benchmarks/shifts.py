"""Which shifts to work: cases with known costs beside HiGHS, and a large plant."""

import argparse
import json
import time
import warnings
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
from lines import megabytes
from schedules import MONDAY, steady_tables

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.models.dated.building import with_shifts
from lotwheel.models.dated.lot_sizing import LotSizingModel
from lotwheel.models.dated.rules.staffing import Staffing
from lotwheel.solvers.schedule.pipeline import SchedulePipeline
from lotwheel.solvers.schedule.question import check
from lotwheel.solvers.schedule.staffing.search import without_empty_shifts
from lotwheel.solvers.tools.backends.linear import solve_linear
from lotwheel.solvers.tools.clock import Clock


def with_highs(problem, seconds):
    """Return the bound of the model with a binary for each shift, and its calendar's schedule.

    The model leaves out the order of the runs, so the search plans those in HiGHS's shifts.
    """
    model = LotSizingModel(problem, SchedulePipeline(problem, 0, Clock(1)).data.prices.shortage)
    result = solve_linear(model.model, Clock(seconds), mip_rel_gap=1e-6)
    if not result.has_solution:
        return result.bound, None
    worked = [at for at, each in model.model.worked.items() if pyo.value(each) > 0.5]
    planned = SchedulePipeline(with_shifts(problem, worked), 0, Clock(600)).run(None, False)
    return result.bound, without_empty_shifts(planned).shown()


def cases(given):
    """The folder has a folder for each plant, and their known costs in expected.json."""
    print("| case | known cost | lotwheel | s | its bound | HiGHS's bound | in HiGHS's shifts |")
    print("|---|---|---|---|---|---|---|")
    for case in json.loads((given.folder / "expected.json").read_text()):
        plant, known = lw.read(given.folder / case["folder"]), case["reached"]
        if not (problem := check(as_plant(plant)).problem).rule(Staffing).shifts:
            continue
        found = lw.schedule(plant)
        if given.save:
            (given.save / f"{case['folder']}.json").write_text(json.dumps(found.to_dict()))
        bound, theirs = with_highs(problem, found.solve_seconds)

        def beside(cost, known=known):
            return f"{cost / known - 1:+.1%}"

        figures = [
            case["folder"],
            f"{known:,.0f}",
            "short" if found.ledger.unit_days_short else beside(found.total_cost),
            f"{found.solve_seconds:.0f}",
            beside(found.lower_bound),
            beside(bound),
            "short" if not theirs or theirs.unit_days_short else beside(theirs.total_cost),
        ]
        print(f"| {' | '.join(figures)} |", flush=True)


def large(_):
    times = ("06:00", "14:00"), ("14:00", "22:00")
    shifts = [{"day": "Mon-Fri", "from": a, "to": b, "optional_cost": 400} for a, b in times]
    plant = lw.read(steady_tables(100, 4) | {"shifts": pd.DataFrame(shifts)})
    began = time.perf_counter()
    print(lw.schedule(plant, start=MONDAY, weeks=8).summary())
    print(f"{time.perf_counter() - began:.0f} s and {megabytes():.0f} MB")


PARTS = {"cases": cases, "large": large}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--save", type=Path, help="a folder for the schedules, as JSON")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lw.InputWarning)
    PARTS[arguments.part](arguments)
