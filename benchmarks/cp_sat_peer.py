"""Prints the seconds that CP-SAT takes to prove the shortest tour of a changeover matrix."""

import csv
import sys
from pathlib import Path

from ortools.sat.python import cp_model

_, *rows = csv.reader(Path(sys.argv[1]).read_text().splitlines())
model = cp_model.CpModel()
arcs = {
    (i, j, model.new_bool_var("")): int(cell)
    for i, row in enumerate(rows)
    for j, cell in enumerate(row[1:])
    if i != j
}
model.add_circuit(list(arcs))
model.minimize(sum(length * used for (_, _, used), length in arcs.items()))
solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = 120
solver.parameters.num_workers = 8
proven = solver.solve(model) == cp_model.OPTIMAL
print(f"{solver.wall_time:.2g}" if proven else "over 120")
