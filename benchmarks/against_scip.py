"""The exact method beside SCIP, with the same gap and time limit. Prints a Markdown table.

python benchmarks/against_scip.py --products 30 --seeds 10 --time-limit 30
"""

import argparse

from plants import capacity_only
from scip_peer import FORMS, solve_with_scip

import lotwheel as lw


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[5, 30, 100])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=30.0)
    options = parser.parse_args()
    lw.solve(*capacity_only(5, 0))
    print(
        "| products | seed | lotwheel s | SCIP s | its form | its gap | ratio | cost difference |"
    )
    print("|---" * 8 + "|")
    for size in options.products:
        for seed in range(options.seeds):
            plant, limits = capacity_only(size, seed)
            ours = lw.solve(plant, limits, time_limit=options.time_limit)
            # SCIP is told the cycle within a factor of two, which tightens its relaxations.
            limits = limits.replace(min_cycle=ours.cycle_time / 2, max_cycle=ours.cycle_time * 2)
            tried = {
                form: solve_with_scip(plant, limits, form, 1e-6, options.time_limit, 1e-6)
                for form in FORMS
            }
            form = min(tried, key=lambda name: (max(tried[name].gap, 1e-6), tried[name].seconds))
            peer = tried[form]
            print(
                f"| {size} | {seed} | {ours.solve_seconds:.2f} | {peer.seconds:.2f} | {form} "
                f"| {peer.gap:.0e} | {peer.seconds / ours.solve_seconds:.0f} "
                f"| {peer.cost / ours.total_cost - 1:.0e} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
