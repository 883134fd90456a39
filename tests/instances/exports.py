"""A small plant, to which a test adds dated tables as an ERP might export them."""

import re
import shlex
import warnings

import lotwheel as lw
from lotwheel.instances.plant import as_plant
from lotwheel.solvers.schedule.question import check

PRODUCTS = """\
product,Description,Demand (kg per week),Run rate (kg per h),Setup cost,Holding cost (per year)
K10,Ketchup,1000,100,60,5
K20,Mustard,800,100,60,5
"""
SHIFTS = "day,from,to\nMon-Fri,06:00,14:00"
HORIZON = {"start": "2027-03-01", "weeks": 2, "closing_stock": "none"}


def plant_in(folder, options=None, **tables):
    """A table's rows are parted by a line break, or by " / "."""
    for name, text in {"products": PRODUCTS, "shifts": SHIFTS, **tables}.items():
        (folder / f"{name}.csv").write_text(text.replace(" / ", "\n"), "utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.InputWarning)
        return lw.read(folder, days_per_year=260, **options or {})


def problem_of(plant, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lw.InputWarning)
        return check(as_plant(plant), **HORIZON | options).problem


def facts(plant):
    """Return all that the dated tables can change in a schedule."""
    problem = problem_of(plant)
    spans = [[(round(a, 6), round(b, 6)) for a, b in line.time.spans] for line in problem.lines]
    return problem.need.round(6).tolist(), spans, problem.fixed


def remedies(message):
    """Return the options of `read` for each remedy in a message. Flags side by side are one."""
    found = []
    flag = r"--(?:where|column) \"[^\"]+\"|--(?:periods|unknown-products|dates) [a-z-]+"
    for flags in re.findall(rf"(?:{flag})(?: (?:{flag}))*", message):
        options, parts = {}, shlex.split(flags)
        for name, value in zip(parts[::2], parts[1::2], strict=True):
            key, _, wanted = value.rpartition("=")
            if name == "--where":
                options.setdefault("where", {}).setdefault(key, []).append(wanted)
            elif name == "--column":
                options["columns"] = {key: wanted}
            else:
                options[name[2:].replace("-", "_")] = value
        found.append(options)
    return found
