"""The exact method beside SCIP, with the same gap and time limit. Prints a Markdown table.

python benchmarks/against_scip.py --products 5 30 100 --time-limit 30 [--hint]
"""

import argparse

from plants import capacity_only
from scip_peer import solve_with_scip

import lotwheel as lw

GAP = 1e-6
# SCIP's relaxations need bounds on the cycle. These hold the optimum of every plant here.
SHORTEST, LONGEST = 0.05, 5.0


def race(size, seed, time_limit, hint):
    """Our plan, and the better of SCIP's two answers."""
    plant, limits = capacity_only(size, seed)
    ours = lw.solve(plant, limits, gap=GAP, time_limit=time_limit)
    low, high = (ours.cycle_time / 2, ours.cycle_time * 2) if hint else (SHORTEST, LONGEST)
    limits = limits.replace(min_cycle=low, max_cycle=high)
    convex = solve_with_scip(plant, limits, "convex", GAP, time_limit, tolerance=1e-6)
    # The plain form matters only if it is quicker.
    plain = solve_with_scip(plant, limits, "plain", GAP, convex.seconds, tolerance=1e-6)
    return ours, min(convex, plain, key=lambda answer: (max(answer.gap, GAP), answer.seconds))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--products", type=int, nargs="+", default=[5, 30, 100])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--time-limit", type=float, default=30.0)
    parser.add_argument("--hint", action="store_true", help="tell SCIP the cycle within a factor 2")
    options = parser.parse_args()
    lw.solve(*capacity_only(5, 0))
    print(
        "| products | worst s | SCIP worst s | SCIP proved | SCIP worst gap | speed-up "
        "| SCIP cheaper by |"
    )
    print("|---" * 7 + "|")
    for size in options.products:
        races = [
            race(size, seed, options.time_limit, options.hint) for seed in range(options.seeds)
        ]
        factors = [peer.seconds / ours.solve_seconds for ours, peer in races]
        plans, peers = zip(*races, strict=True)
        cells = (
            size,
            f"{max(plan.solve_seconds for plan in plans):.2g}",
            f"{max(peer.seconds for peer in peers):.2g}",
            f"{sum(peer.status == 'optimal' for peer in peers)} of {len(peers)}",
            f"{max(peer.gap for peer in peers):.0e}",
            f"{min(factors):.0f} to {max(factors):.0f}",
            f"{max(0, *(1 - peer.cost / ours.total_cost for ours, peer in races)):.0e}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
