"""The wheel searches: cost, gap, time and memory, alone or beside another commit."""

import argparse
import io
import json
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
from changeovers import with_families

import lotwheel as lw

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"


def generated(seeds):
    """Rows of the table: a name, the kind of wheel, and its plants with their limits."""
    for wheel in ("regular", "free"):
        plants = (lw.generate(100, 0.75, seed, "long-tailed") for seed in range(seeds))
        plants = [with_families(plant, seed, 10) for seed, plant in enumerate(plants)]
        yield "100 in ten families", wheel, plants, lw.Limits()
    for wheel, sizes in (("regular", (100, 1000)), ("free", (10, 100, 1000))):
        for size in sizes:
            plants = [lw.generate(size, 0.8, seed, "long-tailed") for seed in range(seeds)]
            yield f"{size:,}", wheel, plants, lw.Limits(0.95)


def cases(_):
    for wheel in ("regular", "free"):
        for case in json.loads((CASES / "wheels" / "expected-wheels.json").read_text()):
            limits = lw.Limits(case["options"].get("max-utilization", 1))
            yield case["file"][:-4], wheel, [lw.read(CASES / "wheels" / case["file"])], limits
        for name in ("families-12-1", "families-24-2"):
            files = (CASES / "changeovers" / f"{name}{end}.csv" for end in ("", "-changeovers"))
            yield name, wheel, [lw.read(next(files), changeovers=next(files))], lw.Limits()


def serve(part, seeds):
    """Solve the row whose number is read from the input, and print its figures as one line."""
    rows = list(PARTS[part](seeds))
    lw.solve(with_families(lw.generate(6, 0.7, 0, "long-tailed"), 0, 2), wheel="free")
    for line in sys.stdin:
        _, wheel, plants, limits = rows[int(line)]
        plans = [lw.solve(plant, limits, wheel=wheel, time_limit=600) for plant in plants]
        figures = ("total_cost", "movable_cost", "wheel_gap", "solve_seconds")
        found = {name: [getattr(plan, name) for plan in plans] for name in figures}
        found["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps(found), flush=True)


def check_out(commit, folder):
    """Lay a commit out as the package that it installs."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "tree", filter="data")
    (folder / "tree" / "app").rename(folder / "lotwheel")
    for layer in ("instances", "models", "solvers", "studies"):
        (folder / "tree" / layer).rename(folder / "lotwheel" / layer)


def start_server(part, seeds, **variables):
    command = [sys.executable, __file__, part, "--seeds", str(seeds), "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen(command, env=os.environ | variables, **pipes)


def ask(server, row):
    print(row, file=server.stdin)
    return {name: np.array(values) for name, values in json.loads(server.stdout.readline()).items()}


def measure(part, seeds):
    print("| products | wheel | mean s | worst gap |\n|---|---|---|---|")
    with start_server(part, seeds) as ours:
        for row, (name, wheel, *_) in enumerate(PARTS[part](seeds)):
            now = ask(ours, row)
            seconds, gap = now["solve_seconds"].mean(), now["wheel_gap"].max()
            print(f"| {name} | {wheel} | {seconds:.2g} | {gap:.1%} |", flush=True)
    print(f"\nPeak memory: {now['megabytes']:.0f} MB")


def compare(part, seeds, commit):
    """The two versions take turns, so that both meet the machine in the same state."""
    print(f"| products | wheel | s | {commit} s | worst gap | {commit}'s | cost against it |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        check_out(commit, Path(folder))
        with start_server(part, seeds) as ours, start_server(part, seeds, PYTHONPATH=folder) as old:
            for row, (name, wheel, *_) in enumerate(PARTS[part](seeds)):
                now, then = ask(ours, row), ask(old, row)
                change = (now["total_cost"] - then["total_cost"]) / then["movable_cost"]
                span = " to ".join(dict.fromkeys(f"{x:+.3%}" for x in (min(change), max(change))))
                times = (f"{each['solve_seconds'].mean():.2g}" for each in (now, then))
                gaps = (f"{each['wheel_gap'].max():.1%}" for each in (now, then))
                print(f"| {' | '.join([name, wheel, *times, *gaps, span])} |", flush=True)
    print(f"\nPeak memory: {now['megabytes']:.0f} MB")


PARTS = {"generated": generated, "cases": cases}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--against", metavar="COMMIT", help="run that commit in turns with this one"
    )
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        serve(given.part, given.seeds)
    elif given.against:
        compare(given.part, given.seeds, given.against)
    else:
        measure(given.part, given.seeds)
