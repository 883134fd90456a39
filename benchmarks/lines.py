"""Plants of several lines: the cases, larger generated ones, and SCIP on the joint model."""

import argparse
import json
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from changeovers import with_families
from scip_peer import solve_with_scip

import lotwheel as lw

CASES = Path(__file__).parents[1] / "tests" / "cases" / "lines"


def megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def cases(given):
    print("| products | lines | wheel | s | wheel gap | the prototype's | SCIP s | SCIP's gap |")
    print("|---|---|---|---|---|---|---|---|")
    for case in json.loads((CASES / "expected.json").read_text()):
        plant = lw.read(CASES / case["folder"])
        plan = lw.solve(plant, jobs=given.jobs, **case["options"])
        figures = [len(plant), len(plant.lines), plan.wheel, f"{plan.solve_seconds:.2g}"]
        if plan.wheel == "common":
            scip = solve_with_scip(plant, lw.Limits(), time_limit=60)
            assert plan.status == "optimal" and plan.total_cost <= scip.cost * (1 + 1e-6)
            figures += ["proven", "", f"{scip.seconds:.2g}", f"{scip.gap:.0e}"]
        else:
            theirs = (case["reached"] - plan.wheel_bound) / (case["reached"] - case["material"])
            figures += [f"{plan.wheel_gap:.1%}", f"{theirs:.1%}", "", ""]
        print(f"| {' | '.join(map(str, figures))} |", flush=True)
    print(f"\nPeak memory: {megabytes():.0f} MB")


def with_changeovers(plant, seed):
    """Every line has the same ten families, and the same changeovers."""
    first = with_families(plant.table, seed, 10)
    lines = [
        replace(e, families=first.families, changeovers=first.changeovers) for e in plant.lines
    ]
    return replace(plant, lines=tuple(lines))


def with_tight_storage(plant, wheel):
    free = lw.solve(plant, wheel=wheel, time_limit=20)
    return lw.Limits(storage=0.8 * free.products.peak_stock.sum())


def proofs(given):
    print(
        "| plants | proven | worst s | worst gap | SCIP proved | SCIP worst s | SCIP cheaper by |"
    )
    print("|---|---|---|---|---|---|---|")
    for name in ("plain", "suppliers", "count", "storage", "budget", "changeovers", "both"):
        plans, scips = [], []
        for seed in range(given.seeds):
            buys = name not in ("plain", "changeovers", "storage")
            plant = lw.generate_plant(10, 3, 0.9 if buys else 0.6, seed, "typical")
            if not buys:
                plant = plant.replace(supplier_unit_cost=np.nan, outsourcing_ratio=np.nan)
            if name in ("changeovers", "both"):
                plant = with_changeovers(plant, seed)
            try:
                plans.append(lw.solve(plant, limits := _limits(name, plant)))
            except lw.InfeasibleError:
                continue
            if not plant.table.changeovers:
                scips.append(solve_with_scip(plant, limits, time_limit=20))
                assert plans[-1].lower_bound <= scips[-1].cost * (1 + 1e-6)
        figures = [name, _proven(plans), f"{max(plan.solve_seconds for plan in plans):.2g}"]
        figures += [f"{max(plan.gap for plan in plans):.0e}", "", "", ""]
        if scips:
            ahead = max(1 - s.cost / p.total_cost for s, p in zip(scips, plans, strict=True))
            figures[4:] = _proven(scips), f"{max(s.seconds for s in scips):.2g}", f"{ahead:.0e}"
        print(f"| {' | '.join(figures)} |", flush=True)


def _proven(answers):
    return f"{[answer.status for answer in answers].count('optimal')} of {len(answers)}"


def _limits(name, plant):
    if name == "storage":
        return with_tight_storage(plant, "common")
    if name not in ("budget", "count"):
        return lw.Limits()
    free = lw.solve(plant)
    if name == "count":
        return lw.Limits(max_outsourced=max(0, int((free.products.bought > 0).sum()) - 1))
    return lw.Limits(budget=0.9 * (free.costs["purchases"] + free.costs["orders"]))


def generated(given):
    print("| products | lines | plan | s | wheel gap | MB so far |")
    print("|---|---|---|---|---|---|")
    rows = [
        (80, 4, "regular", ""),
        (80, 4, "free", ""),
        (80, 4, "common", ""),
        (80, 4, "regular", "in 80% of the storage"),
        (80, 4, "regular", "with families"),
        (300, 8, "regular", ""),
        (800, 4, "regular", ""),
        (3000, 8, "regular", ""),
    ]
    for products, lines, wheel, extra in rows:
        plant, limits = lw.generate_plant(products, lines), None
        if "families" in extra:
            plant = with_changeovers(plant, 0)
        elif extra:
            limits = with_tight_storage(plant, wheel)
        began = time.perf_counter()
        plan = lw.solve(plant, limits, wheel=wheel, jobs=given.jobs, time_limit=300)
        print(
            f"| {products:,} | {lines} | {f'{wheel} {extra}'.strip()} | "
            f"{time.perf_counter() - began:.2g} | {plan.wheel_gap:.1%} | {megabytes():.0f} |",
            flush=True,
        )


PARTS = {"cases": cases, "proofs": proofs, "generated": generated}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    # Loads the compiled searches, which no row should be charged for.
    lw.solve(with_families(lw.generate(6, 0.7, 0, "long-tailed"), 0, 2), wheel="free")
    PARTS[arguments.part](arguments)
